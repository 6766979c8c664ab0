"""Error figures and quality letters from a hypocentre's covariance."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kgtcat.seismo.arrays import FloatArray, IntArray

ELLIPSE_95 = float(np.sqrt(-2 * np.log(0.05)))  # Sigmas that hold 95 % in two dimensions.
_LETTERS = np.array(["A", "B", "C", "D", ""])


class ErrorFigures(NamedTuple):
    """SEH and SEZ are one sigma; the ellipse's semi-axes hold 95 %, and its azimuth is in [0, 180)."""

    seh_km: FloatArray
    seh_minor_km: FloatArray
    sez_km: FloatArray
    ellipse_major_km: FloatArray
    ellipse_minor_km: FloatArray
    ellipse_azimuth_deg: FloatArray


class Hypo71Quality(NamedTuple):
    """Letters for the solution's statistics, for the stations' distribution, and for both."""

    qs: NDArray[np.str_]
    qd: NDArray[np.str_]
    q: NDArray[np.str_]


def error_figures(covariance_km2: FloatArray) -> ErrorFigures:
    """The figures of covariances [..., 3, 3] in east, north and down.

    >>> figures = error_figures(np.diag([4.0, 1.0, 9.0]))
    >>> float(figures.seh_km), float(figures.sez_km), float(figures.ellipse_azimuth_deg)
    (2.0, 3.0, 90.0)
    """
    east, north, cross = covariance_km2[..., 0, 0], covariance_km2[..., 1, 1], covariance_km2[..., 0, 1]
    mean, spread = (east + north) / 2, np.hypot((north - east) / 2, cross)
    major, minor = np.sqrt(mean + spread), np.sqrt(np.maximum(mean - spread, 0))
    azimuth = (np.degrees(np.arctan2(2 * cross, north - east)) / 2 + 180) % 180
    depth = np.sqrt(covariance_km2[..., 2, 2])
    return ErrorFigures(major, minor, depth, ELLIPSE_95 * major, ELLIPSE_95 * minor, azimuth)


def _letters(ranks: IntArray, known_from: FloatArray) -> NDArray[np.str_]:
    return np.asarray(_LETTERS[np.where(np.isnan(known_from), 4, ranks)])


def hypoellipse_quality(seh_km: ArrayLike, sez_km: ArrayLike) -> NDArray[np.str_]:
    """HYPOELLIPSE's letter, from the larger of SEH and SEZ; empty where either is NaN.

    >>> hypoellipse_quality([0.53, 3.25], [0.64, 2.33]).tolist()
    ['A', 'C']
    """
    larger = np.maximum(seh_km, sez_km)
    return _letters(np.searchsorted([1.34, 2.67, 5.35], larger), larger)


def hypo71_quality(
    rms_s: FloatArray,
    erh_km: FloatArray,
    erz_km: FloatArray,
    n_picks: IntArray,
    gap_deg: FloatArray,
    nearest_km: FloatArray,
    depth_km: FloatArray,
) -> Hypo71Quality:
    """HYPO71's letters; empty where the RMS is NaN. Its ERH is the hypotenuse of the two SEH."""
    statistics = [
        (rms_s < 0.15) & (erh_km <= 1.0) & (erz_km <= 2.0),
        (rms_s < 0.30) & (erh_km <= 2.5) & (erz_km <= 5.0),
        (rms_s < 0.50) & (erh_km <= 5.0),
    ]
    distribution = [
        (gap_deg <= 90) & (nearest_km <= np.maximum(depth_km, 5)),
        (gap_deg <= 135) & (nearest_km <= np.maximum(2 * depth_km, 10)),
        (gap_deg <= 180) & (nearest_km <= 50),
    ]
    qs = np.select(statistics, [0, 1, 2], 3)
    qd = np.where(n_picks < 6, 3, np.select(distribution, [0, 1, 2], 3))
    return Hypo71Quality(*(_letters(ranks, rms_s) for ranks in (qs, qd, (qs + qd + 1) // 2)))
