"""A versioned, audited ground-truth catalog of earthquakes and explosions. Only `__all__` is public."""

from typing import TYPE_CHECKING

from kgtcat.about import __version__
from kgtcat.errors import KgtcatError

if TYPE_CHECKING:
    from kgtcat.catalog import Catalog

__all__ = ["Catalog", "KgtcatError", "__version__"]


def __getattr__(name: str) -> object:
    if name != "Catalog":
        raise AttributeError(f"module 'kgtcat' has no attribute {name!r}")
    from kgtcat.catalog import Catalog  # Loaded on demand, so that `kgtcat --help` starts at once.

    return Catalog
