"""JHD and the minimum 1-D model beside VELEST on the central Italy picks, and at ten times the events."""

import shutil
import tempfile
from datetime import timedelta
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.harness import DATA, KGTCAT, Row, Usage, peer_program, time_call, time_process
from kgtcat import Catalog

ITALY = DATA / "velest-central-italy"
RUNS = ("jhd", "min1d")
REPEATS = 3
GROWTH = 10


def _velest(program: Path, folder: Path, run: str) -> Usage:
    folder.mkdir()
    for path in (*ITALY.glob("italy.*"), ITALY / run / "italy.mod", ITALY / run / "velest.cmn"):
        shutil.copyfile(path, folder / path.name)
    usage = time_process([program], folder)
    if not (folder / "final.CNV").stat().st_size:  # It exits with 0 when it gives up, too.
        raise RuntimeError(f"VELEST wrote no result: {(folder / 'main.OUT').read_text()[-500:]}")
    return usage


def _built(folder: Path, picks: Path) -> Catalog:
    catalog = Catalog.init(folder)
    for words in (["ingest", picks, ITALY / "italy.sta", ITALY / "min1d" / "italy.mod"], ["build"]):
        time_process([*KGTCAT, "-C", folder, *words])
    return catalog


def _enlarged(catalog: Catalog, folder: Path) -> Catalog:
    """The same events on later days, with simulated noise of 0.02 s so that no two are alike."""
    picks, draw = (
        catalog.sql("SELECT event_id, station, phase, time, weight_code FROM picks"),
        np.random.default_rng(0),
    )
    copies = (
        picks.with_columns(
            pl.col("event_id") + f"-{day}",
            pl.col("time")
            + timedelta(days=day)
            + pl.Series(draw.normal(0, 20_000, picks.height)).cast(pl.Int64).cast(pl.Duration("us")),
        )
        for day in range(GROWTH)
    )
    pl.concat(copies).write_csv(folder / "enlarged.csv")
    return _built(folder / "enlarged", folder / "enlarged.csv")


def _command(catalog: Catalog, run: str, repeats: int) -> Usage:
    timed = (time_process([*KGTCAT, "-C", catalog.path, "invert", run]) for _ in range(repeats))
    return min(timed, key=lambda usage: usage.cpu_s)


def _rows(kind: str, catalogs: list[Catalog], commands: list[Usage], peer: Usage) -> list[Row]:
    rms_s = getattr(catalogs[0], f"invert_{kind}")().summary["rms_end_s"]  # This also loads the kernels.
    calls = [time_call(getattr(catalog, f"invert_{kind}")) for catalog in catalogs]
    tasks = {
        f"`invert {kind}`, whole command: 659 events, 20,536 picks, to an RMS of {rms_s:.3f} s": commands[0],
        "The same from Python, without the start of the process": calls[0],
    }
    theirs = f"VELEST {peer.cpu_s:.1f} CPU s"
    rows = [
        Row(task, f"{ours.cpu_s:.1f} CPU s", theirs, f"{peer.cpu_s / ours.cpu_s:.1f}× per core", "10×")
        for task, ours in tasks.items()
    ]
    if len(catalogs) > 1:
        small, large = (
            f"{call.cpu_s:.1f} CPU s, {whole.peak_gb:.2f} GB"
            for call, whole in zip(calls, commands, strict=True)
        )
        growth = f"time {calls[1].cpu_s / calls[0].cpu_s:.1f}×, memory {commands[1].peak_gb / commands[0].peak_gb:.1f}×"
        rows.append(
            Row(
                "The same at ten times the events (simulated copies)",
                large,
                f"itself: {small}",
                growth,
                "≤ 12×",
            )
        )
    return rows


def run(scale: float) -> list[Row]:
    program = peer_program("KGTCAT_VELEST")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        catalogs = [_built(folder / "italy", ITALY / "italy.pha")]
        catalogs += [_enlarged(catalogs[0], folder)] if scale >= 1 else []
        # Commands come first: a child's peak memory is never less than this process's.
        commands = {
            kind: [
                _command(catalog, kind, repeats)
                for catalog, repeats in zip(catalogs, (REPEATS, 1), strict=False)
            ]
            for kind in RUNS
        }
        peers = {kind: _velest(program, folder / kind, kind) for kind in RUNS}
        return [row for kind in RUNS for row in _rows(kind, catalogs, commands[kind], peers[kind])]
