import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kgtcat.seismo.source.greens import NAMES, ElasticModel, Sampling, greens_spectra
from tests.seismo.source.reference import FILES, SAMPLING, read_greens, read_model, worst_error_pct

SHORT = Sampling(period_s=40, highest_hz=0.4, valid_s=40)


def layers(tops, vp, q=1e9):
    vp, ones = np.array(vp, float), np.ones(len(vp))
    return ElasticModel(np.array(tops, float), vp, vp / np.sqrt(3), 2.7 * ones, q * ones, q * ones)


@pytest.mark.parametrize("depth_km", FILES)
def test_every_trace_is_within_1_percent_of_the_reference(data, depth_km):
    model = read_model(data / "greens-cps-reference" / "model.csv")
    distances, reference = read_greens(data, depth_km)
    spectra = greens_spectra(model, np.array([depth_km]), distances, SAMPLING)[0]
    assert worst_error_pct(SAMPLING.to_time(spectra, 512), reference) < 1


@pytest.mark.parametrize("depth_km", [0.1, 3.0])
def test_the_static_limit_of_an_explosion_is_mogis(depth_km):
    distances = np.array([0.0, 1.0, 2.0]) * depth_km
    slow = Sampling(period_s=1e4, highest_hz=0, valid_s=300 * depth_km)
    spectra = greens_spectra(layers([0], [6.0]), np.array([depth_km]), distances, slow)[0, :, :, 0].real
    volume_m3 = 1 / (2700 * 6000.0**2)
    per_km = 0.75 / np.pi * volume_m3 / np.hypot(distances, depth_km) ** 3 / 1e6
    assert spectra[:, NAMES.index("ZEX")] / (per_km * depth_km) == pytest.approx(1, abs=0.003)
    assert spectra[1:, NAMES.index("REX")] / (per_km * distances)[1:] == pytest.approx(1, abs=0.003)


@settings(max_examples=10)
@given(boundary_km=st.floats(0.5, 19), depth_km=st.floats(1, 30))
def test_a_boundary_between_like_rocks_changes_nothing(boundary_km, depth_km):
    where = np.array([depth_km]), np.array([10.0, 40.0]), SHORT
    whole = greens_spectra(layers([0, 20], [5.5, 7.8], 300), *where)
    split = greens_spectra(layers([0, boundary_km, 20], [5.5, 5.5, 7.8], 300), *where)
    assert np.abs(whole - split).max() < 1e-4 * np.abs(whole).max()


def test_depths_summed_together_equal_each_alone_even_under_a_slow_layer():
    model, distances = layers([0, 2, 6, 20], [4.0, 6.2, 5.0, 7.8], 300), np.array([15.0, 50.0])
    depths = np.array([25.0, 1.0, 6.0, 9.0])
    for depth, together in zip(depths, greens_spectra(model, depths, distances, SHORT), strict=True):
        alone = greens_spectra(model, np.array([depth]), distances, SHORT)[0]
        assert np.abs(together - alone).max() < 1e-4 * np.abs(alone).max()


def test_a_fluid_layer_and_a_source_in_the_air_are_refused():
    with pytest.raises(ValueError, match="Vp > Vs > 0"):
        ElasticModel(*np.array([[0.0], [1.5], [0.0], [1.0], [100.0], [100.0]]))
    with pytest.raises(ValueError, match="below the surface"):
        greens_spectra(layers([0], [6.0]), np.array([0.0]), np.array([10.0]), SHORT)
