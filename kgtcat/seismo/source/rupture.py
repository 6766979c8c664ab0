"""Rupture size from an empirical Green's function (Mori and Frankel, 1990)."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg, optimize

from kgtcat.seismo.arrays import FloatArray
from kgtcat.seismo.source.moment import Plane, fault_vectors, ray_frame

RUPTURE_SPEED = 0.8  # Of the S velocity.
MEAN_SINE = np.pi / 4  # Of the angle to the fault normal, over all directions.
_MISFIT_ALLOWANCE = 1.005  # The smoothest pulse that fits within this factor of the best is taken.
_ROUNDING_MISFIT = (
    1e-7  # Filtering and interpolation err by this much; fitting it only makes the pulse ragged.
)
_ONSET_LEVEL = 0.02


@dataclass(frozen=True)
class Deconvolution:
    pulse: FloatArray  # One weight a sample; they add up to the ratio of the two moments.
    predicted: FloatArray
    vr_pct: float
    resolution: float  # The rise time, in samples, that the smoothing lends to a spike.


def deconvolve(large: FloatArray, small: FloatArray) -> Deconvolution:
    """The pulse, nowhere negative, that turns the small event's components (rows) into the large one's.

    `small` is longer than `large` by the pulse's length less one, so that no sample of it is made up:
    large = convolve(small, pulse, "valid").
    """
    size_large, size_small = np.linalg.norm(large), np.linalg.norm(small)
    if not (size_large > 0 and size_small > 0):
        raise ValueError("a record is flat")
    n = small.shape[1] - large.shape[1] + 1
    design = sliding_window_view(small / size_small, n, axis=1)[..., ::-1].reshape(-1, n)
    wanted = large.ravel() / size_large
    normal, projected = design.T @ design, design.T @ wanted
    curvature = np.diff(np.eye(n + 4), 2, axis=0)[:, 2:-2]  # The pulse is zero beyond both ends.
    roughness = curvature.T @ curvature

    def solve(right_side: FloatArray, smoothing: float) -> FloatArray:
        factor = linalg.cholesky(normal + smoothing * roughness + 1e-12 * np.eye(n))
        reduced = linalg.solve_triangular(factor, right_side, trans="T")
        return np.asarray(optimize.nnls(factor, reduced, maxiter=50 * n)[0])

    best_misfit, pulse, chosen = np.inf, np.zeros(n), 0.0
    for smoothing in np.logspace(-9, 4, 27):
        trial = solve(projected, smoothing)
        misfit = np.sum((design @ trial - wanted) ** 2)
        best_misfit = min(best_misfit, misfit)
        if misfit > _MISFIT_ALLOWANCE * best_misfit + _ROUNDING_MISFIT:
            break
        pulse, chosen = trial, smoothing
    onset, peak = onset_and_peak(solve(normal[n // 2], chosen)) or (0, n)
    predicted = design @ pulse
    vr_pct = float(100 * (1 - np.sum((predicted - wanted) ** 2)))
    return Deconvolution(
        pulse * size_large / size_small, predicted.reshape(large.shape) * size_large, vr_pct, peak - onset
    )


def onset_and_peak(pulse: FloatArray) -> tuple[float, float] | None:
    """In samples; None if the pulse is empty or runs into either end.

    The onset is where the foot of the rising limb, carried on straight, meets zero.

    >>> onset_and_peak(np.array([0, 0, 1, 2, 3, 2, 1, 0, 0.0]))
    (1.0, 4.0)
    """
    top = int(pulse.argmax())
    if pulse[top] <= 0 or top in (0, len(pulse) - 1):
        return None
    foot = top
    while foot > 0 and pulse[foot - 1] > _ONSET_LEVEL * pulse[top]:
        if pulse[foot - 1] >= pulse[foot] and pulse[foot] < 0.25 * pulse[top]:
            break  # A trough: what lies before it is another pulse, or noise.
        foot -= 1
    if foot == 0:
        return None
    slope = max(pulse[foot + 1] - pulse[foot], pulse[foot] - pulse[foot - 1])
    onset = foot - (min(pulse[foot] / slope, 0.25 * (top - foot) + 1) if slope > 0 else 0.0)
    before, at, after = pulse[top - 1 : top + 2]
    return float(onset), float(top + 0.5 * (before - after) / (before - 2 * at + after))


def angle_to_normal_deg(plane: Plane, azimuth_deg: FloatArray, takeoff_deg: FloatArray) -> FloatArray:
    """Between each ray and the normal that points into the hanging wall."""
    cosines = ray_frame(azimuth_deg, takeoff_deg)[0] @ fault_vectors(plane)[0]
    return np.asarray(np.degrees(np.arccos(np.clip(cosines, -1, 1))))


def rupture_radius_m(rise_time_s: float, sine: float, vs_km_s: float, wave_km_s: float) -> float:
    """Of a circular rupture. `sine` is of the angle between the ray and the fault normal."""
    speed_km_s = RUPTURE_SPEED * vs_km_s
    return 1e3 * rise_time_s * speed_km_s / (1 - speed_km_s * sine / wave_km_s)
