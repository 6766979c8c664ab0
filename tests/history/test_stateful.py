"""Random histories, against a model that is only a list of edits to a dictionary."""

import os
import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

import duckdb
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, precondition, rule

from kgtcat import Catalog

STATIONS = {
    "A": (36.2, 128.0),
    "B": (36.0, 128.3),
    "C": (35.8, 128.0),
    "D": (36.0, 127.7),
    "E": (36.1, 128.1),
}
START = datetime(2020, 1, 1, tzinfo=UTC)
SNAPSHOT = """
SELECT event_id, station, picks.time, latitude, longitude, depth_km, gt_level, status
FROM picks JOIN catalog USING (event_id) ORDER BY ALL
"""
events, hundredths = st.sampled_from(["1", "2", "3"]), st.integers(0, 30)


def pick_time(event, offset):
    return START + timedelta(hours=int(event), seconds=4, milliseconds=10 * offset)


class History(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.catalog = Catalog.init(self.folder.name)
        self.commits = []  # Each is the number that it reverts, or {(event, station): time, or None to retract}.
        self.versions = {}
        rows = [f"{code},{north},{east}" for code, (north, east) in STATIONS.items()]
        self._ingest("station,latitude,longitude", rows, {})
        self.ingest({"1": dict.fromkeys(STATIONS, 0)}, replace=False)
        self.build()

    def picks(self, last=None):
        commits, undone, picks = self.commits[:last], set(), {}
        for number in range(len(commits), 0, -1):
            if number not in undone and isinstance(commits[number - 1], int):
                undone.add(commits[number - 1])
        for number, edits in enumerate(commits, 1):
            if number not in undone and isinstance(edits, dict):
                picks |= edits
        return {key: time for key, time in picks.items() if time}, undone

    def _logged(self, commit_id, edits):
        self.commits.append(edits)
        assert commit_id == len(self.commits)

    def _ingest(self, header, rows, edits, replace=False):
        path = Path(self.folder.name, "in.csv")
        path.write_text("\n".join([f"{header},remark", *(f"{row},{len(self.commits)}" for row in rows), ""]))
        self._logged(self.catalog.ingest(path, replace=replace).commit_id, edits)

    def _some_pick(self, data):
        return data.draw(st.sampled_from(sorted(self.picks()[0])))

    @rule(
        offsets=st.dictionaries(
            events, st.dictionaries(st.sampled_from("ABCDE"), hundredths, min_size=3), min_size=1
        ),
        replace=st.booleans(),
    )
    def ingest(self, offsets, replace):
        new = {(e, code): pick_time(e, offset) for e, own in offsets.items() for code, offset in own.items()}
        left_out = {key: None for key in self.picks()[0] if replace and key[0] in offsets}
        rows = [f"{event},{code},P,{time.isoformat()}" for (event, code), time in new.items()]
        self._ingest("event_id,station,phase,time", rows, left_out | new, replace)

    @precondition(lambda self: self.picks()[0])
    @rule(data=st.data(), offset=hundredths)
    def correct(self, data, offset):
        event, code = self._some_pick(data)
        time = pick_time(event, offset)
        commit_id = self.catalog.correct(
            "pick", event_id=event, station=code, phase="P", time=time, reason="r"
        )
        self._logged(commit_id, {(event, code): time})

    @precondition(lambda self: self.picks()[0])
    @rule(data=st.data(), whole=st.booleans())
    def retract(self, data, whole):
        event, code = self._some_pick(data)
        kind, names = ("event", {}) if whole else ("pick", {"station": code, "phase": "P"})
        gone = [key for key in self.picks()[0] if key[0] == event and (whole or key[1] == code)]
        self._logged(self.catalog.retract(kind, event_id=event, reason="r", **names), dict.fromkeys(gone))

    @rule(data=st.data())
    def revert(self, data):
        standing = sorted(set(range(2, len(self.commits) + 1)) - self.picks()[1], reverse=True)
        number = data.draw(st.sampled_from(standing))
        self._logged(self.catalog.revert(number), number)

    def _built(self, last, **options):
        name = self.catalog.build(**options)
        rows = self.catalog.sql(SNAPSHOT).rows()
        assert sorted(row[:3] for row in rows) == sorted(
            (*key, time) for key, time in self.picks(last)[0].items()
        )
        assert self.catalog.sql("SELECT count(*) FROM catalog").item() == len({row[0] for row in rows})
        assert all(rows == earlier for position, earlier in self.versions.values() if position == last)
        self.versions[name] = last, rows

    @precondition(lambda self: len(self.commits) - 1 > max(last for last, _ in self.versions.values()))
    @rule()
    def build(self):
        self._built(len(self.commits))

    def teardown(self):
        with self.folder:
            self.build()
            middle = sorted({last for last, _ in self.versions.values()})
            self._built(last := middle[(len(middle) - 1) // 2], as_of=last)
            database = self.catalog.path / "warehouse.duckdb"
            database.unlink()
            assert self.catalog.rebuild() == []
            for name, (_, rows) in self.versions.items():
                assert self.catalog.sql(SNAPSHOT, version=name).rows() == rows
            with duckdb.connect(database, read_only=True) as warehouse:
                assert warehouse.sql(SNAPSHOT).pl().rows() == rows
            assert self.catalog.verify().errors == []


TestHistory = History.TestCase
TestHistory.settings = settings(
    max_examples=int(os.environ.get("KGTCAT_TEST_HISTORIES", 3)),
    stateful_step_count=14,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)
