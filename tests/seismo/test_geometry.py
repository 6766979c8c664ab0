import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kgtcat.seismo.geometry import measure_geometry


def geometry_of(*azimuth_lists):
    """Each azimuth is a site of its own, as each has its own distance."""
    azimuths = np.concatenate(azimuth_lists)
    offsets = np.cumsum([0, *map(len, azimuth_lists)])
    used = np.ones(len(azimuths), dtype=bool)
    return measure_geometry(offsets, 1.0 + np.arange(len(azimuths)), azimuths, used, ~used)


def test_all_627_reference_cases_match_iloc_and_the_isc(data):
    cases = pl.read_csv(data / "network-geometry" / "metrics.csv")
    ours = geometry_of(*(np.array(text.split(), dtype=float) for text in cases["azimuths_deg"]))
    assert len(cases) == 627
    assert ours.n_stations.tolist() == cases["n"].to_list()
    assert ours.gap_deg == pytest.approx(cases["gap_deg"].to_numpy(), abs=1e-8)
    assert ours.secondary_gap_deg == pytest.approx(cases["secondary_gap_deg"].to_numpy(), abs=1e-8)
    assert ours.network_metric == pytest.approx(cases["du"].to_numpy(), abs=1e-8)
    assert ours.cpq == pytest.approx(cases["cpq"].to_numpy(), abs=1e-8, nan_ok=True)


@given(st.lists(st.floats(0, 359.99), min_size=3, max_size=12))
def test_the_secondary_gap_is_the_largest_gap_with_one_station_removed(azimuths):
    whole = geometry_of(azimuths)
    without_one = geometry_of(*(np.delete(azimuths, index) for index in range(len(azimuths))))
    assert whole.secondary_gap_deg[0] == pytest.approx(without_one.gap_deg.max(), abs=1e-5)
    assert whole.gap_deg[0] - 1e-5 <= whole.secondary_gap_deg[0] <= 2 * whole.gap_deg[0] + 1e-5


def test_sensors_within_100_m_are_one_site_even_across_north():
    distance = np.array([10, 10.03, 10, 10, 40, 5])
    azimuth = np.array([359.9, 0.1, 120, 121, 240, 60])
    used, is_s = np.arange(6) < 5, np.arange(6) == 1
    ours = measure_geometry(np.array([0, 6]), distance, azimuth, used, is_s)
    assert (ours.n_picks[0], ours.n_stations[0]) == (5, 4)
    assert ours.nearest_km[0] == pytest.approx(10)
    assert (ours.stations_within(30)[0], ours.sp_pairs_within(30)[0], ours.sp_pairs_within(5)[0]) == (3, 1, 0)


def test_an_event_without_readings_is_all_gap():
    ours = geometry_of([], [10.0, 100.0], [])
    assert ours.gap_deg.tolist() == [360, 270, 360]
    assert ours.stations_within(50).tolist() == [0, 2, 0]
    assert np.isnan(ours.nearest_km[0])
