"""The Python API."""

from kgtcat.api.exchange import Exchange
from kgtcat.api.history import History
from kgtcat.api.report import Reporting
from kgtcat.api.studies import Studies


class Catalog(History, Exchange, Reporting, Studies):
    """One catalog folder, with the operations of the `kgtcat` command. Tables are Polars frames."""
