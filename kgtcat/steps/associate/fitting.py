"""Whether picks fit an origin that is known from elsewhere."""

import numpy as np
import polars as pl

from kgtcat.inputs import FALLBACK_MODEL, Inputs, built_in_models
from kgtcat.seismo.geodesy import distance_azimuth
from kgtcat.steps.associate.pairing import overlapping, seconds, with_distance
from kgtcat.steps.readings import Weighting
from kgtcat.steps.stations import with_positions

TOLERANCE_S = 1.5
TOLERANCE_SHARE = 0.05
"""Of the travel time, on top of the fixed tolerance: a model is seldom better."""
SLOWEST_KM_S = 2.5
USUAL_DEPTH_KM = 10.0
COARSEST_ORIGIN_S = 4.0
CLEAR_MARGIN = 0.5
TWINS_KM = 30.0


def implied_origin_times(readings: pl.DataFrame, inputs: Inputs) -> pl.DataFrame:
    """Readings beside a hypocentre (`latitude`, `longitude`, `depth_km`), with `implied_s` and `tolerance_s`."""
    from kgtcat.seismo.layered import travel_times  # Most builds never need numba this early.
    from kgtcat.steps.locator import layered_model

    model = inputs.model if inputs.model.record_type == "models" else built_in_models()[FALLBACK_MODEL]
    readings = readings.filter(pl.col("code") >= 0).drop_nulls(["station_latitude", "time"])
    ends = readings.select("latitude", "longitude", "station_latitude", "station_longitude").to_numpy().T
    depth_km = readings["depth_km"].fill_null(USUAL_DEPTH_KM).to_numpy()
    distance_km = distance_azimuth(*ends)[0]
    rays = travel_times(
        layered_model(model.rows),
        readings["code"].to_numpy(),
        distance_km,
        depth_km,
        readings["sensor_km"].to_numpy(),
    )
    return readings.with_columns(
        implied_s=seconds("time") - pl.Series(rays.time_s),
        tolerance_s=TOLERANCE_S + TOLERANCE_SHARE * rays.time_s,
    ).filter(np.isfinite(rays.time_s))


def _without_twins(events: pl.DataFrame) -> pl.DataFrame:
    """Of origins that picks cannot tell apart, as from two lists of one agency, the first takes them all."""
    ranked = events.with_row_index("rank")
    pairs = overlapping(ranked, ranked, TOLERANCE_S).filter(pl.col("rank") > pl.col("rank_right"))
    twins = with_distance(pairs).filter(pl.col("apart_km") <= TWINS_KM)
    return events.join(twins, "event_id", "anti", maintain_order="left")


def attach_loose_picks(
    picks: pl.DataFrame, events: pl.DataFrame, inputs: Inputs, stations: pl.DataFrame
) -> pl.DataFrame:
    """The picks with `event_id`: the one known origin that each fits, else NULL."""
    picks = picks.with_row_index("pick")
    known = events.filter("is_timed", pl.col("to_s") - pl.col("from_s") <= COARSEST_ORIGIN_S)
    known = known.drop_nulls("latitude")
    attached = pl.DataFrame(schema={"pick": pl.UInt32, "event_id": pl.String})
    if picks.height and known.height:
        known = _without_twins(known)
        alone = with_positions(picks, stations).with_columns(event_id=pl.col("pick").cast(pl.String))
        readings = Weighting.of(inputs.settings).readings(alone).drop("event_id")
        longest_s = inputs.settings["locate.max_distance_km"] / SLOWEST_KM_S
        spans = readings.with_columns(from_s=seconds("time") - longest_s, to_s=seconds("time"))
        hypocentre = ("event_id", "latitude", "longitude", "depth_km")
        pairs = overlapping(spans, known.select("from_s", "to_s", *hypocentre), TOLERANCE_S)
        pairs = implied_origin_times(pairs.rename({f"{name}_right": name for name in hypocentre}), inputs)
        miss_s = (pl.col("implied_s") - pl.col("implied_s").clip("from_s_right", "to_s_right")).abs()
        fits = pairs.with_columns(misfit=miss_s / pl.col("tolerance_s")).filter(pl.col("misfit") <= 1)
        near_best = fits.filter(pl.col("misfit") <= pl.col("misfit").min().over("pick") + CLEAR_MARGIN)
        attached = near_best.filter(pl.col("pick").is_unique()).select("pick", "event_id")
    return picks.join(attached, "pick", "left", maintain_order="left").drop("pick")
