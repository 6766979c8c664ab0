"""The Calaveras picks as the locator's arrays, and its answers beside another program's."""

import numpy as np
import polars as pl

from kgtcat.seismo.geodesy import distance_azimuth
from kgtcat.seismo.layered import LayeredModel, travel_times
from kgtcat.seismo.location import Readings


def load(data, which):
    folder = data / "calaveras-locators"
    picks = pl.read_csv(folder / f"picks_{which}.csv", try_parse_dates=True)
    picks = picks.join(pl.read_csv(folder / "stations.csv"), on="station").sort("event_id", "time", "station")
    seconds = (pl.col("time") - pl.col("time").min().over("event_id")).dt.total_microseconds() / 1e6
    readings = Readings(
        np.append(0, picks["event_id"].rle().struct["len"].cum_sum()),
        picks["lat"].to_numpy(),
        picks["lon"].to_numpy(),
        np.zeros(len(picks)),
        (picks["phase"] == "S").to_numpy().astype(int),
        picks.select(seconds).to_series().to_numpy(),
        np.hypot(picks["sigma_s"].to_numpy(), 0.1),
    )
    return readings, LayeredModel(*pl.read_csv(folder / "model.csv").to_numpy().T)


def peer_answers(data, program, which):
    return pl.read_csv(data / "calaveras-locators" / f"{program}_{which}.csv").sort("event_id")


def offsets_km(ours, theirs):
    """Between epicentres, and between depths."""
    apart = distance_azimuth(ours.latitude, ours.longitude, theirs["lat"], theirs["lon"])[0]
    return apart, np.abs(ours.depth_km - theirs["depth_km"].to_numpy())


def exact_misfit(readings, model, latitude, longitude, depth_km):
    """Each event's χ² at a point, by geodesics and exact rays, with the best origin time."""
    of = np.repeat(np.arange(len(latitude)), np.diff(readings.offsets))
    at = [np.asarray(values)[of] for values in (latitude, longitude, depth_km)]
    distance = distance_azimuth(at[0], at[1], readings.latitude, readings.longitude)[0]
    late = (
        readings.time_s
        - travel_times(model, readings.phase, distance, at[2], readings.sensor_depth_km).time_s
    )
    weight = readings.sigma_s**-2.0
    late -= (np.bincount(of, weight * late) / np.bincount(of, weight))[of]
    return np.bincount(of, weight * late**2)
