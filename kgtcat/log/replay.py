"""What the log says at one position: its records, less those superseded, retracted or reverted."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import polars as pl

from kgtcat.log.commits import Commit, Draft, Log, Part
from kgtcat.schema import Schema, record_schema
from kgtcat.storage import scan

FILES_PER_COMMIT = 10**8
REPORTS_PER_READ = 20_000
SAME_SITE_DEG = 0.01


@dataclass(frozen=True)
class Snapshot:
    """Frames from here carry `commit_id`, and `order`, which grows with each file that was logged."""

    log: Log
    commits: list[Commit]
    locate: Callable[[Path], Path] = Path

    @classmethod
    def at(cls, log: Log, last: int | None = None) -> "Snapshot":
        return cls(log, log.commits(last))

    @classmethod
    def with_draft(cls, draft: Draft) -> "Snapshot":
        return cls(draft.log, [*draft.earlier, draft.commit], draft.staging.locate)

    @property
    def position(self) -> int:
        return len(self.commits)

    @cached_property
    def active(self) -> list[Commit]:
        """The commits that no standing revert undoes."""
        undone: set[int | None] = set()
        for commit in reversed(self.commits):
            if commit.number not in undone:
                undone.add(commit.reverts)
        return [commit for commit in self.commits if commit.number not in undone]

    def parts(self, record_type: str) -> list[tuple[Commit, Part]]:
        return [(commit, part) for commit in self.active for part in commit.parts if part.type == record_type]

    def signature(self, record_type: str) -> list[tuple[int, str]]:
        """Equal in two snapshots only if their records of this type are."""
        return [(commit.number, part.sha256) for commit, part in self.parts(record_type)]

    def read(
        self, record_type: str, parts: Iterable[tuple[Commit, Part]], where: pl.Expr | None = None
    ) -> pl.DataFrame:
        """Every record in these parts, whether it still holds or not."""
        schema = record_schema(record_type)
        stamps = {"commit_id": pl.Int64(), "order": pl.Int64(), "batch": pl.Int64()}
        frames = []
        for commit, part in parts:
            stored = scan(self.locate(self.log.part_path(part)))
            stored = stored if where is None else stored.filter(where)
            frames.append(
                stored.select(
                    *schema.select(stored.collect_schema().names()),
                    commit_id=pl.lit(commit.number, pl.Int64),
                    order=pl.lit(commit.number * FILES_PER_COMMIT + part.file, pl.Int64),
                    batch=pl.lit(commit.number * FILES_PER_COMMIT + part.batch, pl.Int64),
                )
            )
        return pl.concat(frames).collect() if frames else pl.DataFrame(schema=schema.dtypes | stamps)

    def records(self, record_type: str) -> pl.DataFrame:
        """The records of one type that hold. For picks, which can be very many, see `picks`."""
        return standing(self.read(record_type, self.parts(record_type)), record_schema(record_type))

    @cached_property
    def index(self) -> pl.DataFrame:
        """One row for each report in each batch that touches it."""
        return self.read("reports", self.parts("reports"))

    def picks(self, report_ids: pl.Series) -> pl.DataFrame:
        wanted = pl.col("report_id").is_in(report_ids.implode())
        return standing(self._read_picks(wanted), record_schema("picks"))

    def picks_in_turn(self, report_ids: pl.Series) -> Iterator[pl.DataFrame]:
        for start in range(0, len(report_ids), REPORTS_PER_READ):
            yield self.picks(report_ids.slice(start, REPORTS_PER_READ))

    def loose_picks(self) -> pl.DataFrame:
        """The picks that came without an event. Their time stands in for the report in their key."""
        loose = self._read_picks(pl.col("report_id").is_null())
        keyed = loose.with_columns(report_id=pl.col("time").cast(pl.String))
        return standing(keyed, record_schema("picks")).with_columns(report_id=pl.lit(None, pl.String))

    def _read_picks(self, wanted: pl.Expr) -> pl.DataFrame:
        batches = set(self.index.filter(wanted, pl.col("n_picks") > 0)["batch"].unique())
        parts = [
            (commit, part)
            for commit, part in self.parts("picks")
            if commit.number * FILES_PER_COMMIT + part.batch in batches
        ]
        return self.read("picks", parts, wanted)

    @cached_property
    def pick_counts(self) -> pl.DataFrame:
        """Per report with picks: `n_picks`, `first_pick_time`, and a `revision` that changes with them."""
        touches = self.index.filter(pl.col("report_id").is_not_null(), pl.col("n_picks") > 0)
        logged = touches.group_by("report_id", maintain_order=True).agg(
            pl.col("n_picks").sum(),
            pl.col("first_pick_time").min(),
            revision=pl.col("batch").hash().bitwise_xor(),
            revised=(pl.col("order").n_unique() > 1) | pl.col("retracted").fill_null(False).any(),
        )
        counts = [logged.filter(~pl.col("revised")).drop("revised")]
        for picks in self.picks_in_turn(logged.filter("revised")["report_id"]):
            counted = picks.group_by("report_id", maintain_order=True).agg(
                n_picks=pl.len().cast(pl.Int64), first_pick_time=pl.col("time").min()
            )
            counts.append(counted.join(logged.select("report_id", "revision"), "report_id"))
        return pl.concat(counts)


def standing(records: pl.DataFrame, schema: Schema) -> pl.DataFrame:
    """Those records that no later file's record replaces or retracts. A file's own repeats all stand."""
    key, optional = schema.supersede, schema.supersede_where_given
    if key and records["order"].n_unique() > 1:
        contested = pl.col("order").min().over(key[0]) < pl.col("order").max().over(key[0])
        records = records.with_row_index("row")
        place = ["latitude", "longitude"] if schema.name == "stations" else []
        rivals = records.filter(contested).select("row", "order", *key, *optional, *place)
        if "network" in optional:  # hypoDD writes station CCO of network NC as NCCCO.
            joined = rivals.drop_nulls("network").with_columns(station=pl.col("network") + pl.col("station"))
            rivals = pl.concat([rivals, joined.with_columns(network=pl.lit(None, pl.String))])
        latest = rivals.group_by(*key, *optional, *place).agg(pl.col("order").max())
        agree = [(pl.col(name) == pl.col(f"{name}_right")).fill_null(True) for name in optional]
        if place:  # A code without a network means one that has it only if they stand together.
            near = pl.all_horizontal(
                (pl.col(name) - pl.col(f"{name}_right")).abs() <= SAME_SITE_DEG for name in place
            )
            agree.append(pl.col("network").eq_missing(pl.col("network_right")) | near.fill_null(True))
        beaten = rivals.join(latest, key, nulls_equal=True).filter(
            pl.col("order_right") > pl.col("order"), *agree
        )
        records = records.filter(~pl.col("row").is_in(beaten["row"].implode())).drop("row")
    if records["retracted"].any():
        records = records.filter(~pl.col("retracted").fill_null(False))
    return records.drop("batch")
