"""The demo, and the manual's examples, which run in a copy of its catalog."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pyproj import Geod

from docs.write_reference import pages
from kgtcat import Catalog
from tests.scrambling import scrambled

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def examples(page):
    return re.findall(r"(?ms)^```(sh|python)\n(.*?)^```", page.read_text("utf-8"))


def commands(script):
    """Each command, with its continuation lines and its here-document."""
    pending = ""
    for line in script.splitlines(keepends=True):
        pending += line
        check = subprocess.run(["bash", "-n"], input=pending, capture_output=True, text=True)
        if not check.stderr and not line.endswith("\\\n"):
            yield pending
            pending = ""
    assert not pending


def bash(script):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-ec", script], capture_output=True, text=True, env=os.environ | {"PATH": path}
    )
    assert done.returncode == 0, f"{script}\n{done.stderr}"
    return done.stdout


def follow(script, run):
    for command in commands(script):
        is_plain = command.startswith(("kgtcat ", "cd ")) and not {"|", ">", "&&"} & set(
            shlex.split(command, True)
        )
        if not is_plain:
            bash(command)
            continue
        program, *words = bash(f"printf '%s\\0' {command}").split("\0")[:-1]
        if program == "cd":
            os.chdir(*words)
        else:  # In this process, which spares each command its imports.
            outcome = run(*words)
            assert outcome.code in ((0, 1) if words[0] == "audit" else (0,)), f"{command}\n{outcome.err}"


@pytest.fixture(scope="module")
def demo(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo") / "kgtcat-demo"
    outcome = run("demo", folder)
    assert outcome.code == 0, outcome.err
    return Catalog(folder), outcome.out


def test_the_demo_tells_the_published_story(demo):
    for fact in (
        "9 hours later",
        "42 pairs",
        f"{49 + 38} events pass",
        f"{5 + 8} are demoted. Cause: criteria",
    ):
        assert fact in demo[1]


def test_a_model_and_delays_derived_without_the_shots_bring_them_closer_and_are_named(demo):
    catalog = demo[0]
    query = "SELECT median(mislocation_km) FROM catalog WHERE simulated"
    assert (
        catalog.sql(query, version="improved").item() < 0.8 * catalog.sql(query, version="simulated").item()
    )
    assert set(catalog.diff("simulated", "improved")["cause"]) <= {"model", "delays", "model, delays"}


def test_the_demo_s_levels_hold_against_the_simulated_truth(demo):

    truth = pl.read_csv(demo[0].path / "inputs" / "simulated_truth.csv")
    both = demo[0].sql("FROM gt_catalog WHERE simulated AND gt_basis <> 'blast_log'").join(truth, "event_id")
    ends = both["longitude", "latitude", "longitude_right", "latitude_right"].to_numpy().T
    assert both.height > 100
    assert (Geod(ellps="WGS84").inv(*ends)[2] / 1000 <= both["gt_km"].to_numpy()).mean() >= 0.95


def test_the_demo_ends_with_three_commands_that_work_and_say_simulated_and_its_report(demo, run):
    offered = demo[1].partition("Try next:\n")[2].split("\n\n")
    outcomes = [run(*shlex.split(line)[1:]) for line in offered[0].splitlines()]
    assert [outcome.code for outcome in outcomes] == [0, 0, 0]
    assert all("SIMULATED" in outcome.out + outcome.err for outcome in (outcomes[0], outcomes[2]))
    assert Path(re.fullmatch(r"Open (.*) in a browser\.\n", offered[1])[1]).is_file()


def test_no_result_of_the_demo_rests_on_an_order_that_polars_does_not_promise(demo, run, tmp_path):
    with scrambled():
        assert run("demo", tmp_path / "again").code == 0
        shuffled = demo[0].export("final", out=tmp_path / "shuffled", since="printed")
    assert shuffled.sha256 == demo[0].export("final", out=tmp_path / "plain", since="printed").sha256
    catalogs = demo[0], Catalog(tmp_path / "again")
    tables = set(demo[0].sql("SHOW TABLES").to_series()) - {"commits", "versions"}  # These tell the time.
    for version in ("gaps_and", "final"):
        for table in tables:
            frames = (catalog.sql(f"FROM {table} ORDER BY ALL", version=version) for catalog in catalogs)
            placeless = (rows.drop("source_file", "modified_ns", strict=False) for rows in frames)
            assert_frame_equal(*placeless, check_exact=True)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.stem)
def test_the_examples_run(page, demo, run, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(demo[0].path, tmp_path / "kgtcat-demo"))
    names = {}
    for language, script in examples(page):
        if language == "sh":
            follow(script, run)
        else:
            exec(script, names)


def test_the_reference_is_up_to_date():
    assert [path.name for path, text in pages().items() if path.read_text("utf-8") != text] == [], (
        "run `make docs`"
    )


def test_every_link_leads_to_a_file_and_every_page_is_linked():
    targets = {
        (page.parent / link).resolve()
        for page in PAGES
        for link in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    }
    assert [target for target in targets if not target.exists()] == []
    assert set(PAGES[1:]) <= targets
