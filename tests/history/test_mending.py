from datetime import UTC, datetime

import pytest

from kgtcat import Catalog

EVENT = "16484"
PICK = ["pick", "--event", EVENT, "--station", "JBZ", "--phase", "P"]


def test_each_kind_of_record_is_corrected_and_the_old_version_keeps_its_own(catalog, run, tmp_path):
    (tmp_path / "bulletin.csv").write_text(
        f"event_id,time,latitude,longitude,magnitude\n{EVENT},1984-04-24T21:20:23.48,37.2853,-121.6628,3.57\n"
    )
    (tmp_path / "blasts.csv").write_text(
        "shot_id,time,latitude,longitude\nS1,2001-01-01T10:00:05,37.41,-121.52\n"
    )
    (tmp_path / "many.csv").write_text(f"event_id,station,phase,new_phase,reason\n{EVENT},CCY,P,S,late\n")
    catalog.ingest(tmp_path / "bulletin.csv", tmp_path / "blasts.csv")
    for words in (
        [*PICK, "--time", "1984-04-25T06:20:30.25+09:00", "--weight-code", 2],
        ["pick", "--file", tmp_path / "many.csv"],
        ["station", "--station", "NC.JBZ", "--elevation-m", 213],
        ["origin", "--event", EVENT, "--magnitude", 3.1],
        ["type", "--event", EVENT, "--event-type", "earthquake"],
        ["blast", "--shot", "S1", "--gt-km", 3],
    ):
        assert run("-C", catalog.path, "correct", *words, "-m", "checked", "--author", "Kim").code == 0
    catalog.build()
    picks = f"""
        SELECT phase, time, weight_code, station_elevation_m FROM picks
        WHERE event_id = '{EVENT}' AND station IN ('JBZ', 'CCY') ORDER BY time
    """
    assert catalog.sql(picks).rows() == [
        ("P", datetime(1984, 4, 24, 21, 20, 30, 250_000, UTC), 2, 213),
        ("S", datetime(1984, 4, 24, 21, 20, 32, 80_000, UTC), 3, 0),
    ]
    assert catalog.sql(picks, version="v1").drop("time").rows() == [("P", 0, 0), ("P", 3, 0)]
    assert catalog.sql(f"SELECT magnitude, event_type FROM catalog WHERE event_id = '{EVENT}'").row(0) == (
        3.1,
        "earthquake",
    )
    assert catalog.sql("SELECT gt_level FROM catalog WHERE event_id = 'S1'").item() == "GT3"
    assert catalog.log().select("author", "message").row(2) == ("Kim", f"Correct pick {EVENT} JBZ P: checked")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["correct", *PICK, "-m", "why"], "no new value"),
        (["correct", *PICK, "--weight-code", 17, "-m", "why"], "outside 0 to 9"),
        (["correct", *PICK, "--time", "noon", "-m", "why"], "a UTC time such as"),
        (["correct", *PICK, "--latitude", 3, "-m", "why"], "latitude does not apply"),
        (["correct", *PICK, "--weight-code", 1, "-m", " "], "reason is empty"),
        (["correct", "type", "--event", EVENT, "--event-type", "quary", "-m", "why"], "not one of QuakeML's"),
        (["correct", "station", "--station", "NONE", "--latitude", 3, "-m", "why"], "holds no station NONE"),
        (["correct", *PICK, "--polarity", "sideways", "-m", "why"], "Write up or down"),
        (
            [
                "correct",
                "station",
                "--station",
                "JBZ",
                "--start",
                "2001-01-01",
                "--end",
                "2000-01-01",
                "-m",
                "why",
            ],
            "end before it starts",
        ),
        (["retract", "pick", "--event", EVENT, "-m", "why"], "Give event_id, station, phase"),
        (["retract", "event", "--event", "0", "-m", "why"], "holds no report"),
        (["revert", 9], "no commit 9"),
        (["tag", "v1", "v7"], "cannot be a tag"),
        (["merge", EVENT, EVENT, "-m", "why"], "one report twice"),
        (["waive", "s_before_p", "-m", "why"], "no such finding"),
    ],
)
def test_a_bad_request_gets_one_message_and_logs_nothing(small, run, words, cause):
    outcome = run("-C", small.path, *words)
    assert outcome.code == 2
    assert cause in outcome.err
    assert small.log().height == 1


def test_one_bad_row_in_a_file_is_named_and_none_is_logged(small, run, tmp_path):
    listed = tmp_path / "many.csv"
    listed.write_text(f"event_id,station,phase,weight_code\n{EVENT},JBZ,P,1\n{EVENT},JBZ,S,1\n")
    outcome = run("-C", small.path, "correct", "pick", "--file", listed, "-m", "why")
    assert f"many.csv, line 3: the log holds no pick {EVENT} JBZ S" in outcome.err
    assert small.log().height == 1


def test_of_two_picks_that_fit_one_is_chosen_by_its_time_and_the_other_stays(tmp_path, run):
    catalog = Catalog.init(tmp_path)
    rows = "".join(f"1,CHS,P,2020-01-01T00:00:0{second}\n" for second in (4, 5))
    (tmp_path / "picks.csv").write_text(f"event_id,station,phase,time\n{rows}")
    catalog.ingest(tmp_path / "picks.csv")
    words = [
        "-C",
        tmp_path,
        "correct",
        "pick",
        "--event",
        1,
        "--station",
        "CHS",
        "--phase",
        "P",
        "--polarity",
        "U",
        "-m",
        "why",
    ]
    assert "fits several records" in run(*words).err
    assert "polarity none → up" in run(*words, "--at", "2020-01-01T00:00:05").err
    catalog.build()
    assert catalog.sql("SELECT second(time), polarity FROM picks ORDER BY time").rows() == [
        (4, None),
        (5, "up"),
    ]
    catalog.retract("event", event_id="1", reason="why")
    assert "To withdraw them too, revert commit 2." in run("-C", tmp_path, "revert", 1).err


def test_a_tag_never_moves_until_it_is_reverted(catalog, run):
    tagging = catalog.tag("paper", "v1")
    assert catalog.sql("SELECT count(*) FROM paper.catalog").item() == 30
    assert "already names v1" in run("-C", catalog.path, "tag", "PAPER").err
    catalog.revert(tagging)
    assert "reverted already" in run("-C", catalog.path, "revert", tagging).err
    assert run("-C", catalog.path, "tag", "paper").code == 0
