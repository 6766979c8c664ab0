"""The step that gives each event its row: its best origin, and the smallest level that it earns."""

import polars as pl

from kgtcat.conditions import METRICS
from kgtcat.criteria import level_text
from kgtcat.inputs import Inputs
from kgtcat.seismo.geodesy import distance_azimuth
from kgtcat.steps.base import Batch, Step, Tables
from kgtcat.steps.grade import event_magnitudes

BLAST_LOG = "blast_log"
_PLACE = ["origin_id", "origin_kind", "time", "latitude", "longitude", "depth_km"]
_ELLIPSE = ["ellipse_major_km", "ellipse_minor_km", "ellipse_azimuth_deg"]
_FIGURES = [*(name for name in METRICS if name not in ("depth_km", "magnitude")), "quality"]


def plan(inputs: Inputs) -> list[Step]:
    origins = ("reports.origins", "locate.origins", "select.origins")
    reads = ("reports.events", *origins, "locate.locations", "grade.grades", "magnitude.magnitudes")
    return [Step("catalog", reads, None, _catalog)]


def best_levels(events: pl.DataFrame, grades: pl.DataFrame) -> pl.DataFrame:
    """Each event's smallest level. On a tie the blast log wins, and then the criteria named first."""
    logged = events.drop_nulls("blast_gt_km").select(
        "event_id",
        gt_km="blast_gt_km",
        gt_basis=pl.lit(BLAST_LOG),
        gt_origin_id=pl.col("event_id") + f"/{BLAST_LOG}",
    )
    passed = grades.filter(pl.col("outcome") == "pass")
    passed = passed.select("event_id", gt_km="level_km", gt_basis="criteria", gt_origin_id="origin_id")
    levels = pl.concat([logged, passed], how="vertical_relaxed").sort("gt_km", maintain_order=True)
    return levels.unique("event_id", keep="first").with_columns(gt_level=level_text(pl.col("gt_km")))


def _seismic(origins: pl.DataFrame) -> pl.DataFrame:
    located = origins.filter(pl.col("origin_kind") == "located")
    return pl.concat([located, origins.filter("preferred")]).unique("event_id", keep="first")


def best_origins(origins: pl.DataFrame) -> pl.DataFrame:
    """Each event's origin from its blast log, else the located one, else the bulletin's."""
    seismic = _seismic(origins)
    # A log kept to the minute says where; the picks say when.
    solved = seismic.select(
        "event_id", solved_time="time", solved_precision_s=pl.col("time_precision_s").fill_null(0)
    )
    is_finer = (pl.col("time_precision_s") >= 1) & (pl.col("solved_precision_s") < pl.col("time_precision_s"))
    blasts = origins.filter(pl.col("origin_kind") == BLAST_LOG).join(solved, "event_id", "left")
    blasts = blasts.with_columns(time=pl.coalesce(pl.when(is_finer).then("solved_time"), "time"))
    best = pl.concat([frame.select("event_id", *_PLACE, *_ELLIPSE) for frame in (blasts, seismic)])
    return best.unique("event_id", keep="first")


def _catalog(batch: Batch) -> Tables:
    origins, kind = batch["origins"], pl.col("origin_kind")
    positions = origins.select("origin_id", "latitude", "longitude")
    rows = batch["events"].drop("magnitude", "magnitude_type")
    for part in (
        best_origins(origins),
        _seismic(origins).select(
            "event_id", *_FIGURES, solved_latitude="latitude", solved_longitude="longitude"
        ),
        event_magnitudes(batch),
        best_levels(batch["events"], batch["grades"]),
        batch["locations"],
    ):
        rows = rows.join(part, "event_id", "left", maintain_order="left")
    rows = rows.join(
        positions, left_on="gt_origin_id", right_on="origin_id", how="left", maintain_order="left"
    )
    rows = rows.with_columns(
        gt_offset_km=_distance_km(rows, "latitude_right", "longitude_right"),
        mislocation_km=pl.when(kind == BLAST_LOG).then(
            _distance_km(rows, "solved_latitude", "solved_longitude")
        ),
        status=pl.col("status").fill_null("no picks"),
    )
    return {"catalog": rows}


def _distance_km(rows: pl.DataFrame, latitude: str, longitude: str) -> pl.Series:
    return pl.Series(
        distance_azimuth(*rows.select("latitude", "longitude", latitude, longitude).to_numpy().T)[0]
    )
