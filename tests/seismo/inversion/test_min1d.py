import numpy as np
import pytest

from kgtcat.seismo.inversion.min1d import Min1dOptions, minimum_1d
from kgtcat.seismo.inversion.picks import hold_out
from kgtcat.seismo.layered import LayeredModel
from tests.seismo.inversion.planted import THREE_LAYERS, plant


def invert(planted, start, **options):
    return minimum_1d(
        planted.start(start), planted.picks, hold_out(planted.picks, 0), Min1dOptions(**options)
    )


def scaled(model, factor):
    return LayeredModel(model.tops_km, model.vp_km_s * factor, model.vs_km_s * factor)


@pytest.mark.parametrize("factor", [0.9, 1.1, np.array([1.1, 1.0, 0.9])])
def test_three_planted_layers_come_back_within_50_m_s_from_starts_a_tenth_off(factor):
    planted = plant(THREE_LAYERS)
    result = invert(planted, scaled(THREE_LAYERS, factor))
    assert len(result.starts[0].tops_km) > 5
    assert result.fit.model.tops_km.tolist() == [0, 4, 12]
    assert result.fit.model.vp_km_s == pytest.approx(THREE_LAYERS.vp_km_s, abs=0.05)
    assert result.fit.model.vs_km_s == pytest.approx(THREE_LAYERS.vs_km_s, abs=0.05)
    assert result.fit.delays_s == pytest.approx(planted.delays_s, abs=0.03)


def test_what_no_ray_crosses_is_marked_and_without_s_picks_vp_over_vs_is_kept():
    start = LayeredModel([0, 4, 12, 70], [5.0, 6.0, 6.4, 8.0], [2.9, 3.4, 3.7, 4.6])
    result = invert(plant(THREE_LAYERS, waves=(0,)), start, n_starts=1)
    assert result.support.constrained.tolist() == [[True, True, True, False], [False] * 4]
    model = result.fit.model
    assert model.vp_km_s / model.vs_km_s == pytest.approx(start.vp_km_s / start.vs_km_s, abs=1e-3)


def test_a_low_velocity_layer_appears_only_if_it_is_allowed():
    truth = LayeredModel([0, 4, 12], [5.9, 5.5, 6.6], [3.4, 3.2, 3.8])
    planted, start = (
        plant(truth, spread_km=(15, 20)),
        LayeredModel([0, 4, 12], [5.6, 5.7, 6.6], [3.2, 3.3, 3.8]),
    )
    assert np.diff(invert(planted, start, n_starts=1).fit.model.vp_km_s).min() > -1e-6
    found = invert(planted, start, n_starts=1, low_velocity_layers=True).fit.model
    assert found.vp_km_s == pytest.approx(truth.vp_km_s, abs=0.1)
