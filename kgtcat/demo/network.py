"""A simulated network over South Korea, as the files that a real one would keep."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import polars as pl

from kgtcat.inputs import built_in_models
from kgtcat.publish.coastlines import on_land
from kgtcat.seismo.geodesy import destination
from kgtcat.seismo.layered import S
from kgtcat.seismo.simulation import Points, scatter_points, simulate_picks, true_earth
from kgtcat.steps.locator import layered_model

LOCATOR_MODEL, TRUE_MODEL = "kim-kim-1983", "kim-2011"
NETWORK = "XX"
_CENTRE, _RADIUS_KM = (36.2, 127.8), 190.0
_START = datetime(2024, 1, 1, tzinfo=UTC)
_STATION_DELAY_S, _BULLETIN_ERROR_KM = 0.12, 2.0
TIME_FORMAT = "%Y-%m-%dT%H:%M:%S%.3fZ"


@dataclass(frozen=True)
class SimulatedNetwork:
    truth: pl.DataFrame
    """Where and when each event really was."""
    stations: pl.DataFrame
    picks: pl.DataFrame
    bulletin: pl.DataFrame
    blasts: pl.DataFrame

    def write(self, folder: Path) -> list[Path]:
        """Save the tables as CSV. Gives those that a network would have: all but the truth."""
        paths = {name: folder / f"simulated_{name}.csv" for name in vars(self)}
        for name, rows in vars(self).items():
            rows.write_csv(paths[name], datetime_format=TIME_FORMAT)
        return [path for name, path in paths.items() if name != "truth"]


def _on_land(rng: np.random.Generator, count: int, depths_km: tuple[float, float]) -> Points:
    points = scatter_points(rng, 20 + 4 * count, *_CENTRE, _RADIUS_KM, depths_km)
    chosen = np.flatnonzero(on_land(points.latitude, points.longitude))[:count]
    return Points(points.latitude[chosen], points.longitude[chosen], points.depth_km[chosen])


def _as_rows(points: Points, prefix: str) -> pl.DataFrame:
    width = len(str(len(points)))
    names = [f"{prefix}{number:0{width}d}" for number in range(1, len(points) + 1)]
    rows = pl.DataFrame({"name": names} | vars(points))
    return rows.with_columns(pl.col("latitude", "longitude").round(4), pl.col("depth_km").round(3))


def _as_points(rows: pl.DataFrame) -> Points:
    return Points(*(rows[name].to_numpy() for name in ("latitude", "longitude", "depth_km")))


def _after(start: pl.Expr, seconds: pl.Series) -> pl.Expr:
    return start + pl.duration(milliseconds=(pl.lit(seconds) * 1000).round().cast(pl.Int64))


def _events(rng: np.random.Generator, n_earthquakes: int, n_shots: int) -> pl.DataFrame:
    earthquakes = scatter_points(rng, n_earthquakes, *_CENTRE, 1.3 * _RADIUS_KM, (3.0, 18.0))
    events = pl.concat(
        [
            _as_rows(earthquakes, "sim-q").with_columns(
                event_type=pl.lit("earthquake"), magnitude=1.2 + rng.exponential(0.45, n_earthquakes)
            ),
            _as_rows(_on_land(rng, n_shots, (0.0, 0.0)), "sim-s").with_columns(
                event_type=pl.lit("explosion"), magnitude=rng.uniform(1.6, 2.4, n_shots)
            ),
        ]
    )
    slots_s = 86_400 * rng.permutation(events.height) + rng.uniform(0, 80_000, events.height)
    timed = events.with_columns(pl.col("magnitude").round(1), time=_after(pl.lit(_START), pl.Series(slots_s)))
    return timed.rename({"name": "event_id"})


def simulate_network(
    n_stations: int = 45, n_earthquakes: int = 300, n_shots: int = 40, seed: int = 0
) -> SimulatedNetwork:
    """The Earth has other velocities than `LOCATOR_MODEL`, and station delays; the picks have noise."""
    rng = np.random.default_rng(seed)
    stations = _as_rows(_on_land(rng, n_stations, (-0.6, 0.0)), "SIM")
    truth = _events(rng, n_earthquakes, n_shots)
    model = layered_model(built_in_models()[TRUE_MODEL].rows)
    earth = true_earth(rng, model, _as_points(stations), lateral_error=0.005, delay_s=_STATION_DELAY_S)
    reach_km = 75.0 * truth["magnitude"].to_numpy()
    made = simulate_picks(rng, earth, _as_points(truth), p_share=0.9, s_share=0.5, reach_km=reach_km)
    picks = truth[made.source].select(
        "event_id",
        network=pl.lit(NETWORK),
        station=stations["name"].gather(made.station),
        phase=pl.Series(np.where(made.phase == S, "S", "P")),
        time=_after(pl.col("time"), pl.Series(made.travel_time_s)),
        weight_code=pl.Series(np.where(made.phase == S, 1, 0)),
    )
    earthquakes = truth.filter(event_type="earthquake")
    error = rng.uniform(0, 360, n_earthquakes), rng.rayleigh(_BULLETIN_ERROR_KM, n_earthquakes)
    latitude, longitude = destination(earthquakes["latitude"], earthquakes["longitude"], *error)
    return SimulatedNetwork(
        truth,
        stations.select(
            network=pl.lit(NETWORK),
            station="name",
            latitude="latitude",
            longitude="longitude",
            elevation_m=(-1000 * pl.col("depth_km")).round(),
        ),
        picks,
        earthquakes.drop("depth_km").with_columns(latitude=latitude.round(3), longitude=longitude.round(3)),
        truth.filter(event_type="explosion").select(
            "time", "latitude", "longitude", shot_id="event_id", elevation_m=0, gt_km=0
        ),
    )
