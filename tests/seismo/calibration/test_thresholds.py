import numpy as np

from kgtcat.seismo.calibration.scoring import Evidence, score
from kgtcat.seismo.calibration.thresholds import search_thresholds

N = 40_000
RNG = np.random.default_rng(0)
SITE = RNG.integers(0, 6, N)
METRICS = {
    "n_stations": RNG.integers(4, 13, N),
    "gap_deg": RNG.uniform(40, 300, N),
    "secondary_gap_deg": RNG.uniform(200, 300, N),
    "network_metric": RNG.uniform(0.3, 0.6, N),
    "nearest_km": RNG.uniform(15, 40, N),
}
LOOSEST = {"n_stations": 4, "gap_deg": 300, "secondary_gap_deg": 300, "network_metric": 0.6, "nearest_km": 40}


def search(hit, metrics=METRICS):
    return search_thresholds(metrics, Evidence(SITE, np.ones(N), hit), 0.95)


def test_a_planted_rule_is_found():
    hit = (METRICS["n_stations"] >= 7) & (METRICS["gap_deg"] <= 180) & (METRICS["nearest_km"] <= 30)
    found = search(hit)
    assert found.thresholds == LOOSEST | {"n_stations": 7, "gap_deg": 180, "nearest_km": 30}
    assert (found.admitted == hit).all()
    assert (found.barely["gap_deg"] == hit & (METRICS["gap_deg"] > 160)).all()


def test_many_good_subsets_do_not_hide_the_bad_ones_that_barely_pass():
    unlucky = np.random.default_rng(1).random(N) < 0.15
    hit = ~(unlucky & ((METRICS["n_stations"] == 4) | (METRICS["gap_deg"] > 280)))
    assert hit.mean() > 0.97
    assert search(hit).thresholds == LOOSEST | {"n_stations": 5, "gap_deg": 280}


def test_no_threshold_goes_where_fewer_than_three_sites_have_been():
    metrics = METRICS | {"nearest_km": METRICS["nearest_km"] + 50 * (SITE < 2) * (METRICS["nearest_km"] > 30)}
    assert search(np.ones(N, bool), metrics).thresholds == LOOSEST


def test_a_shot_is_scored_by_thresholds_that_never_saw_it():
    hit = (SITE > 0) | (METRICS["gap_deg"] <= 100)
    found = search(hit)
    assert found.thresholds["gap_deg"] == 100
    assert found.admitted[SITE == 0].all()
    assert score(Evidence(SITE, np.ones(N), hit), found.admitted).share < 0.7


def test_nothing_is_proposed_where_misses_ignore_the_geometry():
    assert search(np.random.default_rng(1).random(N) < 0.8).thresholds is None
