"""GT criteria as TOML. The text is kept as it is; the grade step gives it its meaning."""

import re
from collections.abc import Iterator

import polars as pl

from kgtcat.formats.base import Batch, Format, Reading
from kgtcat.formats.source import Source
from kgtcat.formats.toml_text import read_toml


def _sniff(source: Source) -> bool:
    return any(re.match(r"\s*(\[require\]|level_km\s*=)", line) for line in source.head_lines)


def _read(reading: Reading) -> Iterator[Batch]:
    text, given = read_toml(reading.source)
    name = given.get("name", reading.source.stem)
    if not isinstance(name, str):
        raise reading.error("the criteria's name is not text.", 'Write it in quotes: name = "my-gt5".')
    yield {"criteria": pl.DataFrame({"name": [name], "toml": [text], "source_line": [1]})}


FORMATS = (Format("criteria", ("criteria",), _sniff, _read),)
