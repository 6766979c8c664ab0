from dataclasses import fields, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kgtcat.seismo.geodesy import LocalFrame, destination, distance_azimuth
from kgtcat.seismo.layered import PG, PN, SG, LayeredModel, travel_times
from kgtcat.seismo.location import REASON_TEXT, STATUS_TEXT, LocatorOptions, Readings, locate
from kgtcat.seismo.uncertainty import error_figures
from tests.seismo import calaveras
from tests.seismo.synthetic import KOREA, miss_km, simulate, spoil

DEFAULT, PLAIN = LocatorOptions(), LocatorOptions(robust=False)


def reasons(found):
    return np.array(REASON_TEXT)[found.reason]


def test_calaveras_full_picks_match_hypoellipse(data):
    ours = locate(*calaveras.load(data, "full"), PLAIN)
    theirs = calaveras.peer_answers(data, "hypoellipse", "full")
    epicentre_km, depth_km = calaveras.offsets_km(ours, theirs)
    errors = error_figures(ours.covariance_km2)
    assert (ours.status == 0).sum() == 308
    assert (np.percentile(epicentre_km, [50, 95]) <= [0.03, 0.12]).all()
    assert (np.percentile(depth_km, [50, 95]) <= [0.1, 0.6]).all()
    assert np.median(errors.seh_km / theirs["seh_major_km"].to_numpy()) == pytest.approx(1, abs=0.1)
    assert np.median(errors.sez_km / theirs["sez_km"].to_numpy()) == pytest.approx(1, abs=0.1)


def test_calaveras_sparse_picks_match_hypoellipse_or_fit_better(data):
    readings, model = calaveras.load(data, "sparse")
    ours, theirs = locate(readings, model, PLAIN), calaveras.peer_answers(data, "hypoellipse", "sparse")
    epicentre_km, _ = calaveras.offsets_km(ours, theirs)
    assert (np.percentile(epicentre_km, [50, 95]) <= [0.05, 0.5]).all()
    our_misfit = calaveras.exact_misfit(readings, model, ours.latitude, ours.longitude, ours.depth_km)
    their_misfit = calaveras.exact_misfit(readings, model, *theirs["lat", "lon", "depth_km"])
    far = epicentre_km > 1
    assert far.any()
    assert (our_misfit[far] <= their_misfit[far]).all()


@pytest.mark.parametrize("centre", [(36.0, 128.0), (-17.0, 180.0), (80.0, 20.0), (-90.0, 0.0)])
def test_the_95_percent_ellipse_holds_the_truth_anywhere_on_earth(centre):
    readings, truth = simulate(2000, 15, centre=centre)
    found = locate(readings, KOREA, DEFAULT)
    errors = error_figures(found.covariance_km2)
    km, azimuth = distance_azimuth(found.latitude, found.longitude, *truth[:2])
    turn = np.radians(azimuth - errors.ellipse_azimuth_deg)
    radius = km * np.hypot(np.cos(turn) / errors.ellipse_major_km, np.sin(turn) / errors.ellipse_minor_km)
    assert 0.93 <= np.mean(radius <= 1) <= 0.97
    in_korea, korean_truth = simulate(2000, 15)
    assert np.median(km) == pytest.approx(
        np.median(miss_km(locate(in_korea, KOREA, DEFAULT), korean_truth)), rel=0.02
    )


@pytest.mark.parametrize("error_s", [5.0, -5.0, 60.0])
def test_one_wrong_pick_among_15_is_named_and_barely_moves_the_solution(error_s):
    readings, _ = simulate(500, 15)
    spoilt, wrong = spoil(readings, [error_s])
    clean, found = locate(readings, KOREA, DEFAULT), locate(spoilt, KOREA, DEFAULT)
    assert np.median(miss_km(found, (clean.latitude, clean.longitude))) < 0.5
    assert np.mean(reasons(found)[wrong] == "outlier") > 0.98
    assert np.mean(reasons(found)[~wrong] == "outlier") < 0.005
    assert np.median(found.residual_s[wrong]) == pytest.approx(error_s, abs=0.05)


def test_wrong_picks_do_not_hide_each_other():
    readings, truth = simulate(300, 20)
    spoilt, wrong = spoil(readings, [3.0, -4.0, 5.0])
    found = locate(spoilt, KOREA, DEFAULT)
    assert np.mean(reasons(found)[wrong] == "outlier") > 0.95
    assert (
        np.median(miss_km(found, truth)) < 0.7 < 2 < np.median(miss_km(locate(spoilt, KOREA, PLAIN), truth))
    )


def test_wrong_picks_that_agree_do_not_get_right_ones_blamed():
    readings, truth = simulate(1000, 30)
    spoilt, wrong = spoil(readings, [-3.0] * 5)
    found = locate(spoilt, KOREA, DEFAULT)
    assert np.mean(miss_km(found, truth) > 3) < 0.005
    assert np.mean(found.used[wrong]) < 0.015


@pytest.mark.parametrize(
    "case",
    [
        {},
        {"sensors_km": (-3, 4)},
        {"sensors_km": (-3, -2), "depths_km": (-1.5, 0), "network_km": 10, "sources_km": 4},
        {"network_km": 2, "sources_km": 1, "depths_km": (0.5, 3)},
        {"depths_km": (40, 150), "network_km": 130},
        {"sources_km": 120},
        {"model": LayeredModel([0, 4, 9, 30], [5.0, 6.3, 5.6, 8.0], [2.9, 3.6, 3.2, 4.6])},
        {"model": KOREA.flattened(), "network_km": 150},
    ],
    ids=["local", "boreholes", "volcano", "tiny", "slab", "outside", "slow layer", "sphere"],
)
def test_exact_picks_give_back_their_source(case):
    readings, truth = simulate(300, 18, noise=0, **case)
    found = locate(readings, case.get("model", KOREA), DEFAULT)
    assert np.percentile(miss_km(found, truth), 95) < 0.1
    assert np.percentile(abs(found.depth_km - truth[2]), 90) < 0.2
    assert np.median(abs(found.time_s)) < 0.005


def test_named_crustal_and_mantle_phases_are_timed_along_their_own_paths():
    readings, truth = simulate(100, 18, noise=0, network_km=170, phases=(PG, PN, SG))
    exists = np.isfinite(readings.time_s)
    found = locate(replace(readings, sigma_s=np.where(exists, readings.sigma_s, np.inf)), KOREA, PLAIN)
    assert np.percentile(miss_km(found, truth), 95) < 0.1
    assert np.percentile(abs(found.residual_s[exists]), 99) < 0.02


def test_distances_azimuths_takeoffs_and_residuals_are_those_of_the_solution():
    readings, _ = simulate(100, 12, network_km=150)
    found = locate(readings, KOREA, PLAIN)
    latitude, longitude, depth_km, time_s = (
        np.repeat(values, 12) for values in (found.latitude, found.longitude, found.depth_km, found.time_s)
    )
    km, azimuth = distance_azimuth(latitude, longitude, readings.latitude, readings.longitude)
    rays = travel_times(KOREA, readings.phase, km, depth_km, readings.sensor_depth_km)
    assert found.distance_km == pytest.approx(km, abs=0.002)
    assert abs((found.azimuth_deg - azimuth + 180) % 360 - 180).max() < 0.01
    assert np.percentile(abs(found.takeoff_deg - rays.takeoff_deg), 90) < 1
    assert np.percentile(abs(found.residual_s - (readings.time_s - time_s - rays.time_s)), 99) < 0.01


def test_a_held_depth_stays_and_has_no_error():
    readings, _ = simulate(3, 10)
    found = locate(readings, KOREA, LocatorOptions(fixed_depth_km=4), np.array([np.nan, -0.5, 30]))
    assert found.depth_km.tolist() == [4, -0.5, 30]
    assert not found.covariance_km2[:, 2].any()


def test_stations_beyond_the_limits_are_reported_but_not_used():
    readings, _ = simulate(200, 30, network_km=100)
    found = locate(readings, KOREA, LocatorOptions(robust=False, min_distance_km=20, max_distance_km=90))
    inside = (found.distance_km >= 20) & (found.distance_km <= 90)
    assert np.mean(found.used == inside) > 0.999  # A station on the limit may be on either side.
    assert set(reasons(found)[~found.used]) == {"outside the distance limits"}
    assert np.isfinite(found.residual_s).all()


@pytest.mark.parametrize(("method", "n_events"), [("geiger", 5000), ("octtree", 1500)])
def test_no_solution_rests_on_a_station_beyond_the_limits(method, n_events):
    readings, _ = simulate(n_events, 12, network_km=90, noise=3, phases=(0,))
    found = locate(
        readings, KOREA, LocatorOptions(method, min_distance_km=20, max_distance_km=80, max_nodes=1000)
    )
    epicentres = np.repeat([found.latitude, found.longitude], 12, axis=1)
    km = distance_azimuth(*epicentres, readings.latitude, readings.longitude)[0][found.used]
    assert len(km) > 4 * n_events
    assert 20 <= km.min() < km.max() <= 80
    assert ((found.status == 0) == np.isfinite(found.covariance_km2[:, 0, 0])).all()


def test_an_event_that_cannot_be_located_says_why():
    def status(readings, options=DEFAULT):
        found = locate(readings, KOREA, options)
        assert np.isnan(found.latitude).all()
        assert not found.used.any()
        return STATUS_TEXT[found.status[0]]

    six = simulate(1, 6)[0]
    latitude, longitude = destination(36, 128, 40, np.arange(6) * 10.0)
    assert status(simulate(1, 3)[0]) == "fewer than 4 usable picks"
    assert "distance limits" in status(six, LocatorOptions(max_distance_km=1))
    assert "one line" in status(replace(six, latitude=latitude, longitude=longitude, time_s=np.arange(6.0)))


def test_stations_nearly_on_a_line_do_not_give_the_mirror_image():
    rng, frame = np.random.default_rng(0), LocalFrame(36, 128)
    latitude, longitude = frame.to_geographic(rng.uniform(-60, 60, (200, 10)), rng.uniform(-6, 6, (200, 10)))
    truth = frame.to_geographic(rng.uniform(-30, 30, 200), rng.choice([-25, 25], 200))
    km, _ = distance_azimuth(truth[0][:, None], truth[1][:, None], latitude, longitude)
    time_s, zeros = travel_times(KOREA, 0, km.ravel(), 8, 0).time_s, np.zeros(2000)
    readings = Readings(
        np.arange(201) * 10, latitude.ravel(), longitude.ravel(), zeros, zeros, time_s, zeros + 0.1
    )
    assert np.mean(miss_km(locate(readings, KOREA, PLAIN), truth) < 1) > 0.97


@given(st.integers(0, 39), st.floats(-1e5, 1e5))
def test_a_solution_depends_neither_on_other_events_nor_on_the_clock(event, shift_s):
    readings, _ = simulate(40, 9)
    together, own = locate(readings, KOREA, DEFAULT), readings.take(slice(9 * event, 9 * event + 9), [0, 9])
    alone, shifted = (locate(replace(own, time_s=own.time_s + by), KOREA, DEFAULT) for by in (0, shift_s))
    assert (alone.latitude[0], alone.depth_km[0]) == (together.latitude[event], together.depth_km[event])
    assert miss_km(shifted, (alone.latitude, alone.longitude))[0] < 0.02
    assert shifted.time_s[0] - shift_s == pytest.approx(alone.time_s[0], abs=0.01)


@given(
    st.sampled_from([field.name for field in fields(Readings)[1:] if field.name != "phase"]),
    st.sampled_from([np.nan, np.inf, -np.inf, 0.0, -89.0, 1e9]),
    st.sampled_from(["geiger", "octtree"]),
)
def test_a_wild_number_harms_no_other_event(column, value, method):
    readings, options = simulate(3, 12)[0], LocatorOptions(method, max_nodes=1000)
    wild = replace(readings, **{column: np.where(np.arange(36) == 17, value, getattr(readings, column))})
    clean, found = locate(readings, KOREA, options), locate(wild, KOREA, options)
    assert found.latitude[[0, 2]].tolist() == clean.latitude[[0, 2]].tolist()
    assert (found.status[1] == 0) == np.isfinite(found.latitude[1])
