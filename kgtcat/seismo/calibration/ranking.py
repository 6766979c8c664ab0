"""Means with intervals over sites, for ranking models that located the same events."""

import numpy as np
from scipy.special import stdtrit

from kgtcat.seismo.arrays import FloatArray, IntArray
from kgtcat.seismo.calibration.scoring import INTERVAL_LEVEL


def mean_interval(values: FloatArray, site: IntArray) -> tuple[float, float]:
    """Student's 95 % interval of the mean, the events of one site counting as one observation.

    It is infinite where there is one site.

    >>> [round(end, 2) for end in mean_interval(np.array([1.0, 2.0, 3.0]), np.arange(3))]
    [-0.48, 4.48]
    """
    n_sites, mean = len(np.unique(site)), float(values.mean())
    if n_sites < 2:
        return -np.inf, np.inf
    scatter = np.sum(np.bincount(site, values - mean) ** 2) * n_sites / (n_sites - 1)
    half = float(stdtrit(n_sites - 1, (1.0 + INTERVAL_LEVEL) / 2) * np.sqrt(scatter) / len(values))
    return mean - half, mean + half
