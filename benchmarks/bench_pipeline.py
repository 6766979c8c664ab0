"""Ingest, build and audit as whole processes, beside HYPOELLIPSE, which only locates the same events."""

import shutil
import tempfile
from pathlib import Path

from benchmarks.bench_locate import as_arrays
from benchmarks.harness import Row, Usage, peer_program
from benchmarks.hypoellipse import run_hypoellipse
from benchmarks.large_catalog import command, ingested, warm_up, write_picks
from kgtcat.steps.locator import Locator
from kgtcat.warehouse.versions import Shelf


def _whole_job(catalog: Path, n_events: int) -> tuple[Usage, int]:
    picks = catalog.with_suffix(".csv")
    n_picks = write_picks(picks, n_events)
    steps = [ingested(catalog, picks), command(catalog, "build"), command(catalog, "audit")]
    picks.unlink()
    wall_s, cpu_s = sum(step.wall_s for step in steps), sum(step.cpu_s for step in steps)
    return Usage(wall_s, cpu_s, max(step.peak_gb for step in steps)), n_picks


def _peer(catalog: Path, listing: bool) -> Usage:
    version = Shelf(catalog).find()
    readings = as_arrays(version.inputs, version.table("picks"))
    return run_hypoellipse(readings, Locator.of(version.inputs).model, listing).usage


def run(scale: float) -> list[Row]:
    peer_program("KGTCAT_HYPOELLIPSE")
    n_events = round(100_000 * scale)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        warm_up(folder)
        # Before the peer's input is made: a child's peak memory counts that of its parent.
        large, n_large = _whole_job(folder / "large", 10 * n_events)
        shutil.rmtree(folder / "large")
        ours, n_picks = _whole_job(folder / "national", n_events)
        peer, listing = (_peer(folder / "national", listing) for listing in (False, True))
    return [
        Row(
            f"Ingest, build and audit of {n_events:,} events, {n_picks:,} picks",
            f"{ours.wall_s:.1f} s ({ours.cpu_s:.0f} CPU s), {ours.peak_gb:.1f} GB",
            f"HYPOELLIPSE {peer.wall_s:.0f} s, only to locate them",
            f"1/{peer.wall_s / ours.wall_s:.1f} of its time",
            "1/3, aim 1/5; 4 GB",
        ),
        Row(
            "The same, beside a peer that also gives residuals, as `build` does",
            f"{ours.wall_s:.1f} s",
            f"HYPOELLIPSE {listing.wall_s:.0f} s, with its listing of picks",
            f"1/{listing.wall_s / ours.wall_s:.1f} of its time",
            "",
        ),
        Row(
            f"The same with {10 * n_events:,} events, {n_large:,} picks",
            f"{large.wall_s:.0f} s, {large.peak_gb:.1f} GB",
            "a tenth of the events",
            f"{large.wall_s / ours.wall_s:.1f}× the time",
            "12×; 8 GB",
        ),
    ]
