from dataclasses import replace

import numpy as np
import pytest

from kgtcat.seismo.geodesy import LocalFrame, distance_azimuth
from kgtcat.seismo.layered import LayeredModel, travel_times
from kgtcat.seismo.location import LocatorOptions, Readings, locate, scatter_samples
from tests.seismo import calaveras
from tests.seismo.synthetic import KOREA, miss_km, simulate

TREE = LocatorOptions("octtree", robust=False)
FRAME = LocalFrame(36, 128)


def exact_readings(east_km, north_km, source_km, model=KOREA):
    """P picks without noise, at stations on the map."""
    latitude, longitude = FRAME.to_geographic(east_km, north_km)
    km, _ = distance_azimuth(*FRAME.to_geographic(*source_km[:2]), latitude, longitude)
    time_s, zeros = travel_times(model, 0, km, source_km[2], 0).time_s, np.zeros(len(km))
    return Readings([0, len(km)], latitude, longitude, zeros, zeros, time_s, zeros + 0.1)


@pytest.mark.parametrize(("which", "median_km"), [("full", 0.03), ("sparse", 0.06)])
def test_calaveras_matches_nonlinloc(data, which, median_km):
    ours = locate(*calaveras.load(data, which), TREE)
    theirs = calaveras.peer_answers(data, "nonlinloc", which)
    longest_km = np.sqrt(3.53 * np.linalg.eigvalsh(ours.covariance_km2)[:, -1])
    assert np.median(calaveras.offsets_km(ours, theirs)[0]) <= median_km
    assert np.median(longest_km / theirs["ell_len3_km"].to_numpy()) == pytest.approx(1, abs=0.15)
    means_km, _ = distance_azimuth(*ours.expectation.T[:2], theirs["exp_lat"], theirs["exp_lon"])
    assert np.median(means_km) <= median_km


def test_the_moments_and_the_samples_are_those_of_a_brute_force_integral():
    readings, _ = simulate(1, 7, phases=(0,), sensors_km=(0, 0), seed=3)
    found = locate(readings, KOREA, TREE)
    frame = LocalFrame(found.latitude[0], found.longitude[0])
    axes = np.linspace(-8, 8, 65), np.linspace(-8, 8, 65), np.arange(0.25, 50, 0.5)
    nodes = np.reshape(np.meshgrid(*axes), (3, -1))
    east, north = frame.to_xy(readings.latitude, readings.longitude)
    km = np.hypot(nodes[0, :, None] - east, nodes[1, :, None] - north)
    late = readings.time_s - travel_times(KOREA, 0, km, nodes[2, :, None], 0).time_s
    density = np.exp(-0.5 * 7 * late.var(axis=1) / 0.1**2)
    mean, spread = np.average(nodes, 1, density), np.sqrt(np.diag(np.cov(nodes, aweights=density)))
    latitude, longitude, depth_km = found.expectation[0]
    assert (abs([*frame.to_xy(latitude, longitude), depth_km] - mean) < 0.05 * spread).all()
    assert np.sqrt(np.diag(found.covariance_km2[0])) == pytest.approx(spread, rel=0.05)
    latitude, longitude, depth_km = scatter_samples(readings, KOREA, TREE).T
    assert np.std([*frame.to_xy(latitude, longitude), depth_km], axis=1) == pytest.approx(spread, rel=0.1)


@pytest.mark.parametrize("sharpness", [1, 10])
def test_a_well_recorded_event_has_one_mode_and_the_errors_of_least_squares(sharpness):
    model = LayeredModel([0], [6], [3.5])
    readings, _ = simulate(
        30, 40, model=model, depths_km=(10, 20), network_km=40, sources_km=10, noise=1 / sharpness
    )
    readings = replace(readings, sigma_s=readings.sigma_s / sharpness)
    tree, geiger = (locate(readings, model, options) for options in (TREE, LocatorOptions(robust=False)))
    assert not (tree.on_edge | tree.multimodal).any()
    assert miss_km(tree, (geiger.latitude, geiger.longitude)).max() < 0.03
    ratios = np.diagonal(tree.covariance_km2, 0, 1, 2) / np.diagonal(geiger.covariance_km2, 0, 1, 2)
    assert np.sqrt(ratios) == pytest.approx(1, abs=0.1)


def test_a_mirror_image_across_a_line_of_stations_is_a_second_mode():
    east = np.linspace(-50, 50, 9)
    options = LocatorOptions("octtree", fixed_depth_km=5)
    readings = exact_readings(east, 0.25 * (-1) ** np.arange(9), (5, 15, 5))
    assert locate(readings, KOREA, options).multimodal[0]
    north = FRAME.to_xy(*scatter_samples(readings, KOREA, options).T[:2])[1]
    assert 0.02 < np.mean(north < 0) < 0.5


def test_a_deep_event_under_a_small_network_reaches_the_edge():
    assert locate(exact_readings([0, 8, -6, 3, -4], [0, 2, 5, -7, -5], (1, 0, 60)), KOREA, TREE).on_edge[0]


def test_an_event_that_is_not_located_has_no_samples():
    assert scatter_samples(simulate(1, 3)[0], KOREA, TREE).shape == (0, 3)
