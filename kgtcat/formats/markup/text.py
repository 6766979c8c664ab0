"""XML written a column at a time. Every function gives NULL, which writes nothing, for a NULL value."""

from collections.abc import Callable

import polars as pl

Value = pl.Expr | str
"""An expression, or a column's name."""

# A parser would turn a bare carriage return into a newline, and any white space in an attribute into a space.
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\r": "&#13;", "\n": "&#10;", "\t": "&#9;"}
_NOT_IN_XML = r"[\x00-\x08\x0B\x0C\x0E-\x1F\x{FFFE}\x{FFFF}]"


def _expression(value: Value) -> pl.Expr:
    return pl.col(value) if isinstance(value, str) else value


def escaped(value: Value, max_length: int | None = None) -> pl.Expr:
    """Users' text as XML. Control characters, which XML cannot hold at all, become U+FFFD."""
    text = _expression(value).str.slice(0, max_length)
    return text.str.replace_all(_NOT_IN_XML, "\ufffd").str.replace_many(_ESCAPES)


def joined(*pieces: pl.Expr) -> pl.Expr:
    return pl.concat_str(pieces, ignore_nulls=True)


def leaf(name: str, markup: Value) -> pl.Expr:
    """An element around what needs no escaping: markup, an identifier, or one of a fixed set of words."""
    return pl.concat_str(pl.lit(f"<{name}>"), _expression(markup), pl.lit(f"</{name}>"))


def text(name: str, value: Value, max_length: int | None = None) -> pl.Expr:
    return leaf(name, escaped(value, max_length))


def number(name: str, value: Value) -> pl.Expr:
    """To 12 significant digits, which drops the noise of a change of unit."""
    given = _expression(value)
    return leaf(name, pl.when(given.is_finite()).then(given.round_sig_figs(12)).cast(pl.String))


def count(name: str, value: Value) -> pl.Expr:
    return leaf(name, _expression(value).cast(pl.String))


def time(name: str, value: Value) -> pl.Expr:
    return leaf(name, _expression(value).dt.strftime("%Y-%m-%dT%H:%M:%S%.6fZ"))


def group(name: str, *children: pl.Expr) -> pl.Expr:
    """An element that is left out when it has no children."""
    return leaf(name, joined(*children).replace("", None))


def quantity(name: str, value: Value, uncertainty: Value | None = None) -> pl.Expr:
    error = pl.lit("") if uncertainty is None else number("uncertainty", uncertainty).fill_null("")
    return leaf(name, number("value", value) + error)


def resource(name: str, public_id: pl.Expr, *children: pl.Expr) -> pl.Expr:
    """An element with an id, on a line of its own."""
    return joined(pl.lit(f'\n<{name} publicID="'), public_id, pl.lit('">'), *children, pl.lit(f"</{name}>"))


def of_events(rows: pl.DataFrame, element: Callable[[], pl.Expr]) -> pl.DataFrame:
    """Each row's `event_id` and `xml`. Planning a large expression takes time, so no rows means none."""
    if rows.is_empty():
        return pl.DataFrame(schema={"event_id": pl.String, "xml": pl.String})
    return rows.select("event_id", xml=element())


def gathered(rows: pl.DataFrame, key: str, markup: str) -> pl.DataFrame:
    """The markup of each key's rows in one text, in their order."""
    return rows.group_by(key).agg(markup).with_columns(pl.col(markup).list.join(""))
