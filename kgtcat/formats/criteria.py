"""GT criteria as TOML. The text is kept as it is; the grade step gives it its meaning."""

import re
import tomllib
from collections.abc import Iterator

import polars as pl

from kgtcat.formats.base import Batch, Format, Reading
from kgtcat.formats.source import Source


def _sniff(source: Source) -> bool:
    return any(re.match(r"\s*(\[require\]|level_km\s*=)", line) for line in source.head_lines)


def _read(reading: Reading) -> Iterator[Batch]:
    text = "".join(f"{line}\n" for _, line in reading.source.lines())
    text = text.replace("\xa0", " ")  # As in text copied from a web page.
    try:
        name = tomllib.loads(text).get("name", reading.source.stem)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r" \(at line (\d+), column \d+\)", str(error))
        cause = str(error).replace(place[0], "") if place else str(error)
        raise reading.error(
            f"it is not valid TOML: {cause}.",
            'Write each entry as key = value, with text and conditions in "quotes".',
            int(place[1]) if place else None,
        ) from None
    if not isinstance(name, str):
        raise reading.error("the criteria's name is not text.", 'Write it in quotes: name = "my-gt5".')
    yield {"criteria": pl.DataFrame({"name": [name], "toml": [text], "source_line": [1]})}


FORMATS = (Format("criteria", ("criteria",), _sniff, _read),)
