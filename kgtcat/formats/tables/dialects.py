"""Headings whose meaning depends on who wrote the file, or on what stands below them."""

from dataclasses import replace

from kgtcat.formats.tables.advice import column_flag, unused
from kgtcat.formats.tables.cells import Cells
from kgtcat.formats.tables.labels import Label, parse_label
from kgtcat.formats.tables.layout import Columns, Layout, find_label
from kgtcat.formats.tables.table import Table

_MAGNITUDE_SCALE = r"(?i)^m([lwbsdcn][a-z_]{0,3})?$"


def _has(table: Table, *keys: str) -> bool:
    return {label.key for label in table.header.labels} >= set(keys)


def fixed_zone(table: Table) -> str | None:
    """FDSN text is in UTC by its specification."""
    is_fdsn = _has(table, "eventid", "contributor") or _has(table, "network", "station", "starttime")
    return "UTC" if table.sheet.separator == "|" and is_fdsn else None


def settled_columns(table: Table, layout: Layout, cells: Cells) -> Columns:
    """The layout's columns, without those whose meaning the first rows leave in doubt."""
    columns = dict(layout.columns)
    labels, forced = table.header.labels, cells.reading.options.columns
    if layout.kind == "bulletin" and _has(table, "magtype", "dmin", "net"):  # ComCat
        columns |= {"agency": next(label for label in labels if label.key == "net")} | layout.columns
        if "nearest_km" in columns:
            columns["nearest_km"] = replace(columns["nearest_km"], unit=columns["nearest_km"].unit or "deg")
    if "event_type" in columns and "magnitude_type" not in columns:
        kinds = cells.text(columns["event_type"]).drop_nulls()
        if len(kinds) and kinds.str.contains(_MAGNITUDE_SCALE).all():
            columns["magnitude_type"] = columns.pop("event_type")
    for name, label in list(columns.items()):
        chosen = any(find_label(labels, heading) == label for heading in forced.values())
        if not chosen and (doubt := _doubt(cells, layout.kind, name, label)):
            cells.reading.note(
                f'"{label.text}" {doubt}, so it was not used; {column_flag(name, label)} uses it'
            )
            del columns[name]
    return columns


def _doubt(cells: Cells, kind: str, name: str, label: Label) -> str | None:
    texts = cells.text(label).drop_nulls()
    if name == "nearest_km" and label.unit is None:
        return "could be in km or in degrees"
    if name == "weight_code" and label.key != "weightcode":
        weights = set(texts.unique().str.replace(r"[.,]0*$", ""))
        if any(set(weight) & set(".,") for weight in weights) or weights in ({"1"}, {"0", "1"}):
            return "may be a weight from 0 to 1 rather than a code from 0 (best) to 4"
    if (
        kind == "picks"
        and name == "event_id"
        and label.key == "id"
        and len(texts) > 1
        and texts.is_unique().all()
    ):
        return "differs in every row, as the ids of picks do"
    if name == "claimed_gt_level" and len(texts) and not texts.str.contains(r"\d").any():
        return "holds no level"
    if name == "location" and (texts.head(1000).str.len_chars() > 8).any():
        return "holds names rather than location codes"
    return None


def doubt_unapplied_zone(table: Table, layout: Layout, cells: Cells) -> None:
    """A zone that a title or another column names may be that of the times, or only of the export."""
    if cells.reading.options.tz or layout.kind in ("stations", "model"):
        return
    texts = list(table.header.titles)
    for label in table.header.labels:
        if label.key in ("tz", "zone", "timezone", "시간대"):
            texts += cells.text(label).drop_nulls().unique(maintain_order=True).head(10).to_list()
    named = [text for text in texts if "/" in text[1:] and text not in table.header.titles]
    named += [text for text in texts if parse_label(text).zone not in (None, "UTC", "UT", "GMT", "local")]
    if named and not any(label.zone for label in layout.columns.values()):
        message = f'The file says "{named[0][:80]}", but times were taken as UTC. If they are not, use --tz.'
        cells.reading.note(message)
        cells.doubt_once(cells.lines.is_not_null(), "time_zone", message)


def doubt_unused_clock(table: Table, layout: Layout, cells: Cells) -> None:
    """Dates without a time of day, beside a column of clock readings whose heading is not known."""
    dated = layout.columns.get("time") or layout.columns.get("date")
    if not dated or layout.columns.keys() & {"hour", "p_time", "s_time", "origin_time"}:
        return
    if not cells.text(dated).head(1000).str.contains(r"^\d+[-/.]\w+[-/.]\d+$").all():
        return
    for label in unused(table, layout.columns.values()):
        clocks = cells.text(label).drop_nulls()
        if len(clocks) and clocks.str.contains(r"^\d\d?:\d\d").all():
            flags = f"{column_flag('date', dated)} {column_flag('time', label)}"
            message = f'Only the date was read. If "{label.text}" is the time of day, use {flags}'
            cells.doubt_once(cells.lines.is_not_null(), "incomplete_time", message)
