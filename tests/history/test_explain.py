import re

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from kgtcat.criteria import parse_criteria
from kgtcat.history.details import shown_beside
from kgtcat.history.promotion import least_to_pass


def seen_from(azimuths_deg, distance_km=50.0):
    ordered = np.sort(azimuths_deg)
    return {
        "site_azimuths_deg": list(ordered),
        "site_distances_km": [distance_km] * len(ordered),
        "n_picks": len(ordered),
        "n_stations": len(ordered),
        "nearest_km": distance_km,
        "gap_deg": np.diff(ordered, append=ordered[0] + 360).max(),
    }


def criteria(*conditions):
    clauses = "".join(f'c{place} = "{condition}"\n' for place, condition in enumerate(conditions))
    return parse_criteria(f"level_km = 5\n[require]\n{clauses}", "trial")


def test_one_station_must_leave_both_parts_of_the_gap_within_the_limit():
    # The gap runs from 95° to 260°: at most 120° from either end.
    seen = seen_from([0.0, 95.0, 260.0])
    assert least_to_pass(criteria("gap_deg <= 120.5"), seen) == "one station between 140° and 215°"
    both = criteria("gap_deg <= 120.5", "nearest_km <= 30")
    assert least_to_pass(both, seen) == "one station within 30 km between 140° and 215°"


def test_a_sector_through_north_says_so():
    need = least_to_pass(criteria("gap_deg <= 120.5"), seen_from([80.0, 180.0, 280.0]))
    assert need == "one station between 320° and 40° (through north)"


@given(st.sets(st.integers(0, 35), min_size=2, max_size=4))
def test_the_stations_asked_for_are_the_fewest_that_close_the_gaps(tens):
    azimuths = np.array(sorted(tens)) * 10.0
    fewest = int(np.sum(np.ceil(np.diff(azimuths, append=azimuths[0] + 360) / 67) - 1))
    need = least_to_pass(criteria("gap_deg <= 67"), seen_from(azimuths))
    assert need.startswith(f"{fewest} stations")


def test_a_value_is_never_rounded_onto_the_limit_that_it_misses():
    assert [shown_beside(value, [30]) for value in (28.44, 30.02, 30.0004, 30.0)] == [
        "28.4",
        "30.02",
        "30.0004",
        "30.0",
    ]


def test_explain_gives_each_level_with_the_commit_that_changed_it(catalog, run):
    event = catalog.sql("SELECT event_id FROM catalog WHERE gt_level = 'GT2'").item(0, 0)
    other = catalog.sql("SELECT event_id FROM catalog").item(0, 0)
    picks = catalog.sql(f"SELECT event_id, station, phase FROM picks WHERE event_id = '{event}' OFFSET 4")
    picks.write_csv(catalog.path / "late.csv")
    catalog.retract("event", event_id=other, reason="a test pulse")
    withdrawal = catalog.retract("pick", file=catalog.path / "late.csv", reason="another event", author="Lee")
    catalog.build()
    catalog.revert(withdrawal, author="Kim")
    catalog.build()

    explanation = catalog.explain(event)
    history = explanation.tables["history"]
    assert history.select("level", "change", "cause").rows() == [
        ("GT2", None, None),
        ("none", "demoted", "picks"),
        ("GT2", "promoted", "picks"),
    ]
    assert [by.split(":")[0] for (by,) in history["by"][1:]] == ["commit 3 by Lee", "commit 4 by Kim"]
    assert explanation.tables["mendings"].select("commit_id", "reverted").rows() == [(3, True), (4, None)]
    assert "stations: n_stations" in str(explanation)
    assert re.search(r"n_stations >= 8 +n_stations 4 +-4", str(catalog.explain(event, version="v2")))
    told = run("-C", catalog.path, "explain", other).out
    assert "gone from the newest version, v3" in told
    assert "a test pulse" in told


def test_plot_draws_a_picture_and_refuses_another_format(small, run, tmp_path):
    event = small.sql("SELECT event_id FROM catalog").item(0, 0)
    assert run("-C", small.path, "explain", event, "--plot", tmp_path / "event.png").code == 0
    assert (tmp_path / "event.png").read_bytes().startswith(b"\x89PNG")
    assert run("-C", small.path, "explain", event, "--plot", tmp_path / "picks.csv").code == 2


def test_an_unknown_event_is_refused_with_a_near_one(small, run):
    outcome = run("-C", small.path, "explain", "16484x")
    assert outcome.code == 2
    assert "Did you mean 16484?" in outcome.err
