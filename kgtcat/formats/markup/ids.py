"""Ids as QuakeML's resource identifiers and back, and the namespace of what QuakeML has no place for."""

import re
from urllib.parse import unquote

import polars as pl

EXTENSIONS = "urn:kgtcat:quakeml:1"
OWN_PREFIX = "smi:local/kgtcat/"


def resource_id(kind: str, ids: pl.Expr) -> pl.Expr:
    """Identifiers that hold any text: a byte that QuakeML forbids becomes `~` and two hexadecimal digits."""
    return pl.lit(f"{OWN_PREFIX}{kind}/") + ids.map_batches(_escaped, pl.String)


def _escaped(ids: pl.Series) -> pl.Series:
    forbidden = ids.str.extract_all(r"[^A-Za-z0-9._/-]").explode(empty_as_null=True).drop_nulls().unique()
    escapes = {character: "~" + character.encode().hex("~") for character in forbidden}
    return ids.str.replace_many(escapes) if escapes else ids


def event_id(public_id: str) -> str | None:
    """The id that an agency would call the event by.

    >>> event_id("smi:service.iris.edu/fdsnws/event/1/query?eventid=11076275")
    '11076275'
    """
    if public_id.startswith(f"{OWN_PREFIX}event/"):
        return unquote(public_id.removeprefix(f"{OWN_PREFIX}event/").replace("~", "%"))
    if query := re.search(r"\b(?:event_?id|evid)=([^&;]+)", public_id, re.IGNORECASE):
        return query[1]
    if not public_id.startswith(("smi:", "quakeml:")):
        return public_id.strip() or None
    # The USGS ends its ids in ".quakeml"; a path may go on past the id, as in .../event/2020abcd/info.
    path = public_id.removesuffix(".quakeml").strip("/")
    after_event = re.search(r"/event/(.+)", path, re.IGNORECASE)
    return after_event[1] if after_event else path.rpartition("/")[2]
