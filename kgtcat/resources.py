"""Where the shipped definitions are: inside a wheel, or beside the package in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
_ROOT = _PACKAGE / "_definitions" if (_PACKAGE / "_definitions").is_dir() else _PACKAGE.parent

SCHEMAS = _ROOT / "schemas"
PIPELINES = _ROOT / "pipelines"
WAREHOUSE = _ROOT / "warehouse"
