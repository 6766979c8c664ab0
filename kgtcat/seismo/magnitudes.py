"""Local magnitude scales. Amplitudes are zero to peak."""

import numpy as np

from kgtcat.seismo.arrays import BoolArray, FloatArray

WOOD_ANDERSON_GAIN = 2080.0


def iaspei_ml(wood_anderson_mm: FloatArray, hypocentral_km: FloatArray) -> FloatArray:
    """IASPEI's ML, whose amplitude is the Wood-Anderson trace's over its gain, in nm.

    >>> iaspei_ml(np.array([1.0]), np.array([100.0])).round(2).tolist()
    [3.0]
    """
    amplitude_nm = wood_anderson_mm * 1e6 / WOOD_ANDERSON_GAIN
    return np.log10(amplitude_nm) + 1.11 * np.log10(hypocentral_km) + 0.00189 * hypocentral_km - 2.09


def korea_ml(wood_anderson_mm: FloatArray, epicentral_km: FloatArray, is_vertical: BoolArray) -> FloatArray:
    """The ML of Sheen and others (2018), without a station correction.

    >>> korea_ml(np.array([1.0]), np.array([100.0]), np.array([True])).tolist()
    [3.0]
    """
    spreading, attenuation = np.where(is_vertical, 0.5107, 0.5869), np.where(is_vertical, 0.001699, 0.001680)
    distance_term = spreading * np.log10(epicentral_km / 100) + attenuation * (epicentral_km - 100)
    return np.asarray(np.log10(wood_anderson_mm) + distance_term + 3)


def kigam_magnitude(vertical_m_s: FloatArray, epicentral_km: FloatArray, alpha: FloatArray) -> FloatArray:
    """KIGAM's magnitude, from the peak vertical velocity; `alpha` is 0.22 to 0.44 by instrument.

    >>> kigam_magnitude(np.array([1e-5]), np.array([100.0]), np.array([0.22])).round(2).tolist()
    [3.5]
    """
    return np.log10(vertical_m_s / 1e-5) + 1.64 * np.log10(epicentral_km) + alpha
