"""Tables of picks, stations, origins, blasts and layers."""

from collections.abc import Iterator

import polars as pl

from kgtcat.formats.base import Batch, Format, Reading
from kgtcat.formats.source import Source
from kgtcat.formats.times import to_utc
from kgtcat.schema import record_schema

_SYNONYMS = {"event_id": "source_id", "shot_id": "source_id", "lat": "latitude", "lon": "longitude"}
_RECORDS = {"bulletin": "origins", "model": "models"}


def resembles_table(reading: Reading) -> bool:
    return _sniff(reading.source)


def _sniff(source: Source) -> bool:
    return bool({"station", "time", "vp_km_s"} & set(source.head_lines[0].split(",")))


def _read(reading: Reading) -> Iterator[Batch]:
    cells = pl.read_csv(reading.source.path, infer_schema=False)
    signs = {
        "phase": "picks",
        "station": "stations",
        "vp_km_s": "model",
        "shot_id": "blasts",
        "charge_kg": "blasts",
    }
    kind = reading.options.kind or next((signs[name] for name in signs if name in cells.columns), "bulletin")
    cells = cells.rename({header: name for name, header in reading.options.columns.items()})
    cells = cells.rename(_SYNONYMS, strict=False).with_row_index("source_line", 2)
    records = _RECORDS.get(kind, kind)
    for name, field in record_schema(records).fields.items():
        if field.type == "datetime" and name in cells.columns:
            cells = cells.with_columns(to_utc(reading, cells[name].str.to_datetime()))
    yield {records: cells}


TABLE = Format("table", ("picks", "bulletin", "stations", "blasts", "model"), _sniff, _read)
FORMATS = (TABLE,)
