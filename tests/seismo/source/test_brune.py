import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kgtcat.seismo.source.brune import displacement_spectrum, fit_brune, longest_run, median_and_error

FREQUENCIES = np.geomspace(0.5, 30, 18)


def brune(corner_hz, t_star_s):
    return 1e-6 * np.exp(-np.pi * FREQUENCIES * t_star_s) / (1 + (FREQUENCIES / corner_hz) ** 2)


@given(corner_hz=st.floats(1, 10), t_star_s=st.floats(0, 0.08))
def test_a_clean_spectrum_gives_back_its_parameters(corner_hz, t_star_s):
    fit = fit_brune(FREQUENCIES, brune(corner_hz, t_star_s), (0, 0.1))
    assert (fit.level_m_s, fit.corner_hz) == pytest.approx((1e-6, corner_hz), rel=0.04)
    assert fit.t_star_s == pytest.approx(t_star_s, abs=0.001)
    assert fit.corner_resolved


def test_the_pulse_of_brunes_paper_has_its_area_as_level():
    t = np.maximum(np.arange(2500) / 500 - 1, 0)
    omega = 2 * np.pi * 3.0
    velocity = np.gradient(1e-6 * omega**2 * t * np.exp(-omega * t), 1 / 500)
    fit = fit_brune(
        *displacement_spectrum(np.array([0.6 * velocity, 0.8 * velocity]), 500, 0.5, 30), (0, 0.1)
    )
    assert (fit.level_m_s, fit.corner_hz) == pytest.approx((1e-6, 3.0), rel=0.04)


def test_the_stated_errors_cover_the_truth_about_two_times_in_three():
    random = np.random.default_rng(0)
    fits = [
        fit_brune(FREQUENCIES, brune(4, 0.03) * 10 ** random.normal(0, 0.1, 18), (0, 0.1)) for _ in range(100)
    ]
    assert 0.55 < np.mean([abs(np.log10(fit.corner_hz / 4)) < fit.corner_error for fit in fits]) < 0.85
    assert 0.55 < np.mean([abs(np.log10(fit.level_m_s / 1e-6)) < fit.level_error for fit in fits]) < 0.85


@pytest.mark.parametrize("corner_hz", [0.1, 200])
def test_a_corner_outside_the_band_is_not_resolved(corner_hz):
    assert not fit_brune(FREQUENCIES, brune(corner_hz, 0.02), (0, 0.1)).corner_resolved


def test_only_the_longest_band_above_the_noise_is_kept():
    assert longest_run(np.array([1, 0, 1, 1, 1, 0, 1, 1], bool)).tolist() == [0, 0, 1, 1, 1, 0, 0, 0]
    assert not longest_run(np.zeros(3, bool)).any()


def test_one_station_is_no_surer_than_its_own_fit():
    assert median_and_error(np.array([2.5]), np.array([0.1])) == (2.5, 0.1)
