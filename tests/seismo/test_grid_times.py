"""Both 3-D forward methods: the bent rays that inversions use, and the tables that locators use."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kgtcat.formats import registry
from kgtcat.formats.base import Reading, ReadOptions
from kgtcat.formats.nodes import grid_model
from kgtcat.formats.source import Source
from kgtcat.seismo.bending import trace_rays
from kgtcat.seismo.grid import GridModel
from tests.seismo.inversion.planted import eikonal_times, tau_p_times

GRADIENT = np.array([0.01, -0.005, 0.08])
ACROSS = np.arange(-100.0, 101.0, 10.0)


def make_grid(across, depths, velocity, rotation_deg=0.0):
    depth, y, x = np.meshgrid(depths, across, across, indexing="ij")
    vp = velocity(np.stack([x, y, depth], axis=-1))
    return GridModel(across, across, depths, vp, vp / 1.75, 36.0, 128.0, rotation_deg)


LINEAR = make_grid(
    ACROSS, [-3, 0, 5, 10, 20, 40, 80], lambda point: 4.0 + point @ GRADIENT, rotation_deg=30.0
)


def closed_form(sources, sensors):
    steepness, squared = np.linalg.norm(GRADIENT), ((sources - sensors) ** 2).sum(axis=1)
    speeds = (4.0 + sources @ GRADIENT) * (4.0 + sensors @ GRADIENT)
    return np.arccosh(1 + steepness**2 * squared / (2 * speeds)) / steepness


def bent(model, sources, sensors):
    return trace_rays(model, False, sources, sensors).time_s


def tabled(model, sources, sensors, column=0):
    places = (
        np.column_stack([*model.to_geographic(*ends[:, :2].T), ends[:, 2]]) for ends in (sources, sensors)
    )
    return eikonal_times(model, *places)[:, column]


@pytest.fixture(scope="module")
def ends():
    rng = np.random.default_rng(0)
    sources = rng.uniform([-50, -50, 0], [50, 50, 25], (600, 3))
    sources[:150] *= 0.1
    return sources, np.array([[0, 0, -0.4], [40, -35, 0], [-20, 45, 3.0]])[np.arange(600) % 3]


@pytest.mark.parametrize("method", [bent, tabled])
def test_times_in_a_linear_gradient_match_the_closed_form_to_a_fifth_of_a_percent(method, ends):
    assert method(LINEAR, *ends) == pytest.approx(closed_form(*ends), rel=0.002)


def test_slopes_at_the_source_match_the_closed_form(ends):
    sources, sensors = ends
    slopes = np.column_stack([closed_form(sources + step, sensors) for step in 1e-6 * np.eye(3)])
    slopes = (slopes - closed_form(*ends)[:, None]) / 1e-6
    assert trace_rays(LINEAR, False, *ends).dt_dsource == pytest.approx(slopes, abs=0.002)
    outward = (sources - sensors)[:, :2] / np.linalg.norm((sources - sensors)[:, :2], axis=1, keepdims=True)
    clockwise = np.column_stack([outward[:, 1], -outward[:, 0]])
    polar = [(slopes[:, :2] * outward).sum(axis=1), (slopes[:, :2] * clockwise).sum(axis=1), slopes[:, 2]]
    for column, expected in enumerate(polar, 1):
        assert tabled(LINEAR, *ends, column) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("method", [bent, tabled])
def test_parkfield_times_match_simul2000_to_a_median_of_20_ms(method, data):
    folder = data / "simul-raytracer-parkfield"
    options = ReadOptions(format="hypodd-grid", origin=(35.96, -120.504667, -42.8))
    [batch] = registry.read(Reading(Source(folder / "pkf3D_P.vel", "pkf3D_P.vel"), options))
    rays = pl.read_csv(folder / "rays.csv")
    ends = (rays.select(f"{end}_x", f"{end}_y", f"{end}_z").to_numpy() for end in ("src", "sta"))
    late_s = method(grid_model(batch["model_nodes"]), *ends) - rays["t_calc_s"].to_numpy()
    assert np.median(np.abs(late_s)) < 0.02
    assert late_s.max() < 0.1


@pytest.mark.parametrize("method", [bent, tabled])
def test_the_head_wave_under_the_moho_is_found(method):
    depths, speeds = [-2, 31, 33, 60], [6.0, 6.0, 7.8, 7.8]
    model = make_grid(4 * ACROSS, depths, lambda point: np.interp(point[..., 2], depths, speeds))
    distance = np.arange(20.0, 301.0, 20.0)
    sources = np.column_stack([distance, 0 * distance, 0 * distance + 10])
    tops = np.array([0, *np.linspace(31, 33, 21)])
    thin = np.interp(tops + 0.05, depths, speeds)
    expected = tau_p_times(tops, thin, distance, sources[:, 2], 0 * distance)
    assert method(model, sources, 0 * sources) == pytest.approx(expected, rel=0.004)


def test_node_derivatives_predict_the_change_of_time(ends):
    change = np.random.default_rng(1).normal(0, 0.02, LINEAR.vp_km_s.shape)
    changed = GridModel(*LINEAR.axes, LINEAR.vp_km_s + change, LINEAR.vs_km_s)
    rays = trace_rays(LINEAR, False, *ends, with_nodes=True)
    assert rays.dt_dvelocity @ change.ravel() == pytest.approx(bent(changed, *ends) - rays.time_s, abs=0.002)
    assert np.all(rays.length_km.sum(axis=1) >= np.linalg.norm(ends[0] - ends[1], axis=1) - 1e-9)


points = st.tuples(st.floats(-60, 60), st.floats(-60, 60), st.floats(-1, 25)).map(
    lambda point: np.array([point])
)


@given(points, points)
def test_any_two_points_give_the_closed_form_both_ways(one, other):
    for ends in (one, other), (other, one):
        assert bent(LINEAR, *ends) == pytest.approx(closed_form(one, other), rel=0.002, abs=1e-5)
