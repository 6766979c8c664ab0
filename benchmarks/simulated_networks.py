"""Is the confidence of derived criteria honest? Derive them on simulated networks, then fire fresh shots."""

from dataclasses import dataclass

import numpy as np

from kgtcat.seismo.arrays import BoolArray, FloatArray
from kgtcat.seismo.calibration.resampling import KnownEvents, relocate
from kgtcat.seismo.calibration.scoring import Evidence, score
from kgtcat.seismo.calibration.subsets import draw_subsets, equal_weights
from kgtcat.seismo.calibration.thresholds import CANDIDATES, STATION_COUNT, meets, search_thresholds
from kgtcat.seismo.layered import LayeredModel
from kgtcat.seismo.location import LocatorOptions, Readings
from kgtcat.seismo.simulation import Points, TrueEarth, scatter_points, simulate_picks, true_earth

MODEL = LayeredModel(np.array([0, 2, 15, 29]), np.array([5.5, 6.0, 6.6, 7.7]), np.array([3.3, 3.5, 3.7, 4.3]))
CONFIDENCE = 0.95
SIGMA_S = float(np.hypot(0.1, 0.1))  # The default pick sigma and model error.
NEAR = 0.1  # A subset is near a threshold within this fraction of it.


@dataclass(frozen=True)
class Trial:
    """One network's criteria on fresh shots. The shares are of the passing subsets."""

    interval: tuple[float, float]
    share: float
    admitted: float
    by_count: dict[int, float]
    near: dict[str, float]


def fire(rng: np.random.Generator, earth: TrueEarth, shots: Points) -> KnownEvents:
    """A P pick of each shot at each station."""
    picks, stations = simulate_picks(rng, earth, shots), earth.stations
    places = (column[picks.station] for column in (stations.latitude, stations.longitude, stations.depth_km))
    offsets, sigma_s = np.arange(len(shots) + 1) * len(stations), np.full(len(picks.phase), SIGMA_S)
    readings = Readings(offsets, *places, picks.phase, picks.travel_time_s, sigma_s)
    return KnownEvents(readings, picks.station, shots.latitude, shots.longitude)


def _resample(events: KnownEvents, samples: int, target_km: float) -> tuple[dict[str, FloatArray], Evidence]:
    subsets = draw_subsets(events.n_stations, events.n_stations, samples, seed=0)
    found = relocate(events, subsets, MODEL, LocatorOptions())
    metrics = {name: getattr(found.geometry, name) for name in CANDIDATES}
    weight = equal_weights(subsets.event, subsets.size)
    return metrics, Evidence(subsets.event, weight, found.mislocation_km <= target_km)


def try_network(seed: int, samples: int, fresh_shots: int) -> Trial | None:
    """None if no criteria are proposed. Networks differ in size, shots, model error and target."""
    rng = np.random.default_rng(seed)
    radius_km, target_km = [(50.0, 2.0), (90.0, 3.0), (120.0, 5.0), (70.0, 5.0)][seed % 4]
    stations = scatter_points(rng, int(rng.integers(18, 32)), 36.0, 128.0, radius_km, (-0.8, 0.0))
    earth = true_earth(rng, MODEL, stations, 0.02, rng.uniform(0.01, 0.02), rng.uniform(0.04, 0.1))

    def shots(count: int) -> KnownEvents:
        return fire(rng, earth, scatter_points(rng, count, 36.0, 128.0, 0.9 * radius_km))

    metrics, evidence = _resample(shots(int(rng.integers(8, 21))), samples, target_km)
    search = search_thresholds(metrics, evidence, CONFIDENCE)
    stated = score(evidence, search.admitted)
    if search.thresholds is None or not stated.share >= CONFIDENCE:
        return None
    metrics, fresh = _resample(shots(fresh_shots), samples, target_km)
    passing = meets(metrics, search.thresholds)

    def share(chosen: BoolArray) -> float:
        chosen = chosen & passing
        return float(np.average(fresh.hit[chosen], weights=fresh.weight[chosen])) if chosen.any() else np.nan

    counts = metrics[STATION_COUNT]
    return Trial(
        (stated.low, stated.high),
        share(passing),
        float(np.average(passing, weights=fresh.weight)),
        {int(count): share(counts == count) for count in np.unique(counts[passing])},
        {name: share(abs(metrics[name] - limit) <= NEAR * limit) for name, limit in search.thresholds.items()},
    )
