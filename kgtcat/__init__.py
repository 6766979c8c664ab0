"""A versioned, audited ground-truth catalog of earthquakes and explosions. Only `__all__` is public."""

import importlib
from typing import TYPE_CHECKING

from kgtcat.about import __version__
from kgtcat.errors import KgtcatError

if TYPE_CHECKING:
    from kgtcat.catalog import Catalog
    from kgtcat.publish.release.verification import verify_release

__all__ = ["Catalog", "KgtcatError", "__version__", "verify_release"]

# Loaded on demand, so that `kgtcat --help` starts at once.
_MODULE_OF = {"Catalog": "kgtcat.catalog", "verify_release": "kgtcat.publish.release.verification"}


def __getattr__(name: str) -> object:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'kgtcat' has no attribute {name!r}")
    return getattr(importlib.import_module(_MODULE_OF[name]), name)
