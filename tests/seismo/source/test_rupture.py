import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kgtcat.seismo.source.brune import stress_drop_mpa
from kgtcat.seismo.source.moment import Plane
from kgtcat.seismo.source.rupture import angle_to_normal_deg, deconvolve, onset_and_peak, rupture_radius_m

PULSES = {
    "triangle": lambda t: np.interp(t, [0, 1, 2], [0, 1, 0]),
    "long tail": lambda t: np.interp(t, [0, 1, 3.5], [0, 1, 0]),
    "bell": lambda t: np.sin(np.pi / 2 * t) ** 2 * (t < 2),
    "brune": lambda t: t * np.exp(-t),
}


@pytest.fixture(scope="module")
def aftershock(data):
    import obspy

    stream = obspy.read(data / "egf-anza-2013" / "egf" / "*.sac", round_sampling_interval=False)
    return np.array([trace.data for trace in stream], float), round(stream[0].stats.sac.t0 * 250)


@pytest.mark.parametrize("shape", PULSES)
@pytest.mark.parametrize("rise_s", [0.06, 0.15])
def test_a_known_pulse_gives_back_its_rise_time_and_moment(aftershock, shape, rise_s):
    small, s_pick = aftershock
    pulse = PULSES[shape](np.arange(250) / 250 / rise_s)
    large = np.array([np.convolve(row, pulse) for row in small])[:, s_pick - 125 : s_pick + 875]
    large += 0.005 * large.std() * np.random.default_rng(1).standard_normal(large.shape)
    found = deconvolve(large, small[:, s_pick - 125 - 260 : s_pick + 875 + 40])
    onset, peak = onset_and_peak(found.pulse)
    assert (peak - onset) / 250 == pytest.approx(rise_s, rel=0.1)
    assert found.pulse.sum() == pytest.approx(pulse.sum(), rel=0.05)
    assert found.resolution < (peak - onset) / 2


def test_unrelated_records_fit_badly():
    noise = np.random.default_rng(0).standard_normal((2, 2, 560))
    assert deconvolve(noise[0, :, :500], noise[1]).vr_pct < 20


@given(rise=st.integers(3, 40), lead=st.integers(2, 20), size=st.floats(1e-6, 1e6))
def test_the_rise_time_of_a_triangle_depends_on_neither_place_nor_size(rise, lead, size):
    onset, peak = onset_and_peak(size * np.interp(np.arange(120) - lead, [0, rise, 2 * rise], [0, 1, 0]))
    assert (onset, peak) == pytest.approx((lead, lead + rise))


def test_a_pulse_that_is_cut_off_has_no_rise_time():
    assert onset_and_peak(np.arange(9.0)) is None
    assert onset_and_peak(np.array([2.0, 3, 4, 2, 0])) is None


def test_the_geochang_angles_radii_and_stress_drop_are_reproduced(data):
    table = pl.read_csv(data / "korea-published" / "geochang_fault_radius.csv")
    theta = angle_to_normal_deg(
        Plane(300, 86, -15), table["azimuth_deg"].to_numpy(), table["takeoff_deg"].to_numpy()
    )
    assert theta == pytest.approx(table["theta_deg"].to_numpy(), abs=0.3)
    # From the printed angles: the 0.3° between them and ours is worth up to 1.6 m by itself.
    sines = np.sin(np.radians(table["theta_deg"].to_numpy()))
    for sine, printed in zip(sines, table["radius_m"], strict=True):
        radii = [rupture_radius_m(rise_s, sine, 3.40, 3.40) for rise_s in (0.05, 0.06, 0.07, 0.08)]
        assert min(abs(radius - printed) for radius in radii) <= 3
    assert stress_drop_mpa(6.42e14, table["radius_m"].mean()) == pytest.approx(2.73, abs=0.02)
