"""Corrections and retractions. Each is a later record; nothing is ever edited."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from kgtcat.errors import KgtcatError
from kgtcat.formats.base import Reading
from kgtcat.formats.checks import checked
from kgtcat.formats.source import Source
from kgtcat.formats.tables.user_table import ColumnType, read_table
from kgtcat.formats.vocabulary import EVENT_TYPES, POLARITIES, event_type
from kgtcat.history.targets import Targets
from kgtcat.log.commits import Draft
from kgtcat.log.identity import index_rows
from kgtcat.log.replay import Snapshot
from kgtcat.schema import TIME, record_schema
from kgtcat.text import cell, counted
from kgtcat.warehouse.versions import Shelf


@dataclass(frozen=True)
class Kind:
    record_type: str
    names: tuple[str, ...]
    """What must be given to say which record is meant."""
    narrowers: tuple[str, ...]
    """What may be given where those fit several."""
    values: tuple[str, ...]
    """What can be corrected. `new_` marks a field that also names the record."""

    def column_type(self, name: str) -> ColumnType:
        field = record_schema(self.record_type).fields.get(name.removeprefix("new_"))
        kinds: dict[str, ColumnType] = {"number": "number", "integer": "integer", "datetime": "time"}
        special: dict[str, ColumnType] = {"at": "time", "latitude": "latitude", "longitude": "longitude"}
        return special.get(name) or kinds.get(field.type if field else "", "text")


KINDS = {
    "pick": Kind(
        "picks",
        ("event_id", "station", "phase"),
        ("network", "channel", "agency", "at"),
        ("time", "weight_code", "sigma_s", "polarity", "new_phase", "new_station", "new_network"),
    ),
    "station": Kind(
        "stations",
        ("station",),
        ("network", "location", "at"),
        ("latitude", "longitude", "elevation_m", "sensor_depth_m", "start", "end"),
    ),
    "origin": Kind(
        "origins",
        ("event_id",),
        ("agency",),
        (
            "time",
            "latitude",
            "longitude",
            "depth_km",
            "magnitude",
            "n_stations",
            "gap_deg",
            "secondary_gap_deg",
            "nearest_km",
            "rms_s",
        ),
    ),
    "type": Kind("event_types", ("event_id",), (), ("event_type",)),
    "blast": Kind(
        "blasts",
        ("shot_id",),
        (),
        ("time", "time_span_s", "latitude", "longitude", "elevation_m", "depth_m", "charge_kg", "gt_km"),
    ),
    "event": Kind("origins", ("event_id",), ("agency",), ()),
}
_DTYPES = {"time": TIME, "integer": pl.Int64(), "text": pl.String()}
_PRECISION = {"origins": "time_precision_s", "blasts": "time_span_s"}


@dataclass(frozen=True)
class Requests:
    """What a user asks for: one row by flags, or many from a file."""

    kind: Kind
    rows: pl.DataFrame
    file: str | None

    @classmethod
    def read(
        cls, kind_name: str, file: Path | None, given: Mapping[str, Any], is_correction: bool
    ) -> "Requests":
        offered = [name for name, kind in KINDS.items() if kind.values or not is_correction]
        if kind_name not in offered:
            raise KgtcatError(f'there is no kind "{kind_name}".', f"Give one of {', '.join(offered)}.")
        kind = KINDS[kind_name]
        types = {
            name: kind.column_type(name) for name in kind.names + kind.narrowers + kind.values * is_correction
        }
        given = {name: value for name, value in given.items() if value is not None}
        if file and given:
            raise KgtcatError("both a file and single values were given.", "Give one or the other.")
        rows = _from_file(file, kind, types, is_correction) if file else _from_values(given, types)
        requests = cls(kind, _in_our_words(rows).with_row_index("request"), str(file) if file else None)
        requests.refuse(
            pl.any_horizontal(pl.col(kind.names).is_null()),
            "it is not clear what is meant.",
            f"Give {', '.join(kind.names)}.",
        )
        if is_correction:
            requests.refuse(
                pl.all_horizontal(pl.col(kind.values).is_null()),
                "no new value is given.",
                f"Give any of {', '.join(kind.values)}.",
            )
        return requests

    def subject(self, noun: str) -> str:
        if self.file:
            return f"{counted(self.rows.height, noun)} from {Path(self.file).name}"
        return " ".join([noun, *self.rows.select(self.kind.names).row(0)])

    def refuse(self, where: pl.Expr, cause: str, remedy: str) -> None:
        """Raise for the first request that this holds of; {} in the cause stands for its names."""
        for row in self.rows.filter(where).iter_rows(named=True):
            names = " ".join(str(row[name]) for name in self.kind.names + self.kind.narrowers if row[name])
            raise KgtcatError(
                cause.replace("{}", names), f"{remedy} Nothing was logged.", self.file, row["source_line"]
            )


def _in_our_words(rows: pl.DataFrame) -> pl.DataFrame:
    """With KS.CHS as a network and a station, and U or + as a polarity."""
    if "station" in rows:
        parts = pl.col("station").str.extract_groups(r"^(?:([^.]+)\.)?(.*)$").struct
        rows = rows.with_columns(network=pl.coalesce("network", parts[0]), station=parts[1])
    if "polarity" in rows:
        known = {word: name for word, name in POLARITIES.items() if name}
        rows = rows.with_columns(pl.col("polarity").str.to_lowercase().replace(known))
    return rows


def _from_file(file: Path, kind: Kind, types: dict[str, ColumnType], is_correction: bool) -> pl.DataFrame:
    rows = read_table(
        file,
        {name: types[name] for name in kind.names},
        {name: types[name] for name in types if name not in kind.names},
    )
    strange = [
        name for name in rows.columns if name not in (*types, "source_line", "reason", "comment", "note")
    ]
    if strange and is_correction:
        raise KgtcatError(
            f'the column "{strange[0]}" cannot be corrected.', f"Use {', '.join(types)}.", str(file)
        )
    if rows.is_empty():
        raise KgtcatError("it has no rows.", "List one record a row, under the header.", str(file))
    return rows.select(*types, "source_line")


def _from_values(given: Mapping[str, Any], types: dict[str, ColumnType]) -> pl.DataFrame:
    readers: dict[str, Callable[[Any], Any]] = {"time": _as_time, "integer": int, "text": str}
    row = {}
    for name, value in given.items():
        if name not in types:
            raise KgtcatError(f"{name} does not apply here.", f"Use {', '.join(types)}.")
        try:
            row[name] = readers.get(types[name], float)(value)
        except ValueError:
            form = "a UTC time such as 2024-05-01T12:00:03.25" if types[name] == "time" else "a number"
            raise KgtcatError(f'{name} cannot be "{value}".', f"Give {form}.") from None
    dtypes = {name: _DTYPES.get(kind, pl.Float64()) for name, kind in types.items()}
    return pl.DataFrame([row], dtypes).fill_nan(None).with_columns(source_line=pl.lit(None, pl.Int64))


def _as_time(value: object) -> datetime:
    time = datetime.fromisoformat(str(value))
    return time.replace(tzinfo=time.tzinfo or UTC).astimezone(UTC)


def _noun(record_type: str) -> str:
    return record_type.removesuffix("s").replace("_", " ")


def _typed(value: object) -> str:
    return "none" if value is None else str(value) if isinstance(value, float) else cell(value)


@dataclass(frozen=True)
class Mender:
    shelf: Shelf
    draft: Draft
    requests: Requests

    @cached_property
    def targets(self) -> Targets:
        return Targets(self.shelf, Snapshot(self.shelf.log, self.draft.earlier))

    def correct(self) -> str:
        """Stage the corrected records, and say what changes."""
        kind, requests = self.requests.kind, self.requests
        if kind.record_type == "event_types":
            reports = self._found(
                self.targets.reports(requests.rows).filter(pl.col("preference") == 1), "event"
            )
            word = pl.col("event_type").map_elements(event_type, pl.String)
            requests.refuse(
                ~word.is_in(EVENT_TYPES),
                "the type given for {} is not one of QuakeML's.",
                "Give earthquake, explosion, quarry blast, mining explosion, not existing, other event or the like.",
            )
            types = reports.join(requests.rows.select("request", word), "request", maintain_order="left")
            self.draft.add({"event_types": types})
            return f"Set the type of {counted(types.height, 'event')}."
        standing, matches = self._match(kind.record_type)
        matches = (
            matches.unique("request", keep="first", maintain_order=True)
            if kind.record_type == "origins"
            else matches
        )
        several = matches.filter(pl.col("request").is_duplicated())["request"].implode()
        requests.refuse(
            pl.col("request").is_in(several),
            "{} fits several records.",
            f"Say which, with {' or '.join(name if requests.file else f'--{name}' for name in kind.narrowers)}.",
        )
        again = matches.filter(~pl.col("row").is_first_distinct())["request"].implode()
        requests.refuse(pl.col("request").is_in(again), "{} is corrected twice.", "Keep one row for it.")
        old = standing.join(matches, "row", maintain_order="left")
        new = self._corrected(old)
        self._replace(kind.record_type, standing, old, new)
        if old.height > 1:
            return f"Corrected {counted(old.height, _noun(kind.record_type))}."
        given = [name.removeprefix("new_") for name in kind.values if requests.rows[name].count()]
        return "; ".join(f"{name} {_typed(old[name][0])} → {_typed(new[name][0])}" for name in given)

    def retract(self) -> str:
        """Stage the withdrawal of the records, and say how many they are."""
        kind, counts = self.requests.kind, []
        if kind is not KINDS["event"]:
            standing, matches = self._match(kind.record_type)
            old = standing.join(matches, "row", "semi", maintain_order="left")
            self._replace(kind.record_type, standing, old, old.clear())
            return f"Withdrew {counted(old.height, _noun(kind.record_type))}."
        reports = self._found(self.targets.reports(self.requests.rows), "report of the event")
        for record_type in ("picks", "origins", "magnitudes", "event_types"):
            old = self.targets.of_reports(record_type, reports)
            self._replace(record_type, old, old, old.clear())
            counts += [counted(old.height, _noun(record_type))] if old.height else []
        if not counts:
            raise KgtcatError(
                "that is withdrawn already.", "To bring it back, `revert` the commit that did it."
            )
        return f"Withdrew {', '.join(counts)}."

    def _found(self, matches: pl.DataFrame, what: str) -> pl.DataFrame:
        missing = ~pl.col("request").is_in(matches["request"].implode())
        self.requests.refuse(
            missing,
            f"the log holds no {what} {{}}.",
            "Check the names with `kgtcat explain` or `kgtcat sql`.",
        )
        return matches

    def _match(self, record_type: str) -> tuple[pl.DataFrame, pl.DataFrame]:
        standing, matches = self.targets.match(record_type, self.requests.rows)
        return standing, self._found(matches, _noun(record_type))

    def _corrected(self, old: pl.DataFrame) -> pl.DataFrame:
        kind, rows = self.requests.kind, self.requests.rows
        values = {name.removeprefix("new_"): pl.col(name) for name in kind.values}
        if precision := _PRECISION.get(kind.record_type):  # A time typed anew is as good as it is typed.
            typed = (
                pl.when(pl.col("time").dt.microsecond() > 0)
                .then(0.01)
                .when(pl.col("time").dt.second() > 0)
                .then(1.0)
            )
            values[precision] = pl.coalesce(values.get(precision, pl.lit(None)), typed)
        new = old.update(rows.select("request", **values), on="request")
        lines = new.drop("source_line").join(
            rows.select("request", "source_line"), "request", maintain_order="left"
        )
        try:
            reading = Reading(Source(Path(), self.requests.file or ""), offers_skipping=False)
            checked(reading, {kind.record_type: lines})
        except KgtcatError as error:
            remedy = f"{error.remedy} Nothing was logged."
            raise KgtcatError(error.cause, remedy, self.requests.file, error.line) from None
        if kind.record_type == "stations":
            reversed_epochs = new.filter(pl.col("end") <= pl.col("start"))["request"].implode()
            self.requests.refuse(
                pl.col("request").is_in(reversed_epochs), "{} would end before it starts.", "Check the dates."
            )
        return new

    def _replace(
        self, record_type: str, standing: pl.DataFrame, old: pl.DataFrame, new: pl.DataFrame
    ) -> None:
        """Log new records for old. Others with the same key would be superseded too, so they are logged again."""
        schema = record_schema(record_type)
        keys = pl.concat([rows.select(schema.supersede) for rows in (old, new)])
        bystanders = standing.join(keys, schema.supersede, "semi", nulls_equal=True).join(old, "row", "anti")
        kept = pl.concat([bystanders, new], how="diagonal").sort("row")
        records = {record_type: schema.concat([old.with_columns(retracted=True), kept])}
        if record_type in ("picks", "origins"):
            records["reports"] = index_rows(records, self.targets.snapshot.index)
        self.draft.add(records)
