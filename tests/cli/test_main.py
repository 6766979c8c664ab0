"""The command as a user meets it."""

import io
import json
import subprocess
import sys

import polars as pl
import pytest

from tests.halfspace import STATIONS, after, network, picks, place, written


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    catalog = network(tmp_path_factory.mktemp("command"), 2)
    catalog.build()
    return catalog.path


def test_the_main_job_from_files_to_a_release(run, tmp_path, monkeypatch):
    tables = {
        "picks": picks("quake") + picks("shot", 600, depth_km=0),
        "stations": STATIONS,
        "model": [{"top_km": 0, "vp_km_s": 6, "vs_km_s": 3.5}],
        "blasts": [{"time": after(600)} | place()],
    }
    files = [written(tmp_path / f"{name}.csv", rows) for name, rows in tables.items()]
    assert run("init", tmp_path / "cat").code == 0
    monkeypatch.chdir(tmp_path / "cat")
    assert run("ingest", *files).code == 0
    assert "1 GT1 by blast_log, 1 GT2 by kgt2" in run("build").out
    listed = run("sql", "SELECT event_id, gt_level, gt_basis FROM gt_catalog", "--format", "csv")
    assert listed.out == "event_id,gt_level,gt_basis\nquake,GT2,kgt2\nshot,GT1,blast_log\n"
    assert [run(*words.split()).code for words in ("export v1 --out release", "verify release", "audit")] == [
        0
    ] * 3
    monkeypatch.chdir("log")
    assert run("versions", "--format", "csv").out.count("\n") == 2


def test_rows_are_the_same_in_every_format(run, folder, tmp_path):
    query = "SELECT event_id, n_picks, 1.5 AS share, NULL AS nothing FROM catalog"
    expected = [{"event_id": name, "n_picks": 18, "share": 1.5, "nothing": None} for name in ("e0", "e1")]
    assert json.loads(run("-C", folder, "sql", query, "--format", "json").out) == expected
    assert (
        pl.read_csv(io.StringIO(run("-C", folder, "sql", query, "--format", "csv").out)).to_dicts()
        == expected
    )
    run("-C", folder, "sql", query, "--out", tmp_path / "rows.parquet")
    assert pl.read_parquet(tmp_path / "rows.parquet").to_dicts() == expected


@pytest.mark.parametrize(
    ("words", "says"),
    [
        (["build", "--set", "robust"], "NAME=VALUE"),
        (["build", "--model", "ak153"], "ak135"),
        (["build", "--as-of", "yesterday"], "a commit's number"),
        (["sql", "FROM catalog", "--version", "v5"], "v1 to v1"),
        (["sql", "FROM catalog", "--out", "{folder}/no/rows.csv"], "No such file"),
        (["ingest", "{folder}/nothing.csv"], "nothing.csv"),
        (["init", "{folder}"], "a catalog already"),
        (["demo", "{folder}"], "not empty"),
        (["-C", "{folder}/log", "log"], "kgtcat init"),
    ],
)
def test_bad_usage_gets_exit_2_and_a_remedy(run, folder, words, says):
    outcome = run("-C", folder, *(word.format(folder=folder) for word in words))
    assert (outcome.code, outcome.out) == (2, "")
    assert says in outcome.err


@pytest.mark.parametrize("words", [["--help"], ["sql", "SELECT count(*) FROM gt_catalog"]])
def test_help_and_sql_leave_the_slow_libraries_alone(folder, words):
    command = [sys.executable, "-X", "importtime", "-m", "kgtcat", "-C", folder, *words]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.split("|")[-1].strip() for line in imports.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numba", "obspy", "great_expectations", "matplotlib", "pandas", "scipy"}


def test_a_reader_that_stops_early_causes_no_complaint(folder):
    command = [sys.executable, "-m", "kgtcat", "-C", folder, "sql", "FROM range(200000)"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
