"""A table's rows as records: the conversions that all kinds share."""

from dataclasses import dataclass, field

import polars as pl

from kgtcat.formats.tables.cells import Cells
from kgtcat.formats.tables.dates import TIME_REMEDY
from kgtcat.formats.tables.labels import Label
from kgtcat.formats.tables.layout import Columns
from kgtcat.formats.tables.numbers import MISSING
from kgtcat.formats.tables.synonyms import DATE_PARTS, unit_of
from kgtcat.formats.tables.timestamps import TimeColumn
from kgtcat.formats.times import CENTURY_PIVOT
from kgtcat.schema import record_schema

Values = dict[str, pl.Series]


@dataclass
class Converter:
    """Reads a table's columns batch after batch."""

    columns: Columns
    zone: str | None = None
    """The zone that the format fixes, whatever `--tz` says."""
    time_columns: dict[str, TimeColumn] = field(default_factory=dict)

    def plain_values(self, cells: Cells, records: str, but: tuple[str, ...] = ()) -> Values:
        """Every column that the record schema has under the same name, read as its type there."""
        values = {"source_line": cells.lines}
        for name, spec in record_schema(records).fields.items():
            label = self.columns.get(name)
            if label is None or name in but:
                continue
            if name in ("latitude", "longitude"):
                values[name] = self._coordinates(cells, name)
            elif spec.type == "number":
                values[name] = cells.numbers(label, unit_of(name))
            elif spec.type == "integer":
                values[name] = cells.integers(label)
            elif spec.type == "string":
                texts = cells.text(label)
                values[name] = texts.set(texts.is_in(["-", "--"]), None)
        return values

    def _coordinates(self, cells: Cells, axis: str) -> pl.Series:
        parts = [self.columns.get(f"{axis}_{part}") for part in ("minutes", "seconds", "hemisphere")]
        whole = cells.text(self.columns[axis])
        texts = whole
        for part in filter(None, parts):
            texts = (texts + " " + cells.text(part)).fill_null(texts)
        return cells.coordinates(self.columns[axis], axis, texts)

    def times(self, cells: Cells, name: str = "time", windows: bool = False) -> pl.DataFrame:
        """As `TimeColumn.read`, from one column, a date and a clock, or a column for each part."""
        columns = self.columns
        own = columns.get(name)
        day = columns.get("date") or self._joined(cells, DATE_PARTS[:3])
        day = day or self._joined(cells, ("year", "day_of_year"))
        clock = own or self._joined(cells, DATE_PARTS[3:])
        label = clock or day
        assert label is not None
        stated = [columns[other].zone for other in (name, "time", "date", "hour") if other in columns]
        zone = next(filter(None, stated), self.zone)
        column = self.time_columns.setdefault(name, TimeColumn(label, day if clock else None, zone, windows))
        return column.read(cells)

    def _joined(self, cells: Cells, names: tuple[str, ...]) -> Label | None:
        """Add a column that writes the parts of a date, or of a clock reading, as one text."""
        labels = {name: self.columns[name] for name in names if name in self.columns}
        if not labels.keys() >= set(names[: 3 if names[0] == "year" else 2]):
            return None
        parts = pl.DataFrame({name: cells.text(label) for name, label in labels.items()})
        text = pl.all().str.strip_suffix(".0")
        parts = parts.select(pl.when(~text.str.to_lowercase().is_in(list(MISSING))).then(text))
        if "year" in labels:
            year = pl.col("year").cast(pl.Int64, strict=False)
            century = pl.when(year >= 100).then(0).when(year >= CENTURY_PIVOT).then(1900).otherwise(2000)
            parts = parts.with_columns((year + century).cast(pl.String).fill_null(pl.col("year")))
        if "day_of_year" in labels:
            parts = parts.with_columns(pl.col("day_of_year").str.zfill(3))
        if {"second", "millisecond"} <= labels.keys():
            fraction = "." + pl.col("millisecond").str.zfill(3)
            parts = parts.with_columns(second=pl.col("second") + fraction.fill_null("")).drop("millisecond")
        separator = "-" if "year" in labels else ":"
        joined = pl.concat_str(pl.all().fill_null(""), separator=separator).str.strip_chars_end(separator)
        label = Label(", ".join(label.text for label in labels.values()), names[0], column=names[0])
        cells.frame = cells.frame.with_columns(
            parts.select(pl.when(joined != "").then(joined).alias(label.column))
        )
        if "year" not in labels:
            hour_only = cells.text(label).str.contains(r"^\d+$")
            cells.reject(label, hour_only, "has an hour but no minute.", TIME_REMEDY)
        return label


def with_codes_split(values: Values) -> Values:
    """A station written as KS.CHS or KS.CHS.00.HHZ gives its network, location and channel too."""
    if values["station"].str.len_bytes().sum() != values["station"].str.len_chars().sum():
        values = values | {"station": values["station"].str.normalize("NFKC")}
    if not values["station"].str.contains(".", literal=True).any():
        return values
    pattern = (
        r"^(?<network>\w{0,8})\.(?<station>[^.\s]+)(?:\.(?<location>[\w-]*)(?:\.(?<channel>[\w?*]*))?)?$"
    )
    codes = values["station"].str.extract_groups(pattern).struct.unnest()
    split = {code.name: code.set(code.is_in(["", "--"]), None) for code in codes}
    return values | {
        name: code.fill_null(values[name]) if name in values else code for name, code in split.items()
    }


def extra_json(cells: Cells, labels: list[Label]) -> pl.Series | None:
    """Each row's cells in these columns, as a JSON object by heading."""
    named: dict[str, str] = {}
    for label in labels:
        if cells.text(label).null_count() < cells.frame.height:
            numbered = f"{label.text} (column {int(label.column) + 1})".strip()
            named[label.text if label.text and label.text not in named else numbered] = label.column
    if not named:
        return None
    cells.reading.note(f"kept aside in `extra`: {', '.join(named)}")
    json = pl.struct(pl.col(column).alias(name) for name, column in named.items()).struct.json_encode()
    filled = pl.any_horizontal(pl.col(column).is_not_null() for column in named.values())
    return cells.frame.select(pl.when(filled).then(json)).to_series()
