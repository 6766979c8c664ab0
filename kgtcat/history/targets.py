"""Which logged records a user means by an event's id, a station's code or a shot's id."""

from dataclasses import dataclass

import polars as pl

from kgtcat.log.replay import Snapshot
from kgtcat.warehouse.versions import Shelf

_MEMBERS = """
SELECT request, report_id, reports.agency, preference, reports.event_id
FROM requests
LEFT JOIN event_aliases ON alias = requests.event_id
JOIN reports ON reports.event_id = coalesce(event_aliases.event_id, requests.event_id)
"""


@dataclass(frozen=True)
class Targets:
    shelf: Shelf
    snapshot: Snapshot

    def reports(self, requests: pl.DataFrame) -> pl.DataFrame:
        """Each request's reports: its event's in the newest version, else the one with that id."""
        known = self.snapshot.index.select("report_id", "agency").unique()
        found = requests.select(
            "request", report_id="event_id", preference=pl.lit(1, pl.Int64), event_id="event_id"
        )
        found = found.join(known, "report_id")
        if version := self.shelf.newest():
            built = version.sql(_MEMBERS, requests=requests.select("request", "event_id"))
            built = built.join(known, "report_id", "semi").select(found.columns).cast(found.schema)
            found = pl.concat([built, found.join(built, "request", "anti")])
        return _narrowed(found, requests, ["agency"]).sort("request", "preference", "report_id")

    def of_reports(self, record_type: str, reports: pl.DataFrame) -> pl.DataFrame:
        """The records of these reports that hold, numbered in `row`."""
        ids = reports["report_id"].unique()
        if record_type == "picks":
            return self.snapshot.picks(ids).with_row_index("row")
        return (
            self.snapshot.records(record_type)
            .filter(pl.col("report_id").is_in(ids.implode()))
            .with_row_index("row")
        )

    def match(self, record_type: str, requests: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
        """Records that hold, and the pairs of `request` and `row` that fit, the likeliest first."""
        if record_type == "picks":
            standing, options = self._picks(requests)
        elif "event_id" in requests:
            reports = self.reports(requests)
            standing = self.of_reports(record_type, reports)
            options = reports.select("request", "report_id", "preference").join(standing, "report_id")
            preferred = pl.col("preferred").fill_null(False) if "preferred" in options else pl.lit(False)
            options = options.sort("preference", ~preferred, "row", descending=[False, False, True])
        else:
            key = "station" if record_type == "stations" else "shot_id"
            standing = self.snapshot.records(record_type).with_row_index("row")
            options = requests.select("request", key).join(standing, key)
        options = _narrowed(
            options, requests, ["station", "phase", "network", "location", "channel", "agency"]
        )
        if "at" in requests:
            at = pl.col("at")
            then = (pl.col("start") <= at).fill_null(True) & (at < pl.col("end")).fill_null(True)
            then = (
                (pl.col("time") - at).abs() < pl.duration(milliseconds=1) if record_type == "picks" else then
            )
            options = options.join(requests.select("request", "at"), "request", maintain_order="left")
            options = options.filter(at.is_null() | then)
        return standing, options.select("request", "row")

    def _picks(self, requests: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
        reports, loose = self.reports(requests.drop("agency")), self.snapshot.loose_picks()
        standing = pl.concat([self.snapshot.picks(reports["report_id"].unique()), loose]).with_row_index(
            "row"
        )
        options = [reports.select("request", "report_id").join(standing, "report_id")]
        if loose.height and (version := self.shelf.newest()):
            attached = version.table("picks", requests["event_id"]).filter(pl.col("report_id").is_null())
            key = ["station", "phase", "time"]
            wanted = (
                requests.select("request", "event_id")
                .join(attached, "event_id")
                .select("request", *key)
                .unique()
            )
            options.append(wanted.join(standing.filter(pl.col("report_id").is_null()), key))
        return standing, pl.concat(options, how="diagonal")


def _narrowed(options: pl.DataFrame, requests: pl.DataFrame, names: list[str]) -> pl.DataFrame:
    """The options that agree with their request in each of these that it gives."""
    for name in (name for name in names if name in requests and name in options):
        wanted = requests.select("request", wanted=name)
        options = options.join(wanted, "request", maintain_order="left")
        options = options.filter(pl.col("wanted").is_null() | (pl.col(name) == pl.col("wanted"))).drop(
            "wanted"
        )
    return options
