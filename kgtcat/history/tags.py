"""Names for versions."""

import re

import polars as pl

from kgtcat.errors import KgtcatError
from kgtcat.warehouse.versions import VERSION_NAME, Shelf, Version

_RESERVED = {"main", "memory", "temp", "system", "information_schema", "pg_catalog"}


def check_tag(shelf: Shelf, name: str) -> None:
    """A tag is cited in queries and papers, so it never moves."""
    if not re.fullmatch(r"\w[\w.-]*", name) or VERSION_NAME.fullmatch(name) or name.lower() in _RESERVED:
        remedy = "Use letters, digits, dots and hyphens, such as release_2024, and not a version's own name."
        raise KgtcatError(f'"{name}" cannot be a tag.', remedy)
    for tag, number in shelf.tags().items():
        if tag.lower() == name.lower():
            raise KgtcatError(
                f'"{tag}" already names v{number}.', "Choose another, or `revert` the commit that tagged it."
            )


def tag_version(shelf: Shelf, version: Version, name: str, reason: str | None, author: str | None) -> int:
    with shelf.log.drafting("tag", reason or f"Tag {version.name} as {name}", author) as draft:
        check_tag(shelf, name)
        draft.add({"tags": pl.DataFrame({"name": [name], "version": [version.number]})})
        return draft.publish()
