from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from kgtcat.seismo.geodesy import distance_azimuth
from kgtcat.seismo.inversion.forward import log_velocities, predict, with_log_velocities
from kgtcat.seismo.inversion.hypocentres import STEP_DAMPING, Events
from kgtcat.seismo.inversion.jhd import determine_jointly
from kgtcat.seismo.inversion.picks import UnconstrainedError, hold_out
from kgtcat.seismo.inversion.separation import separate
from kgtcat.seismo.layered import PG, PN
from tests.seismo.inversion.planted import THREE_LAYERS, plant


def jhd(planted, reference=None):
    return determine_jointly(
        planted.start(THREE_LAYERS), planted.picks, hold_out(planted.picks, 0), reference
    )


@pytest.fixture(scope="module")
def planted():
    return plant(THREE_LAYERS)


def test_planted_delays_come_back_within_30_ms(planted):
    result = jhd(planted)
    assert result.fit.delays_s == pytest.approx(planted.delays_s, abs=0.03)
    assert result.fit.delays_s[::2].sum() == pytest.approx(0, abs=1e-4)
    assert 0.4 < np.std((result.fit.delays_s - planted.delays_s) / result.appraisal.sigma) < 2
    noise_s = np.sqrt((0.04**2 + 0.06**2) / 2)
    assert result.fit.rms_s < noise_s < result.rms_held_out_s < 1.2 * noise_s


def test_a_reference_station_shifts_all_delays_alike(planted):
    delays_s = jhd(planted, reference=3).fit.delays_s
    assert delays_s[6] == pytest.approx(0, abs=1e-4)
    assert delays_s == pytest.approx(planted.delays_s - planted.delays_s[6], abs=0.03)


def test_wild_picks_do_not_spoil_the_delays(planted):
    wild_s = np.where(np.random.default_rng(2).random(len(planted.picks)) < 0.02, 1.5, 0.0)
    spoilt = replace(planted, picks=replace(planted.picks, time_s=planted.picks.time_s + wild_s))
    assert jhd(spoilt).fit.delays_s == pytest.approx(planted.delays_s, abs=0.03)


def test_a_shot_of_known_position_stays_there(planted):
    held = np.zeros_like(planted.picks.held)
    held[:5, :3] = True
    found = jhd(replace(planted, picks=replace(planted.picks, held=held))).fit.events.hypocentres
    assert found[:5, :3] == pytest.approx(planted.hypocentres[:5, :3], abs=1e-9)
    assert np.median(distance_azimuth(*found[5:, :2].T, *planted.hypocentres[5:, :2].T)[0]) < 0.15


@pytest.mark.parametrize(
    "layout",
    [
        {"n_events": 1},
        {"n_stations": 4, "waves": (0,)},
        {"n_stations": 5, "waves": (0,), "spread_km": (0.01, 45), "depths_km": (8, 8.01)},
    ],
)
def test_picks_that_cannot_determine_delays_are_refused(layout):
    with pytest.raises(UnconstrainedError):
        jhd(plant(THREE_LAYERS, **layout))


def test_stations_that_only_the_main_shock_reaches_do_not_stop_a_sequence():
    sequence = plant(THREE_LAYERS, n_events=4, n_stations=25, waves=(0,))
    picks = sequence.picks.only((sequence.picks.event == 0) | (sequence.picks.sensor < 8))
    assert jhd(replace(sequence, picks=picks)).fit.rms_s < 0.04


@given(st.integers(0, 10_000), st.integers(2, 6))
def test_holding_out_leaves_every_event_enough_picks(seed, n_stations):
    picks = plant(THREE_LAYERS, n_events=20, n_stations=n_stations).picks
    assert picks.per_event(~hold_out(picks, seed)).min() >= min(6, 2 * n_stations)


@given(st.integers(0, 10_000))
def test_separating_the_hypocentres_gives_the_step_of_the_whole_system(seed):
    rng, small = np.random.default_rng(seed), plant(THREE_LAYERS, n_events=4, n_stations=5)
    picks, n = small.picks, len(small.picks)
    events = Events(small.hypocentres, rng.normal(size=n), rng.normal(size=(n, 3)), np.zeros(4))
    weights, shared = rng.uniform(0.5, 2, n), rng.normal(size=(n, 6)) * (rng.random((n, 6)) < 0.5)
    own = np.eye(4)[picks.event][:, :, None] * np.column_stack([events.dt_dsource, np.ones(n)])[:, None]
    whole = np.hstack([own.reshape(n, 16), shared])
    damping = np.diag([*np.tile(STEP_DAMPING, 4), *np.zeros(6)])
    expected = np.linalg.solve(whole.T * weights @ whole + damping, whole.T @ (weights * events.residual_s))
    system = separate(picks, events, weights, sparse.csr_array(shared))
    step = np.linalg.solve(system.normal, system.right)
    assert [*system.hypocentre_steps(picks, step).ravel(), *step] == pytest.approx(expected)


@pytest.mark.parametrize("on_sphere", [False, True])
@pytest.mark.parametrize("branch", [0, PG, PN])
def test_layer_derivatives_predict_the_change_of_time(planted, on_sphere, branch):
    model = replace(THREE_LAYERS, moho_km=12.0)
    picks = replace(planted.picks, phase=planted.picks.phase + branch, on_sphere=on_sphere)
    change = 1e-7 * np.arange(1, 7)
    before = predict(model, picks, planted.hypocentres, with_velocities=True)
    after = predict(with_log_velocities(model, log_velocities(model) + change), picks, planted.hypocentres)
    assert before.dt_dlog_velocity @ change == pytest.approx(after.time_s - before.time_s, rel=1e-3)
