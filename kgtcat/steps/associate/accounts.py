"""Each report in one row: who gave it, how old it is, and where and when it puts its event."""

import polars as pl

from kgtcat.inputs import Inputs
from kgtcat.steps.associate.pairing import seconds
from kgtcat.steps.readings import Weighting
from kgtcat.steps.stations import with_positions

FIRST_PICK_DELAY_S = 60.0
"""The longest that a first pick is taken to follow its origin, where the picks cannot be located."""
CRUSTAL_KM_S = 6.0
"""Turns the error of a location into that of its origin time."""
_HYPOCENTRE = ["latitude", "longitude", "depth_km"]


def own_best(origins: pl.DataFrame) -> pl.DataFrame:
    """Each report's best origin: one with an epicentre, then the one that its file prefers, then the last."""
    ranked = origins.sort(
        pl.col("latitude").is_not_null() & pl.col("longitude").is_not_null(),
        pl.col("preferred").fill_null(False),
        maintain_order=True,
    )
    return ranked.unique("report_id", keep="last", maintain_order=True)


def accounts(inputs: Inputs, origins: pl.DataFrame) -> pl.DataFrame:
    """The reports that hold an origin or a pick, oldest first.

    The origin time is from `from_s` to `to_s`. A bare report is a block of picks that names no event.
    """
    index = pl.concat([inputs.snapshot(name).index for name in ("picks", "origins")]).drop_nulls("report_id")
    known = index.sort("batch", maintain_order=True).unique("report_id", keep="first", maintain_order=True)
    best = own_best(origins).select("report_id", "time", *_HYPOCENTRE, "time_precision_s", has_origin=True)
    reports = (
        known.select("report_id", "agency", "source_id", "commit_id")
        .join(inputs.snapshot("picks").pick_counts, "report_id", "left", maintain_order="left")
        .join(best, "report_id", "left", maintain_order="left")
        .filter(pl.col("has_origin") | (pl.col("n_picks") > 0))
    )
    # A coarse time may have been cut or rounded.
    precision_s, first_pick_s = pl.col("time_precision_s").fill_null(0), seconds("first_pick_time")
    return reports.with_columns(
        pl.col("n_picks").fill_null(0),
        from_s=pl.coalesce(seconds("time") - precision_s / 2, first_pick_s - FIRST_PICK_DELAY_S),
        to_s=pl.coalesce(seconds("time") + precision_s, first_pick_s),
        is_timed=pl.col("time").is_not_null(),
        is_bare=pl.col("source_id").is_null() & pl.col("has_origin").is_null(),
        error_km=pl.lit(None, pl.Float64),
    ).with_row_index("age")


def report_readings(inputs: Inputs, picks: pl.DataFrame, stations: pl.DataFrame) -> pl.DataFrame:
    """Logged picks as readings, with each report as an event of its own."""
    picks = with_positions(picks, stations).with_columns(event_id="report_id", pick_id="report_id")
    return Weighting.of(inputs.settings).readings(picks.sort("event_id", "time", "station", "phase"))


def with_own_locations(
    reports: pl.DataFrame, wanted: pl.Series, inputs: Inputs, stations: pl.DataFrame
) -> pl.DataFrame:
    """The reports, with those wanted that have picks but no epicentre placed by their picks."""
    lacking = pl.col("latitude").is_null() & (pl.col("n_picks") > 0)
    ids = reports.filter(lacking, pl.col("report_id").is_in(wanted.implode()))["report_id"]
    if ids.is_empty():
        return reports
    from kgtcat.steps.locator import LOCATED, Locator  # Most builds never need numba this early.

    locator, placed = Locator.of(inputs), []
    doubt_s = (pl.col("ellipse_major_km") / CRUSTAL_KM_S).clip(0, FIRST_PICK_DELAY_S).fill_null(0)
    span = {"from_s": seconds("time") - doubt_s, "to_s": seconds("time") + doubt_s}
    for picks in inputs.snapshot("picks").picks_in_turn(ids):
        readings = report_readings(inputs, picks, stations)
        events = locator.locate(readings).events.filter(pl.col("status") == LOCATED)
        placed.append(
            events.select(
                *_HYPOCENTRE, report_id="event_id", is_timed=True, error_km="ellipse_major_km", **span
            )
        )
        # Picks too few to locate still put the event near the station that felt it first.
        first = readings.drop_nulls(["station_latitude", "time"]).unique("report_id", keep="first")
        first = first.join(placed[-1], "report_id", "anti")
        placed.append(first.select("report_id", latitude="station_latitude", longitude="station_longitude"))
    return reports.update(pl.concat(placed, how="diagonal"), on="report_id")
