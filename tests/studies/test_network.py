import numpy as np
import polars as pl
import pytest

from benchmarks import bench_network
from benchmarks.simulated_networks import MODEL, Firing, build_catalog
from kgtcat.seismo.simulation import Points, scatter_points, true_earth

CRITERIA = ["kgt2", "kgt5", "bondar-2009"]
MAP = {"box": (126.6, 129.0, 35.4, 37.2), "step_deg": 0.1}


@pytest.fixture(scope="module")
def at_nodes(tmp_path_factory):
    """A simulated network, with an event 10 km under each node of MAP, picked without error."""
    rng = np.random.default_rng(4)
    earth = true_earth(rng, MODEL, scatter_points(rng, 16, 36.3, 127.8, 70.0), 0, 0, 0)
    longitude, latitude = np.reshape(
        np.meshgrid(np.arange(1266, 1291) / 10, np.arange(354, 373) / 10), (2, -1)
    )
    firing = Firing("node", "S", earth, Points(latitude, longitude, np.full(len(latitude), 10.0)), noise_s=0)
    return build_catalog(tmp_path_factory.mktemp("nodes"), rng, [firing], criteria=CRITERIA)


@pytest.fixture(scope="module")
def korea(data, tmp_path_factory):
    return bench_network.korea(data, tmp_path_factory.mktemp("korea"))


@pytest.mark.parametrize("name", CRITERIA)
def test_the_coverage_map_agrees_with_build_on_events_at_its_nodes(at_nodes, name):
    covered = at_nodes.network_coverage(criteria=name, **MAP).tables["coverage"]["covered"]
    grades = at_nodes.sql(f"FROM grades WHERE criteria = '{name}' ORDER BY event_id[6:]::INT")
    assert 5 < covered.sum() < len(covered) / 2
    assert (covered == (grades["outcome"] == "pass")).all()


def test_the_error_map_gives_the_errors_that_build_states(at_nodes):
    nodes = at_nodes.network_errors(nearest=16, **MAP).tables["errors"]
    origins = at_nodes.sql(
        "FROM (SELECT event_id FROM catalog) LEFT JOIN (FROM origins WHERE origin_kind = 'located') "
        "USING (event_id) ORDER BY event_id[6:]::INT"
    )
    inside = nodes["gap_deg"] <= 180
    for error, variance in {"east": "xx", "north": "yy", "depth": "zz"}.items():
        ratio = nodes[f"{error}_error_km"] / origins[f"cov_{variance}_km2"].sqrt()
        off = (ratio.filter(inside) - 1).abs()
        assert off.median() < 0.005
        assert off.quantile(0.9) < 0.1  # The locator's tables round the kink where a head wave overtakes.


def test_a_site_is_chosen_from_a_list_by_what_it_adds(at_nodes, tmp_path):
    (tmp_path / "sites.csv").write_text("name,lat,lon\nCENTRE,36.3,127.8\nFAR,30,120\nEDGE,36.3,128.9\n")
    summary = at_nodes.network_plan(add=1, candidates=tmp_path / "sites.csv", **MAP).summary
    assert [site["station"] for site in summary["sites"]] == ["EDGE"]
    assert summary["added_km2"] == pytest.approx(summary["after"]["area_km2"] - summary["before"]["area_km2"])


def test_all_korea_is_drawn_for_the_stations_open_on_a_day(korea, data, tmp_path):
    epochs = pl.read_csv(data / "korea-stations" / "derived_station_epochs.csv")
    day = "2005-06-01"
    then = epochs.filter(pl.col("start") <= day, pl.col("end").is_null() | (pl.col("end") > day))
    old = korea.network_coverage(date=day, step_deg=0.1, criteria="kgt2").summary
    assert 0.9 * then.height <= old["n_stations"] <= then.height  # Sensors at one site count once.
    result = korea.network_errors(date="2023-09-01", box=(124, 132, 33, 39), step_deg=0.05, out=tmp_path)
    assert result.summary["n_nodes"] == 161 * 121
    assert result.summary["n_stations"] > 3 * old["n_stations"]
    assert {"errors.png", "errors.csv"} <= {file.name for file in tmp_path.iterdir()}


def test_ten_planned_sites_add_more_than_the_best_of_200_random_choices(korea):
    plan = korea.network_plan(add=10, criteria="kgt2", date="2023-09-01", step_deg=0.2)
    planned_km2, best_random_km2 = bench_network.added_areas_km2(plan)
    assert plan.summary["added_km2"] == pytest.approx(planned_km2)
    assert planned_km2 > best_random_km2 > 0


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("errors --date yesterday", "2020-01-31"),
        ("errors --box 36,37,127,128", "WEST,EAST,SOUTH,NORTH"),
        ("errors --box 10,11,50,51", "no event on this map"),
        ("coverage --step-deg 0.0001", "larger --step-deg"),
        ("coverage --phases Lg", "--phases P"),
        ("plan --add 0", "--add cannot be"),
        ("plan --add 2 --box 150,151,30,31", "0 sites"),
    ],
)
def test_a_request_that_cannot_be_met_gets_one_message(at_nodes, run, words, message):
    outcome = run("-C", at_nodes.path, "network", *words.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
