"""Which software this is, as every commit and catalog version records it."""

import hashlib
from functools import cache
from pathlib import Path

from kgtcat.resources import PIPELINES, SCHEMAS, WAREHOUSE

__version__ = "0.1.0"


@cache
def software() -> str:
    """The version with a hash of the code, since two installs from git can share a number."""
    code = hashlib.sha256()
    sources = (
        (Path(__file__).parent, "*.py"),
        (SCHEMAS, "*.json"),
        (PIPELINES, "*.toml"),
        (WAREHOUSE, "*.sql"),
    )
    for folder, pattern in sources:
        for path in sorted(folder.rglob(pattern)):
            code.update(path.read_bytes())
    return f"{__version__}+{code.hexdigest()[:8]}"
