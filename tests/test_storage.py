"""Crashes, a full disk and other processes: nothing acknowledged is lost, and nothing is half there."""

import os
import random
import resource
import shutil
import signal
import subprocess
import sys
import time

import pytest

from kgtcat import Catalog, storage
from tests.halfspace import network, picks, written

N_KILLS = int(os.environ.get("KGTCAT_TEST_KILLS", "4"))
PICKS_PER_FILE = 18


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    catalog = network(tmp_path_factory.mktemp("original"), 1)
    catalog.build()
    return catalog


@pytest.fixture
def catalog(original, tmp_path):
    return Catalog(shutil.copytree(original.path, tmp_path / "catalog"))


def new_file(catalog, number):
    return written(catalog.path.parent / f"{number}.csv", picks(f"new{number}", 1000 * number + 500))


def start(catalog, *words, **options):
    command = [sys.executable, "-m", "kgtcat", "-C", catalog.path, *words]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, text=True, start_new_session=True, **pipes, **options)


def writing(catalog, *words):
    """The command's process, once it holds the lock and may write."""
    staging = catalog.path / ("versions" if words[0] == "build" else "log") / ".staging"
    staging.mkdir(exist_ok=True)
    (staging / "leftover").touch()
    process = start(catalog, *words)
    while (staging / "leftover").exists() and process.poll() is None:
        time.sleep(0.001)
    return process


def assert_whole(catalog):
    """Every commit holds one event with all its picks, and the newest version those of its commits."""
    assert catalog.verify().errors == []
    n_commits = catalog.versions()["commit_id"][-1]
    counts = catalog.sql("SELECT count(*), (SELECT count(*) FROM arrivals) FROM catalog").row(0)
    assert counts == (n_commits, PICKS_PER_FILE * n_commits)


def test_a_crash_between_any_two_writes_leaves_a_whole_catalog(catalog, tmp_path, monkeypatch):
    moments, sync = [], storage._sync

    def copy_and_sync(path):
        moments.append(Catalog(shutil.copytree(catalog.path, tmp_path / f"moment{len(moments)}")))
        sync(path)

    monkeypatch.setattr(storage, "_sync", copy_and_sync)
    catalog.ingest(new_file(catalog, 1))
    catalog.build()
    monkeypatch.undo()
    states = {(moment.log().height, moment.versions().height): moment for moment in moments}
    assert list(states) == [(1, 1), (2, 1), (2, 2)]
    for moment in moments:
        assert_whole(moment)
    for moment in states.values():
        moment.ingest(new_file(catalog, 1))
        moment.build()
        assert_whole(moment)
        assert moment.log().height == 2


def test_sigkill_at_random_moments_loses_nothing_and_needs_no_repair(catalog):
    rng, longest_s, n_killed = random.Random(0), {}, 0
    for number in range(1, 3 * N_KILLS + 3):
        file = new_file(catalog, number)
        if number % 2:
            catalog.ingest(file)
        words = ["build"] if number % 2 else ["ingest", file]
        count = catalog.versions if number % 2 else catalog.log
        before, process, began = count().height, writing(catalog, *words), time.monotonic()
        try:
            process.communicate(timeout=rng.random() * longest_s[words[0]] if number > 2 else None)
            longest_s[words[0]] = time.monotonic() - began
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            process.communicate()
        assert count().height - before in {0: (1,), -signal.SIGKILL: (0, 1)}[process.returncode]
        assert_whole(catalog)
        catalog.ingest(file)
        assert catalog.log().height == number + 1
        n_killed += process.returncode != 0
        if n_killed == N_KILLS:
            break
    assert n_killed == N_KILLS
    catalog.build()
    assert_whole(catalog)


def test_a_disk_without_room_gets_one_message_and_changes_nothing(catalog):
    def no_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))

    catalog.ingest(new_file(catalog, 1))
    for words in (["ingest", new_file(catalog, 2)], ["build"]):
        process = start(catalog, *words, preexec_fn=no_room)
        complaint = process.communicate()[1]
        assert (process.returncode, "the disk is full" in complaint) == (2, True), complaint
    assert (catalog.log().height, catalog.versions().height) == (2, 1)
    catalog.build()
    assert_whole(catalog)


def test_writers_at_once_take_turns(catalog):
    with storage.writing(catalog.path / "log"):
        ingests = [start(catalog, "ingest", new_file(catalog, number)) for number in (1, 2)]
        assert all("Waiting" in process.stderr.readline() for process in ingests)
    other = start(catalog, "build")
    own = catalog.build()
    for process in (*ingests, other):
        process.communicate()
        assert process.returncode == 0
    assert own in ("v2", "v3")
    assert (catalog.log().height, catalog.versions().height) == (3, 3)
    assert_whole(catalog)


def test_queries_and_builds_never_wait_for_each_other(catalog):
    with storage.writing(catalog.path / "versions"), storage.writing(catalog.path / "log"):
        assert catalog.sql("SELECT count(*) FROM catalog").item() == 1
    endless = start(
        catalog, "sql", "SELECT count(sleep_ms(50 + 0 * n_picks + 0 * range)) FROM catalog, range(9000)"
    )
    try:
        catalog.build()
        catalog.build()
        assert endless.poll() is None
    finally:
        endless.kill()
        endless.communicate()


def test_ctrl_c_stops_a_build_cleanly(catalog):
    catalog.ingest(new_file(catalog, 1))
    process = writing(catalog, "build")
    os.killpg(process.pid, signal.SIGINT)
    assert "Traceback" not in process.communicate()[1]
    assert (process.returncode, catalog.versions().height) == (130, 1)
    assert_whole(catalog)
