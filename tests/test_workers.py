"""Builds on a Dask cluster that this test starts on the loopback address."""

import os
import shutil
import signal
import socket

import pytest
from distributed import LocalCluster

from kgtcat import Catalog, workers
from kgtcat.pipeline import build, jobs
from tests.halfspace import network


def result_files(catalog):
    return sorted(path.name for path in (catalog.path / "versions" / "results").iterdir())


def test_two_workers_store_the_same_bytes_though_one_is_killed_midway(tmp_path, monkeypatch):
    monkeypatch.setattr(jobs, "PICKS_PER_BATCH", 60)
    local = network(tmp_path / "local", 12)
    remote = Catalog(shutil.copytree(local.path, tmp_path / "remote"))
    local.build()
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        victims = [cluster.workers[0].pid]

        def killing_a_worker(*arguments):
            for result in workers.map_batches(*arguments):
                while victims:
                    os.kill(victims.pop(), signal.SIGKILL)
                yield result

        monkeypatch.setattr(build, "map_batches", killing_a_worker)
        remote.build(scheduler=cluster.scheduler_address)
    assert not victims
    assert result_files(remote) == result_files(local)


@pytest.mark.parametrize("form", ["tcp://127.0.0.1:{port}", "nonsense://127.0.0.1:{port}"])
def test_an_unreachable_scheduler_is_one_error_and_leaves_no_version(run, tmp_path, monkeypatch, form):
    monkeypatch.setattr(workers, "CONNECT_TIMEOUT_S", 0.3)
    catalog = network(tmp_path, 1)
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))  # Held but not listening, so nothing can answer there.
        outcome = run("-C", tmp_path, "build", "--scheduler", form.format(port=own.getsockname()[1]))
    assert (outcome.code, "no Dask scheduler answers" in outcome.err) == (2, True)
    assert (catalog.versions().height, catalog.verify().errors) == (0, [])
