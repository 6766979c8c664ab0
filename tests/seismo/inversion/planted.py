"""Simulated picks in a known Earth, timed by other methods than the inversions use."""

from dataclasses import dataclass

import numpy as np

from kgtcat.seismo.compiled import kernel
from kgtcat.seismo.eikonal import sensor_tables, table_time
from kgtcat.seismo.geodesy import LocalFrame, distance_azimuth
from kgtcat.seismo.inversion.joint import start_fit
from kgtcat.seismo.inversion.picks import Picks
from kgtcat.seismo.layered import LayeredModel

FRAME = LocalFrame(36.0, 128.0)
THREE_LAYERS = LayeredModel([0, 4, 12], [5.2, 5.9, 6.6], [3.0, 3.4, 3.8])


def tau_p_times(tops, speeds, distance, source, sensor):
    """First arrivals by brute force: the direct ray maximises p·x + τ(p) over a fine grid of p."""
    upper, lower = np.append(-np.inf, tops[1:]), np.append(tops[1:], np.inf)

    def crossed(start, end):
        return np.clip(np.minimum(lower, end[:, None]) - np.maximum(upper, start[:, None]), 0, None)

    def vertical(p):
        return np.sqrt(np.clip(speeds**-2.0 - p[..., None] ** 2, 0, None))

    legs = crossed(np.minimum(source, sensor), np.maximum(source, sensor))
    p = np.sin(np.linspace(0, np.pi / 2, 200)) / (speeds * (legs > 0)).max(axis=1)[:, None]
    best = (p * distance[:, None] + np.einsum("rpl,rl->rp", vertical(p), legs)).max(axis=1)
    for layer in range(1, len(tops)):
        floor, eta = np.full_like(source, tops[layer]), vertical(1 / speeds[layer])[:layer]
        legs = (crossed(source, floor) + crossed(sensor, floor))[:, :layer]
        exists = (source <= floor) & (legs @ (1 / speeds[layer] / (eta + 1e-30)) <= distance)
        best = np.where(exists, np.minimum(best, distance / speeds[layer] + legs @ eta), best)
    return best


@kernel
def _look_up(tables, table, distance_km, azimuth_rad, depth_km):
    found = np.empty((len(table), 4))
    for ray in range(len(table)):
        found[ray, 0], found[ray, 1], found[ray, 2], found[ray, 3] = table_time(
            tables, table[ray], distance_km[ray], azimuth_rad[ray], depth_km[ray]
        )
    return found


def eikonal_times(model, sources, sensors):
    """P times and their three slopes, between rows of latitude, longitude and depth."""
    distinct, table = np.unique(sensors, axis=0, return_inverse=True)
    tables = sensor_tables(model, *distinct.T, np.zeros(len(distinct), bool))
    distance_km, azimuth_deg = distance_azimuth(*sensors[:, :2].T, *sources[:, :2].T)
    return _look_up(tables, table, distance_km, np.radians(azimuth_deg), sources[:, 2].copy())


@dataclass(frozen=True)
class Planted:
    picks: Picks
    hypocentres: np.ndarray
    delays_s: np.ndarray

    def start(self, model):
        """The fit from hypocentres that are each some km off."""
        off = np.random.default_rng(1).normal(0, [0.02, 0.02, 1.5, 0.3], self.hypocentres.shape)
        guess = self.hypocentres + off * ~self.picks.held[:, [1, 0, 2, 3]]
        guess[:, 2] = np.abs(guess[:, 2])
        return start_fit(model, np.zeros_like(self.delays_s), self.picks, guess, robust=True)


def scatter(rng, count, half_width_km, depths_km):
    x, y = rng.uniform(-half_width_km, half_width_km, (2, count))
    return np.column_stack([*FRAME.to_geographic(x, y), rng.uniform(*depths_km, count)])


def plant(
    model,
    seed=0,
    n_events=150,
    n_stations=20,
    waves=(0, 1),
    delay_s=0.15,
    noise_s=0.04,
    spread_km=(30, 45),
    depths_km=(1, 18),
):
    rng = np.random.default_rng(seed)
    sources, sensors = (
        scatter(rng, n_events, spread_km[0], depths_km),
        scatter(rng, n_stations, spread_km[1], (-0.6, 0)),
    )
    event, sensor, phase = (
        a.ravel() for a in np.meshgrid(range(n_events), range(n_stations), waves, indexing="ij")
    )
    delays_s = rng.normal(0, delay_s, (n_stations, 2))
    delays_s[:, 0] -= delays_s[:, 0].mean()
    if isinstance(model, LayeredModel):
        distance = distance_azimuth(*sources[event, :2].T, *sensors[sensor, :2].T)[0]
        time_s = np.empty(len(event))
        for wave in waves:
            ends = (column[phase == wave] for column in (distance, sources[event, 2], sensors[sensor, 2]))
            time_s[phase == wave] = tau_p_times(model.tops_km, (model.vp_km_s, model.vs_km_s)[wave], *ends)
    else:
        time_s = eikonal_times(model, sources[event], sensors[sensor])[:, 0]
    time_s += delays_s[sensor, phase] + rng.normal(0, noise_s, len(event)) * (1 + 0.5 * phase)
    picks = Picks(event, sensor, phase, time_s, 0.1 + 0.05 * phase, sensors, np.zeros((n_events, 4), bool))
    return Planted(picks, np.column_stack([sources, np.zeros(n_events)]), delays_s.ravel())
