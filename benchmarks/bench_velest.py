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


def _built(folder: Path, *files: Path) -> Catalog:
    catalog = Catalog.init(folder)
    catalog.ingest(*files, ITALY / "italy.sta", ITALY / "min1d" / "italy.mod")
    catalog.build()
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


def _call(catalog: Catalog, run: str) -> Usage:
    return time_call(getattr(catalog, f"invert_{run}"))


def run(scale: float) -> list[Row]:
    program, rows = peer_program("KGTCAT_VELEST"), []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        catalog = _built(folder / "italy", ITALY / "italy.pha")
        enlarged = _enlarged(catalog, folder) if scale >= 1 else None
        for kind in RUNS:
            rms_s = getattr(catalog, f"invert_{kind}")().summary["rms_end_s"]  # This also loads the kernels.
            peer = _velest(program, folder / kind, kind)
            whole, inner = _command(catalog, kind, REPEATS), _call(catalog, kind)
            tasks = {
                f"`invert {kind}`, whole command: 659 events, 20,536 picks, to an RMS of {rms_s:.3f} s": whole,
                "The same from Python, without the start of the process": inner,
            }
            for task, ours in tasks.items():
                ratio = f"{peer.cpu_s / ours.cpu_s:.1f}× per core"
                rows.append(
                    Row(task, f"{ours.cpu_s:.1f} CPU s", f"VELEST {peer.cpu_s:.1f} CPU s", ratio, "10×")
                )
            if enlarged:
                large, large_inner = _command(enlarged, kind, 1), _call(enlarged, kind)
                rows.append(
                    Row(
                        "The same at ten times the events (simulated copies)",
                        f"{large_inner.cpu_s:.1f} CPU s, {large.peak_gb:.2f} GB",
                        f"itself: {inner.cpu_s:.1f} CPU s, {whole.peak_gb:.2f} GB",
                        f"time {large_inner.cpu_s / inner.cpu_s:.1f}×, memory {large.peak_gb / whole.peak_gb:.1f}×",
                        "≤ 12×",
                    )
                )
    return rows
