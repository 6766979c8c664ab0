"""The two steps that every build starts with: each event's picks, and what its reports say."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from kgtcat.inputs import SIMULATED_AGENCY, Inputs
from kgtcat.schema import table_schema
from kgtcat.steps.associate.accounts import own_best
from kgtcat.steps.associate.events import Association
from kgtcat.steps.base import Tables
from kgtcat.steps.catalog import BLAST_LOG
from kgtcat.steps.stations import with_positions
from kgtcat.storage import digest

DEFAULT_BLAST_GT_KM = 1.0
_PLACE = ["source_file", "source_line"]


def content_hashes(frames: list[pl.DataFrame], name: str) -> pl.DataFrame:
    """Per event, a hash of its rows in these frames."""
    rows = pl.concat(frame.select("event_id", row=frame.hash_rows()) for frame in frames)
    # A sum of the rows' hashes, cut to leave room for the carry, does not depend on their order.
    return rows.group_by("event_id").agg((pl.col("row") // 2**20).sum().reinterpret(signed=True).alias(name))


@dataclass(frozen=True)
class Gatherer:
    inputs: Inputs
    association: Association

    @cached_property
    def members(self) -> pl.DataFrame:
        return self.association.reports.select("report_id", "event_id", "preference", "place")

    def fingerprints(self) -> pl.DataFrame:
        """Per event: `n_picks`, and hashes of its `reports` and of the `sources` of its picks."""
        reports, loose = self.association.reports, self.association.loose_picks.drop_nulls("event_id")
        with_picks = reports.filter(pl.col("n_picks") > 0)
        stations = digest(self.inputs.snapshot("stations").signature("stations"))
        revisions = with_picks.select("event_id", "report_id", "revision", "preference")
        sources = [frame.with_columns(stations=pl.lit(stations)) for frame in (revisions, loose)]
        counts = pl.concat(
            [with_picks.select("event_id", "n_picks"), loose.select("event_id", n_picks=pl.lit(1, pl.Int64))]
        )
        prints = self.association.event_ids.to_frame()
        for part in (
            counts.group_by("event_id").agg(pl.col("n_picks").sum()),
            content_hashes(sources, "sources"),
            content_hashes(list(self.reports.values()), "reports"),
        ):
            prints = prints.join(part, "event_id", "left", maintain_order="left")
        return prints.fill_null(0)

    def picks(self, event_ids: pl.Series) -> pl.DataFrame:
        """The table `picks` for these events, each one's rows together, its preferred report's first."""
        wanted = pl.col("event_id").is_in(event_ids.implode())
        members = self.members.filter(wanted)
        logged = self.inputs.snapshot("picks").picks(members["report_id"])
        # Only the key goes through the join, which copies every column that it is given.
        owners = logged.select("report_id").join(members, "report_id", "left", maintain_order="left")
        logged = logged.hstack(owners.select("event_id", "place"))
        loose = self.association.loose_picks.filter(wanted)
        order = ["place", "time", "station", "phase", "commit_id", "source_line"]
        if loose.height:
            logged, order = pl.concat([logged, loose], how="diagonal"), ["event_id", *order]
        return self._placed(_sorted(logged, order))

    def unattached_picks(self) -> pl.DataFrame:
        return self._placed(self.association.loose_picks.filter(pl.col("event_id").is_null()))

    def _placed(self, picks: pl.DataFrame) -> pl.DataFrame:
        report = pl.coalesce("report_id", pl.col("time").dt.to_string("%Y%m%dT%H%M%S%.f"), pl.lit("undated"))
        code = pl.concat_str("network", "station", separator=".", ignore_nulls=True)
        picks = picks.with_columns(
            pick_id=pl.concat_str(report, code, "phase", "method", separator="/", ignore_nulls=True)
        )
        return table_schema("picks").conform(
            with_positions(_numbered(picks, "pick_id"), self.association.stations)
        )

    @cached_property
    def reports(self) -> Tables:
        """The tables `events`, `origins` and `magnitudes`, for every event."""
        logged = (
            self.association.origins.with_row_index("row")
            .join(self.members, "report_id")
            .sort("place", "row")
        )
        best = own_best(logged).sort(pl.col("latitude").is_null() | pl.col("longitude").is_null(), "place")
        bulletin = logged.with_columns(
            origin_id=pl.col("report_id") + "/bulletin",
            origin_kind=pl.lit("bulletin"),
            preferred=pl.col("row").is_in(best.unique("event_id", keep="first")["row"].implode()),
        )
        blasts = self.association.blasts.drop_nulls("event_id").with_columns(
            origin_id=pl.col("event_id") + f"/{BLAST_LOG}",
            origin_kind=pl.lit(BLAST_LOG),
            time_precision_s="time_span_s",
            comment="site",
        )
        ranked = bulletin.sort(~pl.col("preferred"), "place", maintain_order=True)
        further = self.inputs.records("magnitudes").join(self.members, "report_id", maintain_order="left")
        magnitudes = (
            table_schema("magnitudes").concat([ranked.drop("n_stations"), further]).drop_nulls("magnitude")
        )
        return {
            "events": self._events(ranked, magnitudes, blasts),
            "origins": table_schema("origins").concat([_numbered(bulletin, "origin_id"), blasts]),
            "magnitudes": magnitudes.with_columns(method=pl.lit("reported")),
        }

    def _events(self, bulletin: pl.DataFrame, magnitudes: pl.DataFrame, blasts: pl.DataFrame) -> pl.DataFrame:
        reports, loose = self.association.reports, self.association.loose_picks
        corrected = (
            self.inputs.records("event_types").join(self.members, "report_id").sort(-pl.col("order"), "place")
        )
        types = [corrected, bulletin, blasts.with_columns(event_type=pl.lit("explosion"))]
        voices = pl.concat(
            [reports, blasts, loose.with_columns(first_pick_time="time")], how="diagonal_relaxed"
        )
        events = self.association.event_ids.to_frame()
        for part in (
            _first([reports, blasts], ["agency"]),
            _first(types, ["event_type"]),
            _first([magnitudes], ["magnitude", "magnitude_type"]),
            _first([bulletin, blasts], _PLACE),
            blasts.select("event_id", "shot_id", blast_gt_km=pl.col("gt_km").fill_null(DEFAULT_BLAST_GT_KM)),
            voices.group_by("event_id").agg(
                pl.col("first_pick_time").min(), simulated=(pl.col("agency") == SIMULATED_AGENCY).any()
            ),
        ):
            events = events.join(part, "event_id", "left", maintain_order="left")
        return table_schema("events").conform(events)


def _first(frames: list[pl.DataFrame], columns: list[str]) -> pl.DataFrame:
    """Each event's first row that gives the first of these columns."""
    rows = pl.concat(frame.select("event_id", *columns) for frame in frames)
    return rows.drop_nulls(columns[0]).unique("event_id", keep="first")


def _sorted(rows: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    """As `sort`, without moving the columns that hold no value: among picks, most."""
    empty = [column for column in rows.iter_columns() if not column.count() and column.name not in by]
    return rows.drop(column.name for column in empty).sort(by, nulls_last=True).hstack(empty)


def _numbered(rows: pl.DataFrame, name: str) -> pl.DataFrame:
    """The rows with #2, #3, … after each repeat of an id."""
    if rows[name].hash().n_unique() == rows.height:
        return rows
    repeat = pl.int_range(1, pl.len() + 1).over(name)
    return rows.with_columns(
        pl.when(repeat == 1).then(name).otherwise(pl.format("{}#{}", name, repeat)).alias(name)
    )
