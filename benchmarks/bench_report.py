"""The size of a national catalog's report."""

import tempfile
from pathlib import Path

from benchmarks.harness import Row
from benchmarks.large_catalog import command, ingested, write_picks


def run(scale: float) -> list[Row]:
    n_events = round(100_000 * scale)
    with tempfile.TemporaryDirectory() as name:
        catalog, picks, page = (Path(name) / part for part in ("catalog", "picks.csv", "report.html"))
        write_picks(picks, n_events)
        ingested(catalog, picks)
        command(catalog, "build")
        used = command(catalog, "report", "--out", page)
        size_mb = page.stat().st_size / 1e6
    task = f"Report of {n_events:,} events, which repeat 308 real ones and so pack well"
    return [Row(task, f"{size_mb:.1f} MB, in {used.wall_s:.0f} s", "", "", "< 25 MB")]
