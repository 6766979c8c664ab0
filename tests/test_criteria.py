import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kgtcat import KgtcatError
from kgtcat.criteria import built_in_criteria, parse_criteria

# Each rule as its paper states it. `d` holds the stations' distances.
PUBLISHED = {
    "kgt5": (5, lambda n, gap, second, du, d: n >= 8 and min(d) <= 30 and (gap <= 218 or second <= 253)),
    "kgt2": (2, lambda n, gap, second, du, d: n >= 5 and gap <= 221 and second <= 270 and du <= 0.6),
    "bondar-2004": (
        5,
        lambda n, gap, second, du, d: n >= 10 and min(d) <= 30 and gap <= 110 and second <= 160,
    ),
    "bondar-2004-regional": (20, lambda n, gap, second, du, d: n >= 10 and second <= 120),
    "bondar-2004-teleseismic": (25, lambda n, gap, second, du, d: second <= 120),
    "boomer-2010": (3, lambda n, gap, second, du, d: n >= 8 and min(d) <= 79 and gap <= 202),
    "bondar-2009": (5, lambda n, gap, second, du, d: min(d) <= 10 and second <= 160 and du <= 0.35),
}


def near(*limits, step=1):
    return st.sampled_from([limit + beyond for limit in limits for beyond in (0, step)])


geometries = st.tuples(
    near(4, 7, 9),
    near(110, 202, 218, 221),
    near(120, 160, 253, 270),
    near(0.35, 0.6, step=0.01),
    near(10, 30, 79),
)


def with_condition(condition):
    return parse_criteria(f"level_km = 5\n[require]\nown = '''{condition}'''\n", "own", "own.toml")


@given(st.lists(geometries, min_size=40, max_size=40))
def test_built_in_criteria_are_the_published_rules(rows):
    names = ["n_stations", "gap_deg", "secondary_gap_deg", "network_metric", "nearest_km"]
    figures = pl.DataFrame(rows, names, orient="row")
    for name, (level_km, rule) in PUBLISHED.items():
        criteria = parse_criteria(built_in_criteria()[name], name)
        assert criteria.level_km == level_km
        assert criteria.holds(figures).to_list() == [rule(*row[:4], [row[4]]) for row in rows]


def test_a_missing_figure_is_unknown_unless_the_rest_decides():
    figures = pl.DataFrame({"gap_deg": [100.0, 300.0, float("nan")]})
    assert with_condition("gap_deg < 200 OR nearest_km < 30").holds(figures).to_list() == [True, None, None]
    assert with_condition("gap_deg < 200 AND nearest_km < 30").holds(figures).to_list() == [None, False, None]


def test_stations_within_counts_those_at_the_limit():
    figures = pl.DataFrame({"site_distances_km": [[5.0, 30.0, 31.0], [5.0, 30.1], None]})
    assert with_condition("stations_within(30) >= 2").holds(figures).to_list() == [True, False, None]


@pytest.mark.parametrize(
    "condition",
    [
        "latitude > 35",
        "random() < 0.5 AND gap_deg < 90",
        "gap_deg < (SELECT 1)",
        "gap_deg < 90; DROP TABLE picks",
        "gap_deg < 90 FROM read_csv('x')",
        "gap_deg < 90 UNION SELECT true",
        "nearest_km IS NULL OR nearest_km < 30",
        "coalesce(nearest_km, 0) < 30",
        "gap_deg",
        "true",
        "gap_deg <",
    ],
)
def test_a_condition_on_anything_but_the_metrics_is_refused_with_its_line(condition):
    with pytest.raises(KgtcatError, match=r"own\.toml, line 3: .* is refused"):
        with_condition(condition)


def test_a_mistyped_key_is_refused():
    with pytest.raises(KgtcatError, match=r'line 3: "max_distance" means nothing'):
        parse_criteria('level_km = 2\n[picks]\nmax_distance = 70\n[require]\na = "gap_deg < 90"', "own")
