from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kgtcat.seismo.calibration.subsets import count_subsets, draw_subsets, group_into_sites


def as_sets(subsets):
    rows = zip(subsets.event.tolist(), np.split(subsets.members, subsets.offsets[1:-1]), strict=True)
    return [(event, tuple(row.tolist())) for event, row in rows]


def test_with_samples_to_spare_every_subset_comes_once():
    counts = np.array([6, 3, 9])
    expected = [
        (e, s) for e, n in enumerate(counts) for k in range(4, n + 1) for s in combinations(range(n), k)
    ]
    assert sorted(as_sets(draw_subsets(counts, counts, 10**6, seed=1))) == sorted(expected)
    assert count_subsets(counts, counts) == len(expected)


@given(st.lists(st.integers(4, 150), min_size=1, max_size=4), st.integers(1, 400), st.integers(0, 9))
def test_subsets_are_as_many_as_asked_all_different_and_of_the_events_own_stations(counts, samples, seed):
    counts = np.array(counts)
    largest = np.minimum(counts, 32)
    drawn = as_sets(draw_subsets(counts, largest, samples, seed))
    assert len(set(drawn)) == len(drawn) == min(samples, count_subsets(counts, largest))
    for event, members in drawn:
        assert 4 <= len(set(members)) == len(members) <= largest[event]
        assert max(members) < counts[event]


def test_each_shot_and_station_count_gets_an_equal_share_and_each_station_an_equal_chance():
    subsets = draw_subsets(np.array([30, 200]), np.array([23, 23]), 40_000, seed=0)
    assert set(np.unique(subsets.event * 100 + subsets.size, return_counts=True)[1]) == {1000}
    for event, n_stations in enumerate([30, 200]):
        members = subsets.members[np.repeat(subsets.event == event, subsets.size)]
        assert np.bincount(members) == pytest.approx(20_000 * 13.5 / n_stations, rel=0.1)


def test_a_line_of_close_shots_does_not_chain_into_one_site():
    latitude = 36.0 + np.arange(9) * 0.4 / 111
    assert group_into_sites(latitude, np.full(9, 128.0), 1.0).tolist() == [0, 0, 0, 1, 1, 1, 2, 2, 2]
