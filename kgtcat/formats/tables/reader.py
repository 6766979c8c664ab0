"""Tables of picks, stations, origins, blasts and layers, as one format."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain

import polars as pl

from kgtcat.errors import KgtcatError
from kgtcat.formats.base import Batch, Format, Reading, ReadOptions
from kgtcat.formats.source import Source
from kgtcat.formats.tables import kinds
from kgtcat.formats.tables.advice import (
    check_column_names,
    check_no_twins,
    column_flag,
    likeliest_columns,
    missing_columns,
    unused,
)
from kgtcat.formats.tables.cells import Cells
from kgtcat.formats.tables.delimited import SEPARATORS
from kgtcat.formats.tables.dialects import (
    doubt_unapplied_zone,
    doubt_unused_clock,
    fixed_zone,
    settled_columns,
)
from kgtcat.formats.tables.labels import Label
from kgtcat.formats.tables.layout import Layout, find_label, find_layout
from kgtcat.formats.tables.parquet import is_parquet
from kgtcat.formats.tables.records import Converter, extra_json
from kgtcat.formats.tables.synonyms import COLUMNS, DATE_PARTS, REQUIRED, SCALES
from kgtcat.formats.tables.table import Table, find_tables
from kgtcat.formats.tables.workbook import is_workbook

_KINDS: dict[str, tuple[str, str, Callable[[Converter, Cells], pl.DataFrame]]] = {
    "picks": ("picks", "a table of picks", kinds.picks),
    "stations": ("stations", "a table of stations", kinds.stations),
    "bulletin": ("origins", "a bulletin", kinds.bulletin),
    "blasts": ("blasts", "a blast log", kinds.blasts),
    "model": ("models", "a velocity model", kinds.model),
}

_NAME_OF_A_BLAST_LOG = r"(?i)(?<![a-z])(blast|shot)|발파"
_OUTRANKED = {
    "top_km": ("thickness_km",),
    "vs_km_s": ("vp_vs",),
    "date": (*DATE_PARTS[:3], "day_of_year"),
    "day": ("day_of_year",),
    "time": DATE_PARTS[3:],
    "phase": ("p_time", "s_time"),
    "magnitude": tuple(SCALES),
}


def _sniff(source: Source) -> bool:
    """Only a full header counts, and none parted by spaces: other formats print column titles too."""
    if is_parquet(source) or (is_workbook(source) and not source.in_folder):
        return True
    tables = find_tables(source, spaced=False)
    return any(
        not find_layout(table.header.labels, ReadOptions()).missing and not table.is_prose for table in tables
    )


def resembles_table(reading: Reading) -> bool:
    """Whether a file that no format claims is a table, which options complete or a refusal can mend.

    In a folder it must come close, so that notes and tables of other things are passed over.
    """
    for table in find_tables(reading.source, reading.options.columns.values()):
        layout = find_layout(table.header.labels, reading.options)
        if reading.source.in_folder:
            is_close = len(layout.missing) < min(2, len(REQUIRED[layout.kind])) and len(layout.columns) > 2
            if (is_close or not layout.missing) and not table.is_prose:
                return True
        elif table.header.n_known > 1 or _is_grid(table):
            return True
    return False


def _is_grid(table: Table) -> bool:
    below = table.top_rows
    return 2 * sum(len(cells) == len(table.header.labels) for cells in below) > len(below)


def _read(reading: Reading) -> Iterator[Batch]:
    check_column_names(reading.options.columns)
    tables = find_tables(reading.source, reading.options.columns.values())
    if not tables:
        remedy = "Start the table with a row that names its columns, such as event_id,station,phase,time."
        raise reading.error("no header row was found.", remedy)
    layouts = [find_layout(table.header.labels, reading.options) for table in tables]
    if all(layout.missing for layout in layouts):
        table, layout = max(zip(tables, layouts, strict=True), key=lambda pair: len(pair[1].columns))
        raise _incomplete(reading, table, layout)
    for table, layout in zip(tables, layouts, strict=True):
        layout = _bulletin_or_blasts(reading, table, layout)
        kind = find_layout(table.header.labels, replace(reading.options, kind=None)).kind
        if layout.missing:
            reading.note(f'"{table.sheet.name}" was not read: it has no {" or ".join(layout.missing)}')
        elif (
            kind != layout.kind and {kind, layout.kind} != {"bulletin", "blasts"} and reading.source.in_folder
        ):
            reading.note(f"passed over {_KINDS[kind][1]}")
        elif len(tables) > 1:
            named = replace(reading.source, name=f"{reading.source.name} [{table.sheet.name}]")
            for batch in _read_table(replace(reading, source=named), table, layout):
                if "models" in batch and [other.kind for other in layouts].count("model") > 1:
                    name = pl.col("name").fill_null(f"{reading.source.stem}-{table.sheet.name}")
                    batch["models"] = batch["models"].with_columns(name)
                yield batch
        else:
            yield from _read_table(reading, table, layout)


def _bulletin_or_blasts(reading: Reading, table: Table, layout: Layout) -> Layout:
    """Times and places alone could be either, so the file's name decides."""
    if reading.options.kind or layout.kind != "bulletin" or layout.missing or layout.solutions:
        return layout
    if not layout.columns.keys() <= {"event_id", "time", "date", *DATE_PARTS, "latitude", "longitude"}:
        return layout
    if not re.search(_NAME_OF_A_BLAST_LOG, reading.source.stem):
        reading.note("times and places alone were taken as a bulletin; for a blast log, add --kind blasts")
        return layout
    reading.note("taken as a blast log, which gives levels, by its name; if it is none, use --kind bulletin")
    return find_layout(table.header.labels, replace(reading.options, kind="blasts"))


def _incomplete(reading: Reading, table: Table, layout: Layout) -> KgtcatError:
    labels, options = table.header.labels, reading.options
    others = (
        []
        if options.kind
        else [
            find_layout(labels, replace(options, kind=kind))
            for kind in _KINDS
            if kind not in ("blasts", "model")
        ]
    )
    mendable = (
        other
        for other in (layout, *others)
        if len(likeliest_columns(table, other.missing, other.columns)) == len(other.missing) > 0
    )
    layout = next(mendable, layout) if table.header.n_known < 3 else layout
    return missing_columns(reading, table, _KINDS[layout.kind][1], layout.missing, layout.columns)


def _read_table(reading: Reading, table: Table, layout: Layout) -> Iterator[Batch]:
    check_no_twins(reading, table, layout.columns)
    batches = table.batches(reading)
    first = next(batches, None)
    if first is None:
        return
    layout = replace(layout, columns=settled_columns(table, layout, first))
    _describe(reading, table, layout)
    records, _, convert = _KINDS[layout.kind]
    solutions = layout.solutions or {"": {}}
    converters = {name: Converter(layout.columns | own, fixed_zone(table)) for name, own in solutions.items()}
    aside = _kept_aside(table, layout)
    doubt_unapplied_zone(table, layout, first)
    doubt_unused_clock(table, layout, first)
    for cells in chain([first], batches):
        frames = {name: convert(converter, cells) for name, converter in converters.items()}
        rows = _as_origins(frames) if layout.solutions else frames[""]
        rows = _with_extra(rows, cells, extra_json(cells, aside))
        if layout.kind == "stations" and "channel" in layout.columns:
            reading.note("channels at one place and time were taken as one station epoch")
            rows = rows.unique(pl.exclude("source_line", "extra"), keep="first", maintain_order=True)
        rows = cells.sound_rows(rows)
        yield {records: rows, "remarks": _remarks(cells, rows, layout.kind)}


def _kept_aside(table: Table, layout: Layout) -> list[Label]:
    """Unknown columns, and known ones that another column makes needless."""
    columns = layout.columns
    partly = {name for chief, names in _OUTRANKED.items() if chief in columns for name in names}
    partly |= set(SCALES) if len(columns.keys() & SCALES) > 1 else set()
    partly |= {"channel"} if layout.kind == "stations" else set()
    used = [label for name, label in columns.items() if name not in partly]
    return unused(table, chain(used, *(own.values() for own in layout.solutions.values())))


def _with_extra(rows: pl.DataFrame, cells: Cells, extra: pl.Series | None) -> pl.DataFrame:
    if extra is None:
        return rows
    return rows.with_columns(extra=extra.gather(cells.lines.search_sorted(rows["source_line"])))


def _as_origins(solutions: dict[str, pl.DataFrame]) -> pl.DataFrame:
    """Several solutions in a row are one report; the first that has a position is preferred."""
    frames = [frame.with_columns(author=pl.lit(name)) for name, frame in solutions.items()]
    origins = pl.concat(frames, how="diagonal_relaxed").sort("source_line", maintain_order=True)
    placed = pl.col("latitude").is_not_null()
    is_first = pl.col("source_line").is_first_distinct()
    origins = origins.filter(placed | (is_first & ~placed.any().over("source_line")))
    return origins.with_columns(preferred=is_first, block="source_line")


def _remarks(cells: Cells, rows: pl.DataFrame, kind: str) -> pl.DataFrame:
    schema = {"source_line": pl.Int64, "check_name": pl.String, "message": pl.String}
    remarks = pl.DataFrame(list(dict.fromkeys(cells.doubts)), schema, orient="row")
    if remarks.is_empty():
        return remarks
    # Remarks with one message replace each other, unless they are on different reports.
    remarks = remarks.with_columns(message=pl.format("Line {}: {}", "source_line", "message"))
    keys = [name for name in ("source_id", "agency", "block") if name in rows.columns and kind != "blasts"]
    return remarks.join(
        rows.select("source_line", *keys).unique("source_line"), "source_line", maintain_order="left"
    )


def _describe(reading: Reading, table: Table, layout: Layout) -> None:
    sheet, header = table.sheet, table.header
    form = f"parted by {SEPARATORS[sheet.separator]}" if sheet.separator else f'in "{sheet.name}"'
    reading.note(f"{_KINDS[layout.kind][1]} {form}, with its header on line {header.line}")
    if header.titles:
        reading.note(f"above the header: {' / '.join(header.titles)[:300]}")
    pairs = (name if label.text == name else f"{name}={label.text}" for name, label in layout.columns.items())
    reading.note(f"columns: {', '.join(pairs)}")
    if layout.solutions:
        reading.note(f"each row has the origins {', '.join(layout.solutions)}; the first is preferred")
    for name, heading in reading.options.columns.items():
        if heading and name in COLUMNS[layout.kind] and not find_label(header.labels, heading):
            reading.note(f'no column is headed "{heading}", so --column {name} was not applied')
    if layout.kind == "picks" and "event_id" not in layout.columns:
        likely = [
            label for label in unused(table, layout.columns.values()) if re.search("id$|event", label.key)
        ]
        advice = f"; if one is there, try {column_flag('event_id', likely[0])}" if likely else ""
        reading.note(f"no column names the event, so each pick joins a known origin that it fits{advice}")


TABLE = Format("table", tuple(_KINDS), _sniff, _read)
FORMATS = (TABLE,)
