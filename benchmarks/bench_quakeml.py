"""Reading and writing QuakeML beside ObsPy, on simulated picks that each have an arrival."""

import subprocess
import sys
import tempfile
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.harness import Row, Usage, time_call
from kgtcat.formats import registry
from kgtcat.formats.base import Reading
from kgtcat.formats.outgoing import Outgoing
from kgtcat.formats.quakeml_writer import write_quakeml
from kgtcat.formats.source import Source
from kgtcat.schema import table_schema

PICKS_PER_EVENT = 25


def simulated_bulletin(n_picks: int) -> Outgoing:
    rng = np.random.default_rng(1)
    number = pl.int_range(pl.len())
    n_events = max(1, n_picks // PICKS_PER_EVENT)
    events = pl.DataFrame(
        {name: rng.uniform(low, high, n_events).round(4) for name, (low, high) in _ORIGIN_RANGES.items()}
    ).with_columns(
        event_id=pl.format("e{}", number),
        origin_id=pl.format("e{}/located", number),
        time=datetime(2020, 1, 1, tzinfo=UTC) + pl.duration(minutes=number),
        origin_kind=pl.lit("located"),
        simulated=True,
    )
    picks = events.select(pl.col("event_id", "origin_id", "time").repeat_by(PICKS_PER_EVENT)).explode(
        pl.all()
    )
    picks = picks.with_columns(
        **{name: rng.uniform(low, high, picks.height).round(3) for name, (low, high) in _PICK_RANGES.items()}
    ).with_columns(
        pick_id=pl.format("p{}", number),
        network=pl.lit("XX"),
        station=pl.format("S{}", number % PICKS_PER_EVENT),
        channel=pl.lit("HHZ"),
        phase=pl.lit("P"),
        time=pl.col("time") + pl.duration(milliseconds=(pl.col("distance_km") * 165).cast(pl.Int64)),
        polarity=pl.lit("up"),
        used=True,
    )
    return Outgoing(
        "Benchmark",
        True,
        table_schema("catalog").conform(events),
        table_schema("origins").conform(events).with_columns(gt_level=pl.lit("GT5"), gt_basis=pl.lit("kgt5")),
        table_schema("picks").conform(picks),
        table_schema("arrivals").conform(picks),
        table_schema("magnitudes").conform(events),
        table_schema("stations").empty(),
    )


_ORIGIN_RANGES = {
    "latitude": (34, 38),
    "longitude": (126, 129),
    "depth_km": (1, 20),
    "magnitude": (1, 4),
    "gap_deg": (40, 200),
    "seh_km": (0.1, 2),
}
_PICK_RANGES = {
    "distance_km": (5, 200),
    "azimuth_deg": (0, 360),
    "residual_s": (-1, 1),
    "sigma_s": (0.05, 0.3),
}


def write(bulletin: Outgoing, path: Path) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.writelines(write_quakeml(bulletin))


def count_picks(path: Path) -> int:
    """Read a file into checked records, as `ingest` does."""
    return sum(batch["picks"].height for batch in registry.read(Reading(Source(path, path.name))))


def _time_ours(n_picks: int, path: Path) -> tuple[Usage, Usage]:
    """The reader runs in a process of its own, so that the peak of memory is its own."""
    bulletin = simulated_bulletin(n_picks)
    writing = time_call(lambda: write(bulletin, path))
    command = [sys.executable, "-m", "benchmarks.bench_quakeml", path]
    return writing, Usage(
        *map(float, subprocess.check_output(command, cwd=Path(__file__).parents[1]).split())
    )


def _time_obspy(path: Path) -> tuple[Usage, Usage]:
    from obspy import read_events

    catalogs = []
    reading = time_call(lambda: catalogs.append(read_events(path, "QUAKEML")))
    return time_call(lambda: catalogs[0].write(path, "QUAKEML")), reading


def run(scale: float) -> list[Row]:
    n_picks = int(100_000 * scale)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "events.xml"
        write(simulated_bulletin(PICKS_PER_EVENT), path)
        large = _time_ours(10 * n_picks, path)
        small = _time_ours(n_picks, path)
        peer = _time_obspy(path)
    rows = []
    for task, ours, tenfold, obspy in zip(("Write", "Read"), small, large, peer, strict=True):
        rows += [
            Row(
                f"{task} QuakeML, {n_picks:,} simulated picks",
                f"{ours.cpu_s:.2f} CPU s",
                f"ObsPy {obspy.cpu_s:.1f} CPU s",
                f"{obspy.cpu_s / ours.cpu_s:.0f} times as fast",
                "≥ 10",
            ),
            Row(
                f"{task} QuakeML, {10 * n_picks:,} simulated picks",
                f"{tenfold.cpu_s:.1f} CPU s",
                "a tenth of the picks",
                f"{tenfold.cpu_s / ours.cpu_s:.1f} times as long",
                "≤ 12",
            ),
        ]
    memory = Row(f"Memory to read {10 * n_picks:,} picks", f"{large[1].peak_gb:.2f} GB", "", "", "< 1 GB")
    return [*rows, memory]


if __name__ == "__main__":
    used = time_call(lambda: count_picks(Path(sys.argv[1])))
    # `ru_maxrss` would start from the parent's size.
    peak_kb = float(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    print(used.wall_s, used.cpu_s, peak_kb / 1e6)
