import numpy as np
import pytest

from kgtcat.seismo.layered import LayeredModel, P, S
from kgtcat.seismo.simulation import scatter_points, simulate_picks, true_earth

HALF_SPACE = LayeredModel([0], [6.0], [3.5])


def simulate(seed=0, errors=(0, 0, 0), longitude=128.0, **options):
    rng = np.random.default_rng(seed)
    stations = scatter_points(rng, 40, 36.0, longitude, 200.0)
    sources = scatter_points(rng, 50, 36.0, longitude, 200.0, (8.0, 8.0))
    picks = simulate_picks(rng, true_earth(rng, HALF_SPACE, stations, *errors), sources, **options)
    return picks, np.hypot(picks.distance_km, 8.0) / np.where(picks.phase == P, 6.0, 3.5)


def test_without_errors_the_times_are_those_of_straight_rays():
    picks, straight_s = simulate(longitude=180.0, p_noise_s=0, s_noise_s=0, s_share=1)
    assert picks.travel_time_s == pytest.approx(straight_s)
    assert picks.distance_km.max() < 400


def test_the_noise_shares_and_reach_are_as_asked():
    picks, straight_s = simulate(p_noise_s=0.05, s_noise_s=0.2, s_share=0.5, reach_km=250.0)
    noise_s = picks.travel_time_s - straight_s
    assert noise_s[picks.phase == P].std() == pytest.approx(0.05, rel=0.1)
    assert noise_s[picks.phase == S].std() == pytest.approx(0.2, rel=0.1)
    assert (picks.phase == S).sum() / (picks.phase == P).sum() == pytest.approx(0.5, abs=0.05)
    assert picks.distance_km.max() <= 250


def test_a_stations_delay_is_the_same_for_every_source():
    picks, straight_s = simulate(errors=(0, 0, 0.1), p_noise_s=0)
    delays_s = (picks.travel_time_s - straight_s).reshape(50, 40)
    assert np.ptp(delays_s, axis=0).max() < 1e-6
    assert delays_s[0].std() == pytest.approx(0.1, rel=0.3)


def test_the_lateral_anomaly_averages_out_along_long_paths():
    picks, straight_s = simulate(errors=(0, 0.02, 0), p_noise_s=0)
    anomaly = picks.travel_time_s / straight_s - 1
    short, long = anomaly[picks.distance_km < 40].std(), anomaly[picks.distance_km > 250].std()
    assert short == pytest.approx(0.02, rel=0.3)
    assert long < 0.7 * short
