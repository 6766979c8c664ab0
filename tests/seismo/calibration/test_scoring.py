import numpy as np
import pytest
from scipy import stats

from kgtcat.seismo.calibration.ranking import mean_interval
from kgtcat.seismo.calibration.scoring import Evidence, score, share_interval


@pytest.mark.parametrize(("hits", "sites"), [(8, 8), (15, 20), (95, 100)])
def test_sites_that_wholly_hit_or_miss_give_jeffreys_interval(hits, sites):
    low, high = share_interval((np.arange(sites) < hits).astype(float), np.ones(sites))
    assert low == pytest.approx(stats.beta.ppf(0.025, hits, sites - hits + 0.5), abs=0.03)
    assert high == pytest.approx(stats.beta.ppf(0.975, hits + 0.5, max(sites - hits, 1e-9)), abs=0.03)


def test_more_subsets_of_the_same_shots_do_not_narrow_the_interval():
    def interval(per_site):
        site = np.repeat(np.arange(8), per_site)
        found = score(Evidence(site, np.ones(len(site)), site > 0), site >= 0)
        return found.low, found.high

    assert interval(10) == interval(10_000)


def test_the_interval_covers_the_true_share_of_uneven_sites():
    rng = np.random.default_rng(0)
    intervals = [share_interval(rng.beta(2.0, 0.2, 8), np.ones(8)) for _ in range(200)]
    assert np.mean([low <= 2.0 / 2.2 <= high for low, high in intervals]) >= 0.95


def test_the_interval_of_a_mean_is_students_and_repeats_at_a_site_add_nothing():
    values = np.random.default_rng(0).normal(size=8)
    expected = tuple(stats.ttest_1samp(values, 0).confidence_interval())
    assert mean_interval(values, np.arange(8)) == pytest.approx(expected)
    assert mean_interval(np.repeat(values, 5), np.repeat(np.arange(8), 5)) == pytest.approx(expected)
