"""The locate step with the oct-tree beside NonLinLoc, both at 20,000 nodes, on the Calaveras picks.

KGTCAT_NLLOC names NLLoc, with Vel2Grid and Grid2Time beside it. Its time leaves out making its grids.
"""

import re
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.bench_locate import CALAVERAS, built_calaveras, locate_job
from benchmarks.harness import Row, peer_program, time_call, time_process
from kgtcat.pipeline.jobs import run_job, run_steps
from kgtcat.seismo.geodesy import distance_azimuth

_PEER_EVENTS = 150


def _make_grids(program: Path, folder: Path) -> None:
    for name in ("model", "time", "loc_full", "loc_sparse"):
        (folder / name).mkdir()
    for tool in ("Vel2Grid", "Grid2Time"):
        time_process([program.with_name(tool), CALAVERAS / "native_full" / "nonlinloc_control.txt"], folder)


def _run_nonlinloc(program: Path, folder: Path, which: str, count: int) -> tuple[float, pl.DataFrame]:
    """CPU seconds for the first events, and their epicentres."""
    native = CALAVERAS / f"native_{which}"
    events = (native / "nonlinloc.obs").read_text().split("\n\n")[:count]
    (folder / "picks.obs").write_text("\n\n".join(events) + "\n\n")
    control = re.sub(r"LOCFILES \S+", "LOCFILES picks.obs", (native / "nonlinloc_control.txt").read_text())
    (folder / "control.txt").write_text(control)
    usage = time_process([program, "control.txt"], folder)
    summary = (folder / f"loc_{which}" / "cal.sum.grid0.loc.hyp").read_text()
    found = re.findall(r"PUBLIC_ID (\S+).*?GEOGRAPHIC[^\n]* Lat (\S+) Long (\S+)", summary, re.DOTALL)
    return usage.cpu_s, pl.DataFrame(found, ["event_id", "lat", "lon"], orient="row")


def _compare(program: Path, folder: Path, which: str, count: int) -> Row:
    inputs, picks = built_calaveras(folder, which, {"locate.method": "octtree"})
    peer_s, theirs = _run_nonlinloc(program, folder, which, count)
    job = locate_job(inputs, picks.join(theirs, "event_id", "semi", maintain_order="left"))
    ours_s = time_call(lambda: run_job(job)).cpu_s
    both = run_steps(job)["locate"]["origins"].join(theirs, "event_id")
    apart_km = distance_azimuth(*both.select(pl.col("latitude", "longitude", "lat", "lon").cast(float)))[0]
    return Row(
        f"Oct-tree, {both.height} events, {which} picks; maxima {np.median(apart_km):.3f} km apart",
        f"{1000 * ours_s / both.height:.1f} CPU ms an event",
        f"NonLinLoc {1000 * peer_s / both.height:.0f} CPU ms",
        f"{peer_s / ours_s:.0f}× per core",
        "20×",
    )


def run(scale: float) -> list[Row]:
    program = peer_program("KGTCAT_NLLOC")
    with tempfile.TemporaryDirectory() as name:
        _make_grids(program, Path(name))
        return [_compare(program, Path(name), which, max(10, round(_PEER_EVENTS * scale))) for which in ("full", "sparse")]
