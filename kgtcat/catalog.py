"""The Python API."""

from kgtcat.api.studies import Studies


class Catalog(Studies):
    """One catalog folder, with the operations of the `kgtcat` command. Tables are Polars frames."""
