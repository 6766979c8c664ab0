"""A folder of small files gives what the same files give one by one."""

import re

from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from kgtcat import Catalog
from kgtcat.log.commits import Log
from kgtcat.log.replay import Snapshot


def event_file(number, event_id, minute):
    """With an id it is hypoDD's, and without one NonLinLoc's."""
    if event_id:
        return f"# 2020 1 1 0 {minute} 0.0 36 128 5 1 0 0 0 {event_id}\nABC 1.{number} 1.0 P\n"
    return f"ABC ? ? ? P ? 20200101 00{minute:02} 1.{number} GAU 0.1 -1 -1 -1\n"


def standing(catalog, records):
    snapshot = Snapshot.at(Log(catalog.path / "log"))
    rows = snapshot.picks(snapshot.index["report_id"]) if records == "picks" else snapshot.records(records)
    return rows.select("report_id", "time", "source_file", "source_line").sort("source_file")


@settings(max_examples=6)
@given(st.lists(st.tuples(st.sampled_from([None, 1, 2]), st.sampled_from([0, 30])), min_size=4, max_size=6))
def test_pooled_files_revise_and_name_events_as_separate_commits_do(tmp_path_factory, events):
    folder = tmp_path_factory.mktemp("pooling")
    together, in_turn = Catalog.init(folder / "together"), Catalog.init(folder / "in_turn")
    files = [folder / f"{number}.txt" for number in range(len(events))]
    for number, (file, event) in enumerate(zip(files, events, strict=True)):
        file.write_text(event_file(number, *event))
        in_turn.ingest(file)
    together.ingest(files)
    for records in ("picks", "origins"):
        assert_frame_equal(standing(together, records), standing(in_turn, records))


def test_fifty_s_files_share_batches_and_one_line_of_output(run, data, tmp_path):
    catalog, events = Catalog.init(tmp_path / "catalog"), tmp_path / "REA"
    events.mkdir()
    collected = (data / "format-samples/nordic/select.out").read_text()
    for number, text in enumerate(collected.rstrip().split(f"\n{' ' * 80}\n")):
        (events / f"{number:02}.S").write_text(text + "\n")
    done = run("-C", catalog.path, "ingest", events)
    assert done.out.splitlines()[0] == "nordic: 50 files, 50 origins, 708 picks, 50 events"
    commit = Log(catalog.path / "log").commit(1)
    assert len(commit.sources) == 50
    repeated_ids = 50 - len(set(re.findall(r"ID:\d+", collected)))
    assert len({part.batch for part in commit.parts}) <= 1 + repeated_ids


def test_an_archive_of_waveforms_is_one_part(data, tmp_path):
    catalog, files = Catalog.init(tmp_path), sorted(data.glob("pnw-blasts-and-earthquakes/**/*.mseed"))[:5]
    catalog.ingest(files)
    log = Log(catalog.path / "log")
    assert [part.type for part in log.commit(1).parts] == ["waveforms"]
    assert Snapshot.at(log).records("waveforms")["path"].n_unique() == 5
