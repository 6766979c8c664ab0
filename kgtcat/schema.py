"""The Table Schemas in `schemas/`: the one source of column names, types, bounds and meanings."""

import json
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import polars as pl

from kgtcat.resources import SCHEMAS

TIME = pl.Datetime("us", "UTC")
_TYPES: dict[str, tuple[pl.DataType, str]] = {
    "string": (pl.String(), "VARCHAR"),
    "binary": (pl.Binary(), "BLOB"),
    "number": (pl.Float64(), "DOUBLE"),
    "integer": (pl.Int64(), "BIGINT"),
    "boolean": (pl.Boolean(), "BOOLEAN"),
    "datetime": (TIME, "TIMESTAMPTZ"),
    "array": (pl.List(pl.Float64()), "DOUBLE[]"),
}


@dataclass(frozen=True)
class Field:
    name: str
    type: str
    description: str
    unit: str | None = None
    decimals: int | None = None
    """Where given, the value is good to this many decimals and is stored in single precision."""
    required: bool = False
    minimum: float | None = None
    maximum: float | None = None
    enum: list[str] | None = None

    @property
    def dtype(self) -> pl.DataType:
        return _TYPES[self.type][0]

    @property
    def sql_type(self) -> str:
        return _TYPES[self.type][1]


@dataclass(frozen=True)
class Schema:
    name: str
    descriptor: dict[str, Any]

    @cached_property
    def fields(self) -> dict[str, Field]:
        return {
            field["name"]: Field(
                field["name"],
                field.get("format") if field.get("format") == "binary" else field["type"],
                field["description"],
                field.get("unit"),
                field.get("decimals"),
                **field.get("constraints", {}),
            )
            for field in self.descriptor["fields"]
        }

    @property
    def description(self) -> str:
        return str(self.descriptor["description"])

    @property
    def primary_key(self) -> list[str]:
        return list(self.descriptor.get("primaryKey", []))

    @property
    def supersede(self) -> list[str]:
        """The key by which a later record replaces earlier ones."""
        return list(self.descriptor.get("supersede", []))

    @property
    def supersede_where_given(self) -> list[str]:
        """Further columns that must agree for that, unless either record leaves them out."""
        return list(self.descriptor.get("supersedeWhereGiven", []))

    @property
    def internal(self) -> bool:
        """Whether the table is the build's own bookkeeping, which SQL does not show."""
        return bool(self.descriptor.get("internal"))

    @property
    def cause(self) -> str | None:
        """What `diff` calls a change in these records."""
        return self.descriptor.get("cause")

    @cached_property
    def dtypes(self) -> dict[str, pl.DataType]:
        return {name: field.dtype for name, field in self.fields.items()}

    @cached_property
    def _empty(self) -> pl.DataFrame:
        return pl.DataFrame(schema=self.dtypes)

    def empty(self) -> pl.DataFrame:
        return self._empty.clone()

    def select(self, present: list[str]) -> list[pl.Expr]:
        """The schema's columns in its order and types, NULL for any that is not present."""
        return [given if name in present else absent for name, (given, absent) in self._columns.items()]

    @cached_property
    def _columns(self) -> dict[str, tuple[pl.Expr, pl.Expr]]:
        return {
            name: (pl.col(name).cast(dtype), pl.repeat(None, pl.len()).cast(dtype).alias(name))
            for name, dtype in self.dtypes.items()
        }

    def conform(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The frame with exactly the schema's columns and types, and NULL for NaN."""
        if frame.is_empty():
            return self.empty()
        given = frame.schema
        if list(given.items()) != list(self.dtypes.items()):
            frame = frame.select(self.select(given.names()))
        numbers = (frame[name] for name in given if self.dtypes.get(name) == pl.Float64)
        has_nan = [
            column.name
            for column in numbers
            if column.null_count() < len(column) and math.isnan(column.sum())
        ]
        return frame.with_columns(pl.col(has_nan).fill_nan(None)) if has_nan else frame

    def concat(self, frames: Iterable[pl.DataFrame]) -> pl.DataFrame:
        return pl.concat([self.empty(), *map(self.conform, frames)])


def _read(path: Path) -> dict[str, Any]:
    return dict(json.loads(path.read_text(encoding="utf-8")))


@cache
def record_types() -> list[str]:
    return sorted(path.stem for path in (SCHEMAS / "records").glob("*.json"))


@cache
def record_schema(name: str) -> Schema:
    """A record type's schema, with the columns that every record carries."""
    descriptor = _read(SCHEMAS / "records" / f"{name}.json")
    descriptor["fields"] += _read(SCHEMAS / "provenance.json")["fields"]
    return Schema(name, descriptor)


@cache
def table_schemas() -> dict[str, Schema]:
    """Every stored table of a version. A record type marked `"table": true` is one too."""
    tables = {path.stem: Schema(path.stem, _read(path)) for path in (SCHEMAS / "tables").glob("*.json")}
    for name in record_types():
        descriptor = record_schema(name).descriptor
        if descriptor.get("table"):
            shown = [field for field in descriptor["fields"] if field["name"] != "retracted"]
            tables[name] = Schema(name, descriptor | {"fields": shown})
    return dict(sorted(tables.items()))


def table_schema(name: str) -> Schema:
    return table_schemas()[name]
