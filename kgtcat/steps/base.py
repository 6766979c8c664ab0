"""What a step is. Each module that `pipelines/default.toml` lists has `plan(inputs) -> list[Step]`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

import polars as pl

from kgtcat.schema import table_schema

Tables = dict[str, pl.DataFrame]
Value = TypeVar("Value")


@dataclass(frozen=True)
class Batch:
    """The tables that a step reads, for some events. An event's rows in a table are together."""

    tables: Tables
    shared: dict[str, Any] = field(default_factory=dict)

    def __getitem__(self, name: str) -> pl.DataFrame:
        return self.tables[name] if name in self.tables else table_schema(name).empty()

    def once(self, name: str, compute: Callable[[], Value]) -> Value:
        """A value that several steps need of these events, computed by the first that asks."""
        if name not in self.shared:
            self.shared[name] = compute()
        return cast(Value, self.shared[name])


@dataclass(frozen=True)
class Step:
    """Work on each event alone: its result must not depend on which other events share the batch."""

    name: str
    reads: tuple[str, ...]
    """Earlier steps' tables, as `step.table`. `select` stands for every `select:…`, and `*` for any step."""
    key: object
    """All else that the result depends on, as plain data or frames. The step reruns when this changes."""
    run: Callable[[Batch], Tables]
    """Gives tables of `schemas/tables/`, with `event_id`. It must be picklable, to run on a cluster."""

    def tables_of(self, earlier: str) -> list[str]:
        """Which tables of an earlier step this one reads."""
        wanted = (read.split(".") for read in self.reads)
        return [table for step, table in wanted if step in ("*", earlier.split(":")[0])]
