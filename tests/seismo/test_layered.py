import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from kgtcat.resources import PIPELINES
from kgtcat.seismo.layered import PG, PN, SN, LayeredModel, P, S, layer_path_lengths, travel_times

CRUST = LayeredModel([0, 30], [6, 8], [3.5, 4.6])
SLOW_MIDDLE = LayeredModel([0, 3, 8, 14, 30], [5, 6.4, 5.4, 6.1, 8], [2.9, 3.7, 3.0, 3.5, 4.6])
depths = st.floats(-2, 45).map(lambda depth: round(depth, 3))
distances = st.floats(0, 300).map(lambda distance: round(distance, 3))


def fermat_time(model, distance, source, sensor):
    """The least time over all paths of straight pieces, each with an optional run along one boundary."""
    tops, times = model.tops_km[1:], []

    def pieces(one, other):
        upper, lower = sorted([one, other])
        cuts = np.unique([upper, lower, *tops[(tops > upper) & (tops < lower)]])
        return np.diff(cuts), model.vp_km_s[np.searchsorted(tops, (cuts[1:] + cuts[:-1]) / 2)]

    fastest_side = np.maximum(model.vp_km_s[:-1], model.vp_km_s[1:])
    for turn, along in [(sensor, None), *zip(tops, fastest_side, strict=True)]:
        heights, speeds = np.hstack([pieces(source, turn), pieces(turn, sensor)])
        if along is None and not heights.size:
            times.append(distance / model.vp_km_s[np.searchsorted(tops, source)])
            continue
        if along is not None:
            heights, speeds = np.append(heights, 1e-6), np.append(speeds, along)

        def time(runs, heights=heights, speeds=speeds):
            return (np.hypot(np.append(runs[:-1], distance - runs[:-1].sum()), heights) / speeds).sum()

        times.append(minimize(time, distance * heights / heights.sum(), method="BFGS", tol=1e-9).fun)
    return min(times)


def test_head_wave_matches_the_textbook_formula():
    rays = travel_times(CRUST, P, 200, 10, -1)
    assert rays.time_s == pytest.approx(200 / 8 + (20 + 31) * np.sqrt(1 / 36 - 1 / 64))
    assert rays.takeoff_deg == pytest.approx(np.degrees(np.arcsin(6 / 8)))


def test_pg_stays_in_the_crust_beyond_the_crossover():
    assert travel_times(CRUST, PG, 250, 10, 0).time_s == pytest.approx(np.hypot(250, 10) / 6)


def test_a_phase_that_does_not_exist_is_nan():
    assert np.isnan(travel_times(CRUST, [PN, SN, PG, -1], [20, 20, 100, 50], [5, 5, 40, 5], 0).time_s).all()
    assert np.isnan(travel_times(LayeredModel([0], [6], [3.5]), PN, 200, 5, 0).time_s)


def test_a_ray_to_a_borehole_below_the_source_leaves_downwards():
    rays = travel_times(CRUST, S, 3, -1, 2)
    assert (rays.time_s, rays.takeoff_deg) == pytest.approx((np.hypot(3, 3) / 3.5, 45))


@given(distances, depths | st.sampled_from([3.0, 8.0, 30.0]), st.floats(-2, 12).map(lambda z: round(z, 1)))
def test_the_first_arrival_is_the_path_of_least_time(distance, source, sensor):
    ours = travel_times(SLOW_MIDDLE, P, distance, source, sensor).time_s
    assert ours == pytest.approx(fermat_time(SLOW_MIDDLE, distance, source, sensor), abs=2e-3)


@given(distances, depths, depths, st.sampled_from([P, S, PG]))
def test_path_lengths_add_up_to_the_time(distance, source, sensor, phase):
    rays, lengths = layer_path_lengths(SLOW_MIDDLE, phase, distance, source, sensor)
    speeds = SLOW_MIDDLE.vs_km_s if phase == S else SLOW_MIDDLE.vp_km_s
    assert (lengths / speeds).sum() == pytest.approx(np.nan_to_num(rays.time_s), abs=1e-4)


@pytest.mark.parametrize("model", [SLOW_MIDDLE, SLOW_MIDDLE.flattened()])
def test_derivatives_match_finite_differences(model):
    distance, source, sensor = np.random.default_rng(0).uniform([0, -2, -2], [250, 60, 10], (500, 3)).T
    rays, step = travel_times(model, P, distance, source, sensor), 1e-6
    farther = travel_times(model, P, distance + step, source, sensor).time_s
    deeper = travel_times(model, P, distance, source + step, sensor).time_s
    assert (farther - rays.time_s) / step == pytest.approx(rays.dt_ddistance, abs=1e-4)
    assert (deeper - rays.time_s) / step == pytest.approx(rays.dt_ddepth, abs=1e-4)


def test_flattening_gives_the_times_of_a_sphere():
    from obspy.taup import TauPyModel

    sphere, flat = TauPyModel("ak135"), LayeredModel([0, 20, 35], [5.8, 6.5, 8.04], [3.46, 3.85, 4.48])
    for km, depth in [(50, 10), (200, 10), (300, 10), (250, 70)]:
        true = sphere.get_travel_times(depth, np.degrees(km / 6371), ["p", "P", "Pn"])[0].time
        assert travel_times(flat.flattened(), P, km, depth, 0).time_s == pytest.approx(true, abs=0.015)
        assert km < 200 or travel_times(flat, P, km, depth, 0).time_s > true + 0.08


@pytest.mark.parametrize(
    "layers",
    [
        ([], [], []),
        ([0, 0], [5, 6], [3, 4]),
        ([0], [5], [0]),
        ([0, 5], [5], [3]),
        ([0, 9], [5, 8], [3, 4], 7),
    ],
)
def test_an_impossible_model_is_refused(layers):
    with pytest.raises(ValueError, match="layer"):
        LayeredModel(*layers)


@pytest.mark.parametrize("path", sorted((PIPELINES / "models").glob("*.toml")), ids=lambda path: path.stem)
def test_each_built_in_model_has_a_source_and_a_continental_moho(path):
    stated = tomllib.loads(path.read_text())
    assert stated["name"] == path.stem
    assert stated["provenance"]
    assert 29 <= LayeredModel(stated["top_km"], stated["vp_km_s"], stated["vs_km_s"]).moho_km <= 35
