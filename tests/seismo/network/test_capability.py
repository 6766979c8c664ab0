import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kgtcat.seismo.box import Box
from kgtcat.seismo.geodesy import LocalFrame, destination, distance_azimuth
from kgtcat.seismo.layered import LayeredModel, P, S
from kgtcat.seismo.location import LocatorOptions, Readings, locate
from kgtcat.seismo.network.capability import Reach, path_covariances_km2, path_geometry, recording_paths
from kgtcat.seismo.network.nodes import Nodes
from kgtcat.seismo.network.planning import choose_sites
from kgtcat.seismo.simulation import Points, scatter_points, simulate_picks, true_earth

MODEL = LayeredModel([0, 2, 15, 29], [5.5, 6.0, 6.6, 7.7], [3.3, 3.5, 3.7, 4.3])


def ring(azimuths_deg, km):
    return Points(*destination(36.0, 128.0, np.array(azimuths_deg, float), km), np.zeros(len(azimuths_deg)))


def centre_paths(stations):
    return recording_paths(np.array([36.0]), np.array([128.0]), stations, Reach(0, 300))


def test_a_ring_with_a_central_station_has_the_errors_of_the_closed_form():
    stations = ring([0, 0, 60, 120, 180, 240, 300], np.array([0, *[40.0] * 6]))
    (covariance,) = path_covariances_km2(centre_paths(stations), LayeredModel([0], [6], [3]), 30.0, {P: 0.1})
    sine, cosine = 0.8, 0.6
    horizontal, vertical = 0.1 * 6 / (sine * np.sqrt(3)), 0.1 * 6 * np.sqrt(7 / 6) / (1 - cosine)
    vertical = (vertical**-2 + 100.0**-2) ** -0.5  # The locator's prior on depth
    assert np.sqrt(np.diag(covariance)) == pytest.approx([horizontal, horizontal, vertical], rel=1e-5)


def test_three_p_readings_have_no_error_figure():
    assert np.isnan(
        path_covariances_km2(centre_paths(ring([0, 100, 200], 30.0)), MODEL, 10.0, {P: 0.1})
    ).all()


@pytest.mark.parametrize("sigmas_s", [{P: 0.05}, {P: 0.1, S: 0.2}])
@pytest.mark.parametrize("place", [(36.0, 128.0), (36.15, 128.2), (35.85, 127.9)])
def test_predicted_errors_match_the_scatter_of_relocations_within_10_percent(place, sigmas_s):
    rng, n = np.random.default_rng(5), 2000
    stations = scatter_points(rng, 10, 36.0, 128.0, 45.0, (-0.5, 0.0))
    sources = Points(np.full(n, place[0]), np.full(n, place[1]), np.full(n, 9.0))
    earth = true_earth(rng, MODEL, stations, 0, 0, 0)
    picks = simulate_picks(rng, earth, sources, *sigmas_s.values(), s_share=float(S in sigmas_s))
    sensors = (column[picks.station] for column in vars(stations).values())
    sigma_s = np.array([sigmas_s[P], sigmas_s.get(S, 0)])[picks.phase]
    readings = Readings(
        np.arange(n + 1) * 10 * len(sigmas_s), *sensors, picks.phase, picks.travel_time_s, sigma_s
    )
    found = locate(readings, MODEL, LocatorOptions())
    # Time goes with the square of depth, which gives depths a long tail upwards: sigma holds their middle 68 %.
    depth_km = np.ptp(np.percentile(found.depth_km, [15.87, 84.13])) / 2
    scatter_km = [*np.std(LocalFrame(*place).to_xy(found.latitude, found.longitude), axis=1), depth_km]
    paths = recording_paths(sources.latitude[:1], sources.longitude[:1], stations, Reach(0, 300))
    (covariance,) = path_covariances_km2(paths, MODEL, 9.0, sigmas_s)
    assert np.sqrt(np.diag(covariance)) == pytest.approx(scatter_km, rel=0.1)


@given(st.floats(-80, 80), st.floats(-180, 180), st.sampled_from([0.0, 30.0]), st.sampled_from([None, 1, 6]))
def test_the_recording_stations_are_those_that_brute_force_finds(latitude, longitude, min_km, nearest):
    stations = scatter_points(np.random.default_rng(0), 60, latitude, longitude, 200.0)
    km, _ = distance_azimuth(latitude, longitude, stations.latitude, stations.longitude)
    paths = recording_paths(
        np.array([latitude]), np.array([longitude]), stations, Reach(min_km, 120, nearest)
    )
    assert paths.distance_km[0] == pytest.approx(np.sort(km[(km >= min_km) & (km <= 120)])[:nearest])


def test_nodes_across_180_degrees_have_ordinary_longitudes_and_the_boxs_area():
    nodes = Nodes(Box(179.0, 181.0, -0.5, 0.5), 0.5)
    assert nodes.longitude[:5].tolist() == [179.0, 179.5, -180.0, -179.5, -179.0]
    assert nodes.area_km2.sum() == pytest.approx(2.5 * 1.5 * 111.2**2, rel=1e-3)


@pytest.mark.parametrize("nearest", [None, 5])
def test_each_planned_site_is_the_one_that_brute_force_finds_best(nearest):
    rng, reach = np.random.default_rng(2), Reach(0, 70, nearest)
    stations, candidates = (
        scatter_points(rng, 9, 36.0, 128.0, 40.0),
        scatter_points(rng, 12, 36.0, 128.0, 80.0),
    )
    nodes = Nodes(Box(127.0, 129.0, 35.2, 36.8), 0.05)

    def merit(paths):
        geometry = path_geometry(paths, [P])
        return 1.0 * (
            (geometry.n_stations >= 4) & (geometry.gap_deg <= 200) & (geometry.network_metric <= 0.5)
        )

    def area_with(chosen):
        columns = zip(vars(stations).values(), vars(candidates).values(), strict=True)
        network = Points(*(np.concatenate([old, new[chosen]]) for old, new in columns))
        return nodes.area_km2 @ merit(recording_paths(nodes.latitude, nodes.longitude, network, reach))

    order = list(choose_sites(nodes, stations, candidates, reach, merit))
    assert sorted(order) == list(range(12))
    for step in range(3):
        assert area_with(order[: step + 1]) == pytest.approx(
            max(area_with([*order[:step], c]) for c in order[step:])
        )
