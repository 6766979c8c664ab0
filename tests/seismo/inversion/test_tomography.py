import numpy as np
import pytest

from kgtcat.seismo.grid import GridModel
from kgtcat.seismo.inversion.forward import predict
from kgtcat.seismo.inversion.gridding import grid_from_layers
from kgtcat.seismo.inversion.picks import UnconstrainedError, hold_out, rms
from kgtcat.seismo.inversion.tomography import TomographyOptions, checkerboard, tomography
from kgtcat.seismo.layered import LayeredModel
from tests.seismo.inversion.planted import plant

ACROSS, DEPTHS = np.array([-80, *range(-35, 36, 14), 80]), np.array([-3, 0, 5, 10, 15, 20, 40])
BACKGROUND = (5.0 + 0.06 * DEPTHS)[:, None, None] * np.ones((8, 8))
START = GridModel(ACROSS, ACROSS, DEPTHS, BACKGROUND, BACKGROUND / 1.73, 36.0, 128.0)
CHECKERS = np.pad(0.05 * (-1.0) ** np.indices((5, 6, 6))[1:].sum(axis=0), 1)
CHECKERS[3:] *= -1


def plant_p(model, **layout):
    return plant(model, waves=(0,), delay_s=0.0, noise_s=0.03, spread_km=(35, 38), **layout)


def invert(planted):
    return tomography(planted.start(START), planted.picks, hold_out(planted.picks, 0), TomographyOptions())


def test_a_five_percent_checkerboard_comes_back_over_the_resolved_nodes():
    truth = GridModel(*START.axes, BACKGROUND * (1 + CHECKERS), START.vs_km_s, 36.0, 128.0)
    planted = plant_p(truth, n_events=120)
    result = invert(planted)
    change = (result.fit.model.vp_km_s / BACKGROUND - 1).ravel()
    assert result.resolved.sum() > 90
    assert np.corrcoef(change[result.resolved], CHECKERS.ravel()[result.resolved])[0, 1] >= 0.8
    assert change[~result.free] == pytest.approx(0, abs=1e-12)
    assert result.rms_held_out_s < 0.045 < planted.start(START).rms_s
    assert [ratio < critical for ratio, critical in result.f_tests][-2:] == [False, True]
    assert np.all(np.diff(result.trade_off.data_variance_s2) > 0)
    assert np.all(np.diff(result.trade_off.model_variance_km2_s2) < 0)
    assert checkerboard(START, result, planted.picks, seed=0).correlation >= 0.8


def test_noise_alone_is_not_taken_for_structure():
    with pytest.raises(UnconstrainedError, match="no node is resolved"):
        invert(plant_p(START, n_events=60, n_stations=10))


def test_a_few_events_are_refused():
    with pytest.raises(UnconstrainedError, match="a 3-D model"):
        invert(plant_p(START, n_events=5, n_stations=8))


def test_a_grid_made_from_layers_keeps_their_times_beyond_the_crossover():
    layers = LayeredModel([0, 19, 32], [6.04, 6.45, 7.78], [3.5, 3.7, 4.5])
    planted = plant(layers, n_events=20, n_stations=10, spread_km=(120, 150))
    grid = grid_from_layers(layers, planted.picks, planted.hypocentres)
    in_grid, in_layers = (
        predict(model, planted.picks, planted.hypocentres).time_s for model in (grid, layers)
    )
    assert rms(in_grid / in_layers - 1) < 0.005
