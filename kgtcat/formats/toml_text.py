"""TOML as people type and paste it."""

import re
import tomllib
from typing import Any

from kgtcat.errors import KgtcatError
from kgtcat.formats.source import Source


def read_toml(source: Source) -> tuple[str, dict[str, Any]]:
    """The file's text, and what it says."""
    text = "".join(f"{line}\n" for _, line in source.lines())
    text = text.replace("\xa0", " ")  # As in text copied from a web page.
    try:
        return text, tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r" \(at line (\d+), column \d+\)", str(error))
        cause = str(error).replace(place[0], "") if place else str(error)
        raise KgtcatError(
            f"it is not valid TOML: {cause}.",
            'Write each entry as key = value, with text and conditions in "quotes".',
            source.name,
            int(place[1]) if place else None,
        ) from None
