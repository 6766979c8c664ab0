"""Releases, figures and the report."""
