"""The locate step with the oct-tree beside NonLinLoc, both at 20,000 nodes, on the Calaveras picks.

KGTCAT_NLLOC names NLLoc, with Vel2Grid and Grid2Time beside it. Its time leaves out making its grids.
"""

import re
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.bench_locate import CALAVERAS, built_calaveras, locate_job
from benchmarks.harness import DATA, Row, peer_program, time_call, time_process
from kgtcat import Catalog
from kgtcat.pipeline.jobs import run_job, run_steps
from kgtcat.seismo.geodesy import distance_azimuth
from kgtcat.seismo.layered import LayeredModel, travel_times
from kgtcat.steps.locator import Locator

_EVENTS, _REPEATS = 308, 5  # One of our runs is too short to time well.
_ALASKA = DATA / "format-samples" / "nlloc"
_ALASKA_CONTROL = """CONTROL 0 1
VGOUT model/alaska
VGTYPE {wave}
VGGRID 2 1201 211 0 0 -5 0.5 0.5 0.5 SLOW_LEN
GTFILES model/alaska time/alaska {wave}
GTMODE GRID2D ANGLES_NO
GT_PLFD 1.0e-3 0
LOCFILES picks.obs NLLOC_OBS time/alaska loc_full/alaska
LOCHYPOUT SAVE_NLLOC_SUM
LOCSEARCH OCT 20 20 10 0.01 40000 100 0 0
LOCGRID 201 201 103 -100 -100 -2 1 1 1 PROB_DENSITY SAVE
LOCMETH GAU_ANALYTIC 9999 4 -1 -1 -1 -1 -1 1
LOCGAU 0.2 0
LOCQUAL2ERR 0.1 0.5 1.0 2.0 99999.9
"""


def _maxima(summary: Path) -> pl.DataFrame:
    pattern = r"PUBLIC_ID (\S+).*?GEOGRAPHIC[^\n]* Lat (\S+) Long (\S+) Depth (\S+)"
    found = re.findall(pattern, summary.read_text(), re.DOTALL)
    rows = pl.DataFrame(found, ["event_id", "lat", "lon", "depth"], orient="row")
    return rows.with_columns(pl.exclude("event_id").cast(float))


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
    return usage.cpu_s, _maxima(folder / f"loc_{which}" / "cal.sum.grid0.loc.hyp")


def _compare(program: Path, folder: Path, which: str, count: int) -> Row:
    inputs, picks = built_calaveras(folder, which, {"locate.method": "octtree"})
    peer_s, theirs = _run_nonlinloc(program, folder, which, count)
    job = locate_job(inputs, picks.join(theirs, "event_id", "semi", maintain_order="left"))
    ours_s = time_call(lambda: [run_job(job) for _ in range(_REPEATS)]).cpu_s / _REPEATS
    both = run_steps(job)["locate"]["origins"].join(theirs, "event_id")
    apart_km = distance_azimuth(*both["latitude", "longitude", "lat", "lon"])[0]
    return Row(
        f"Oct-tree, {both.height} events, {which} picks; maxima {np.median(apart_km):.3f} km apart",
        f"{1000 * ours_s / both.height:.1f} CPU ms an event",
        f"NonLinLoc {1000 * peer_s / both.height:.0f} CPU ms",
        f"{peer_s / ours_s:.0f}× per core",
        "20×",
    )


def _misfits(
    readings: pl.DataFrame, event_ids: pl.Series, model: LayeredModel, places: pl.DataFrame
) -> pl.Series:
    """Each event's χ² at a place, by exact rays."""
    places = places.select(
        event_ids, *(column.alias(name) for column, name in zip(places, "yxz", strict=True))
    )
    rows = places.join(readings, "event_id", maintain_order="left")
    km = distance_azimuth(*rows["y", "x", "station_latitude", "station_longitude"])[0]
    late = pl.col("time_s") - pl.Series(
        travel_times(model, rows["code"], km, rows["z"], rows["sensor_km"]).time_s
    )
    rows = rows.select("event_id", late=late, weight=pl.col("total_sigma_s") ** -2)
    late, weight = pl.col("late"), pl.col("weight")
    chi_squared = (weight * (late - (weight * late).sum() / weight.sum()) ** 2).sum()
    return rows.group_by("event_id", maintain_order=True).agg(chi_squared)["weight"]


def _alaska(program: Path, folder: Path) -> list[Row]:
    """NonLinLoc's sample was located with other choices than ours, so it is also run again with ours."""
    files = [next(_ALASKA.glob(pattern)) for pattern in ("*.obs", "model_layers.txt", "station_*.txt")]
    catalog = Catalog.init(folder / "alaska")
    catalog.ingest(files)
    settings = {"locate.method": "octtree", "locate.robust": False, "locate.max_distance_km": 400}
    catalog.build(settings=settings | {"locate.model_error_s": 0.2})
    ours = catalog.sql("FROM origins WHERE origin_kind = 'located' ORDER BY time")
    (folder / "picks.obs").write_bytes(files[0].read_bytes())
    for wave in "PS":
        control = "\n".join([*(file.read_text() for file in files[1:]), _ALASKA_CONTROL.format(wave=wave)])
        (folder / "alaska.txt").write_text(control)
        for tool in ("Vel2Grid", "Grid2Time"):
            time_process([program.with_name(tool), "alaska.txt"], folder)
    time_process([program, "alaska.txt"], folder)
    version = catalog._shelf.find(None)
    readings = (
        Locator.of(version.inputs)
        .weighting.readings(version.table("picks"))
        .filter(pl.col("unusable").is_null())
    )
    misfit = partial(_misfits, readings, ours["event_id"], Locator.of(version.inputs).model)
    our_misfits, rows = misfit(ours["latitude", "longitude", "depth_km"]), []
    for label, summary in {
        "as published: another likelihood, Vp/Vs and sigmas": _ALASKA / "alaska.sum.grid0.loc.hyp",
        "run with our likelihood, picks and sigmas": folder / "loc_full" / "alaska.sum.grid0.loc.hyp",
    }.items():
        theirs = _maxima(summary)
        apart_km = distance_azimuth(*ours["latitude", "longitude"], *theirs["lat", "lon"])[0]
        excess = misfit(theirs["lat", "lon", "depth"]) - our_misfits
        each = ", ".join(f"{km:.2f}" for km in apart_km)
        apart = f"{each} km apart; its χ² less ours is {excess.min():.1f} to {excess.max():.1f}"
        rows.append(Row("Oct-tree, epicentres of 7 Alaskan events", apart, f"NonLinLoc {label}", "", ""))
    return rows


def run(scale: float) -> list[Row]:
    program, count = peer_program("KGTCAT_NLLOC"), max(10, round(_EVENTS * scale))
    with tempfile.TemporaryDirectory() as name:
        _make_grids(program, Path(name))
        rows = [_compare(program, Path(name), which, count) for which in ("full", "sparse")]
        return rows + _alaska(program, Path(name))
