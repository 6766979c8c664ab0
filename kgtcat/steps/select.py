"""The steps that measure what criteria see: one for each distinct selection of picks.

A level vouches only for an epicentre located from the selected picks, so that selection is located anew.
"""

from functools import partial

import numpy as np
import polars as pl
import pyarrow as pa

from kgtcat.criteria import Selection
from kgtcat.inputs import Inputs
from kgtcat.schema import table_schema
from kgtcat.seismo.arrays import FloatArray, IntArray
from kgtcat.seismo.geodesy import distance_azimuth
from kgtcat.seismo.geometry import Geometry, measure_geometry
from kgtcat.steps.base import Batch, Step, Tables
from kgtcat.steps.locate import batch_readings, locator_key, origins_and_arrivals
from kgtcat.steps.locator import LOCATED, LOCATOR_COLUMNS, Locator, geometry_figures
from kgtcat.steps.readings import event_offsets, selected

_POSITION = ["latitude", "longitude", "depth_km"]


def plan(inputs: Inputs) -> list[Step]:
    locator, key = Locator.of(inputs), locator_key(inputs)
    return [
        Step(
            f"select:{selection.label}",
            ("picks.picks", "reports.events", "reports.origins", "locate.origins"),
            key,
            partial(_select, selection, locator, inputs.settings["agency"]),
        )
        for selection in dict.fromkeys(criteria.selection for criteria in inputs.criteria)
    ]


def _select(selection: Selection, locator: Locator, agency: str, batch: Batch) -> Tables:
    bulletin = batch["origins"].filter("preferred")
    readings = batch_readings(batch, locator)
    is_placed = pl.col("station_status").is_null()
    placed = readings.select(pl.col("event_id").filter(is_placed).rle().struct["value"]).to_series().implode()
    from_bulletin = _reported_figures(
        batch["events"].filter(~pl.col("event_id").is_in(placed)), bulletin, selection
    )
    tables = {"geometries": table_schema("geometries").empty()}
    if from_bulletin.height < batch["events"].height:
        readings = readings.filter(pl.col("event_id").is_in(placed)) if from_bulletin.height else readings
        if selection.around_bulletin:
            tables = _around_bulletin(readings, bulletin, selection)
        else:
            tables = _located_anew(readings, batch["origins"], selection, locator, agency)
    geometries = table_schema("geometries").concat([tables["geometries"], from_bulletin])
    return tables | {"geometries": geometries.with_columns(selection=pl.lit(selection.label))}


def _reported_figures(events: pl.DataFrame, bulletin: pl.DataFrame, selection: Selection) -> pl.DataFrame:
    """Events without picks at known stations are graded on what their bulletin says."""
    reported = events.select("event_id").join(bulletin, "event_id", "left", maintain_order="left")
    status = (
        pl.when(pl.col("origin_id").is_null())
        .then(pl.lit("no picks at known stations, and no bulletin"))
        .when(pl.col("latitude").is_null() | pl.col("longitude").is_null())
        .then(pl.lit("the bulletin gives no epicentre"))
        .when(selection.restricts_distance)
        .then(pl.lit("the bulletin's figures cover all distances, and these criteria only some"))
    )
    reported = reported.with_columns(
        status=status, graded_on=pl.when(pl.col("origin_id").is_not_null()).then(pl.lit("bulletin"))
    )
    known = (
        pl.when(pl.col("status").is_null()).then(pl.exclude("event_id", "status", "graded_on")).name.keep()
    )
    return reported.with_columns(known)


def _located_anew(
    readings: pl.DataFrame, origins: pl.DataFrame, selection: Selection, locator: Locator, agency: str
) -> Tables:
    use = selected(readings, selection)
    kept = use.clone().scatter(event_offsets(readings)[:-1], True)  # Each event keeps a row, for its status.
    readings, use = readings.select(LOCATOR_COLUMNS).filter(kept), use.filter(kept)
    located = locator.within(selection).locate(readings, use)
    graded, arrivals = origins_and_arrivals(located, f"graded/{selection.label}", "graded", agency)
    measured = located.events.hstack(site_lists(located.geometry)).filter(pl.col("status") == LOCATED)
    geometries = [measured.with_columns(graded["origin_id"], status=None)]
    failed = located.events.filter(pl.col("status") != LOCATED).select("event_id", "status")
    if failed.height:
        rows = readings["event_id"].is_in(failed["event_id"].implode())
        geometries.append(
            _at_best(readings.filter(rows), use.filter(rows), origins, selection).hstack(failed[:, 1:])
        )
    return {
        "origins": graded.with_columns(selection=pl.lit(selection.label)),
        "graded_arrivals": arrivals.drop("reason").filter("used"),
        "geometries": pl.concat(geometries, how="diagonal_relaxed").with_columns(graded_on=pl.lit("picks")),
    }


def _at_best(
    readings: pl.DataFrame, use: pl.Series, origins: pl.DataFrame, selection: Selection
) -> pl.DataFrame:
    """Figures for a selection that cannot be located: around another origin, else only its counts."""
    known = origins.filter((pl.col("origin_kind") == "located") | pl.col("preferred")).drop_nulls(
        _POSITION[:2]
    )
    centres = _origins_in_order(readings, known.sort("origin_kind").unique("event_id", keep="last"))
    figures = measure_around(readings, use, centres, selection)
    events = readings.with_columns(use=use).group_by("event_id", maintain_order=True)
    counts = events.agg(n_picks=pl.col("use").sum(), n_stations=pl.col("station").filter("use").n_unique())
    only_counts = counts.filter(centres["origin_id"].is_null())
    rows = table_schema("geometries").concat(
        [figures.filter(centres["origin_id"].is_not_null()), only_counts]
    )
    return centres.select("event_id").join(rows.drop("status"), "event_id", maintain_order="left")


def _around_bulletin(readings: pl.DataFrame, bulletin: pl.DataFrame, selection: Selection) -> Tables:
    centres = _origins_in_order(readings, bulletin.drop_nulls(_POSITION[:2]))
    figures = measure_around(readings, selected(readings, selection), centres, selection)
    figures = figures.hstack(centres.select("origin_id", "depth_km", "rms_s", "seh_km", "sez_km"))
    missing = centres.filter(pl.col("origin_id").is_null()).select(
        "event_id", status=pl.lit("no bulletin's epicentre")
    )
    measured = figures.drop_nulls("origin_id").with_columns(
        graded_on=pl.lit("picks around the bulletin's origin")
    )
    return {"geometries": table_schema("geometries").concat([measured, missing])}


def _origins_in_order(readings: pl.DataFrame, origins: pl.DataFrame) -> pl.DataFrame:
    return readings.select(pl.col("event_id").unique(maintain_order=True)).join(
        origins, "event_id", "left", maintain_order="left"
    )


def measure_around(
    readings: pl.DataFrame, use: pl.Series, centres: pl.DataFrame, selection: Selection
) -> pl.DataFrame:
    offsets = event_offsets(readings)
    epicentres = np.repeat(centres.select(_POSITION[:2]).to_numpy(), np.diff(offsets), axis=0)
    stations = readings.select("station_latitude", "station_longitude").to_numpy()
    distance_km, azimuth_deg = distance_azimuth(*epicentres.T, *stations.T)
    in_range = (distance_km >= (selection.min_distance_km or 0)) & (
        distance_km <= (selection.max_distance_km or np.inf)
    )
    geometry = measure_geometry(
        offsets, distance_km, azimuth_deg, use.to_numpy() & in_range, readings["is_s"].to_numpy()
    )
    return centres.select("event_id").hstack(geometry_figures(geometry)).hstack(site_lists(geometry))


def site_lists(geometry: Geometry) -> pl.DataFrame:
    pair_offsets = np.searchsorted(np.flatnonzero(geometry.site_has_pair), geometry.site_offsets)
    return pl.DataFrame(
        {
            "site_distances_km": _lists(geometry.site_distance_km, geometry.site_offsets),
            "site_azimuths_deg": _lists(geometry.site_azimuth_deg, geometry.site_offsets),
            "pair_distances_km": _lists(geometry.site_distance_km[geometry.site_has_pair], pair_offsets),
        }
    )


def _lists(values: FloatArray, offsets: IntArray) -> pl.Series:
    # Given NumPy arrays, PyArrow would import pandas.
    return pl.Series(
        pa.LargeListArray.from_arrays(*(pl.Series(part).to_arrow() for part in (offsets, values)))
    )
