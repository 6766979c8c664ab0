"""The events of a report, and what their panels show."""

import polars as pl

from kgtcat.publish.report.packing import Columns, columns, rounded
from kgtcat.warehouse.versions import Version

_LISTED = (
    "event_id, time, latitude, longitude, depth_km, origin_kind, magnitude, magnitude_type, event_type, "
    "n_picks, n_stations, gap_deg, secondary_gap_deg, nearest_km, rms_s, seh_km, sez_km, quality, gt_km, "
    "gt_level, gt_basis, gt_offset_km, mislocation_km, status, ellipse_major_km, ellipse_minor_km, "
    "ellipse_azimuth_deg, agency, simulated, first_pick_time, comment, label, p_explosion"
)
_ORIGIN = (
    "event_id, origin_id, origin_kind, agency, method, selection, latitude, longitude, depth_km, "
    "depth_fixed, ellipse_major_km, ellipse_minor_km, ellipse_azimuth_deg"
)
_ARRIVAL = "event_id, origin_id, distance_km, network, station, phase, azimuth_deg, residual_s"

_BESIDE_CATALOG = """
SELECT event_id, comment, label, p_explosion
FROM (SELECT event_id, min(comment) AS comment FROM origins WHERE preferred GROUP BY ALL)
FULL JOIN discrimination USING (event_id)
"""
_DETAIL_ROWS = """
SELECT event_id, count(*) AS detail_rows FROM (
    SELECT event_id FROM arrivals UNION ALL SELECT event_id FROM graded_arrivals
    UNION ALL SELECT event_id FROM grade_clauses UNION ALL SELECT event_id FROM origins
) GROUP BY ALL
"""
_ARRIVALS = f"""
SELECT * FROM (
    SELECT {_ARRIVAL}, used, reason FROM arrivals
    UNION ALL SELECT {_ARRIVAL}, weight > 0, NULL FROM graded_arrivals
) WHERE event_id IN (FROM wanted) ORDER BY ALL
"""


def by_importance(events: pl.DataFrame, noteworthy: pl.Series) -> pl.DataFrame:
    """The noteworthy events first, then the best levels, then the newest."""
    is_noteworthy, time = (
        pl.col("event_id").is_in(noteworthy.implode()),
        pl.coalesce("time", "first_pick_time"),
    )
    return events.sort(
        is_noteworthy, "gt_km", time, "event_id", descending=[True, False, True, False], nulls_last=True
    )


def listed(version: Version, events: pl.DataFrame) -> Columns:
    """A row for the table and the map per event, oldest first."""
    rows = events.join(version.sql(_BESIDE_CATALOG), "event_id", "left")
    rows = rows.sort(pl.coalesce("time", "first_pick_time"), "event_id", nulls_last=True)
    rows = rows.with_columns(first_pick_time=pl.when(pl.col("time").is_null()).then("first_pick_time"))
    return columns(rows.select(_LISTED.split(", ")))


def with_room_for_detail(version: Version, events: pl.DataFrame, most_rows: int) -> pl.DataFrame:
    """As many of the first events as have no more than so many rows of detail between them."""
    costs = events.select("event_id").join(
        version.sql(_DETAIL_ROWS), "event_id", "left", maintain_order="left"
    )
    return events.filter(costs["detail_rows"].fill_null(0).cum_sum() <= most_rows)


def details(version: Version, events: pl.DataFrame) -> dict[str, Columns]:
    """Origins, arrivals and grades. The many rows of an origin or a grade are lists in one row."""
    wanted = events.select("event_id")
    origins = version.table("origins", wanted["event_id"]).select(_ORIGIN.split(", "))
    origins = origins.with_columns(
        shown=pl.col("origin_id").is_in(events["origin_id"].drop_nulls().implode()),
        vouched=pl.col("origin_id").is_in(events["gt_origin_id"].drop_nulls().implode()),
    )
    arrivals = rounded(version.sql(_ARRIVALS, wanted=wanted))
    arrivals = arrivals.group_by("event_id", "origin_id", maintain_order=True).all()
    clauses = version.table("grade_clauses", wanted["event_id"])
    clauses = clauses.group_by("event_id", "criteria").agg("clause", "observed", outcomes="outcome")
    grades = version.table("grades", wanted["event_id"])
    grades = grades.select("event_id", "criteria", "outcome", "origin_id", "graded_on", "reason")
    grades = grades.join(clauses, ["event_id", "criteria"], "left", maintain_order="left")
    return {"origins": columns(origins), "arrivals": columns(arrivals), "grades": columns(grades)}
