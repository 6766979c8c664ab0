import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from kgtcat.seismo.discriminant import Records, error_interval, explosion_probability, fit, train

COVARIANCE = 0.04 * 0.6 ** np.abs(np.subtract.outer(np.arange(6), np.arange(6)))


def gaussian_classes(n_events, mahalanobis, seed=0):
    shift = np.linspace(0.5, 1.5, 6)
    shift *= mahalanobis / np.sqrt(shift @ np.linalg.solve(COVARIANCE, shift))
    is_explosion = np.arange(n_events) % 2 == 1
    ratios = np.random.default_rng(seed).multivariate_normal(np.zeros(6), COVARIANCE, n_events)
    return Records(ratios + is_explosion[:, None] * shift, np.arange(n_events)), is_explosion


@pytest.mark.parametrize("mahalanobis", [1.0, 3.0])
def test_on_gaussian_classes_the_held_out_error_is_phi_of_minus_half_m(mahalanobis):
    training = train(*gaussian_classes(4000, mahalanobis))
    truth = stats.norm.cdf(-mahalanobis / 2)
    assert training.interval[0] < truth < training.interval[1] < training.interval[0] + 0.03
    standard_error = stats.norm.pdf(mahalanobis / 2) * np.sqrt((1 + mahalanobis**2 / 8) / 4000)
    assert training.error_expected == pytest.approx(truth, abs=3 * standard_error)


def test_the_probabilities_are_those_that_new_events_bear_out():
    training = train(*gaussian_classes(1000, 2.0))
    records, is_explosion = gaussian_classes(20_000, 2.0, seed=1)
    probability = explosion_probability(training.discriminant.scores(records, 20_000), 0.5, 1000)
    assert is_explosion[np.abs(probability - 0.8) < 0.05].mean() == pytest.approx(0.8, abs=0.04)


def test_a_higher_prior_of_explosions_calls_more_events_explosions():
    records, is_explosion = gaussian_classes(1000, 2.0)
    for prior in (0.1, 0.9):
        training = train(records, is_explosion, prior)
        missed_explosions = stats.norm.cdf(-1 - np.log(prior / (1 - prior)) / 2)
        assert training.is_wrong[is_explosion].mean() == pytest.approx(missed_explosions, abs=0.07)
        assert training.error_held_out == pytest.approx(training.error_expected, abs=0.02)


def test_records_of_one_event_do_not_vouch_for_each_other():
    events, is_explosion = gaussian_classes(12, 0.0)
    training = train(Records(np.repeat(events.ratios, 20, axis=0), np.repeat(events.event, 20)), is_explosion)
    assert training.interval[1] > 0.5


def test_the_distance_trend_is_found_although_explosions_lie_nearer():
    records, is_explosion = gaussian_classes(4000, 3.0)
    distance_km = np.random.default_rng(1).uniform(20, 100, 4000) * np.where(is_explosion, 1, 3)
    ratios = records.ratios - 0.7 * np.log10(distance_km / 100)[:, None]
    ratios[::7, 5] = np.nan
    assert fit(Records(ratios, records.event, distance_km), is_explosion).slopes == pytest.approx(
        -0.7, abs=0.05
    )


@given(st.integers(1, 200), st.floats(0, 1))
def test_the_interval_is_the_exact_binomial_one(n_events, share):
    wrong = round(share * n_events)
    exact = stats.binomtest(wrong, n_events).proportion_ci()
    assert error_interval(wrong / n_events, n_events) == pytest.approx(tuple(exact), abs=1e-6)


def test_an_event_that_lacks_bands_is_scored_by_the_discriminant_of_the_others():
    records, is_explosion = gaussian_classes(20_000, 3.0)
    kept = [0, 2, 3]
    difference = records.ratios[~is_explosion].mean(axis=0) - records.ratios[is_explosion].mean(axis=0)
    weights = np.linalg.solve(COVARIANCE[np.ix_(kept, kept)], difference[kept])
    expected = (records.ratios[:50] - records.ratios.mean(axis=0))[:, kept] @ weights
    partial = np.full((50, 6), np.nan)
    partial[:, kept] = records.ratios[:50, kept]
    partial[0, 0] = np.nan
    scores = fit(records, is_explosion).scores(Records(partial, np.arange(50)), 50)
    assert np.isnan(scores[0])
    assert scores[1:] == pytest.approx(expected[1:], abs=0.15)


def test_a_band_that_only_one_class_has_gets_no_weight():
    records, is_explosion = gaussian_classes(400, 2.0)
    ratios = records.ratios - 3
    ratios[is_explosion, 5] = np.nan
    assert fit(Records(ratios, records.event), is_explosion).weights[5] == 0
