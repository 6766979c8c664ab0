"""The software's version, which every commit and catalog version records."""

__version__ = "0.1.0"
