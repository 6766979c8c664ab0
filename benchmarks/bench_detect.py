"""`detect` on simulated days of waveforms, beside EQcorrscan.

KGTCAT_EQCORRSCAN_PYTHON is a Python that has EQcorrscan 0.5.2 installed, with its FFTW backend, and
ObsPy 1.4: it fails with 1.5.
"""

import json
import multiprocessing
import shutil
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.harness import KGTCAT, Row, Usage, peer_program, time_call, time_process
from kgtcat import Catalog
from kgtcat.seismo.cores import core_count
from kgtcat.waveforms.simulated import RATE_HZ, add_at, wave_train, write_miniseed
from kgtcat.waveforms.templates import TemplateOptions
from kgtcat.waveforms.trace import Channel, Trace, to_datetime

START_S, DAY_S, N_DAYS = 1_704_067_200.0, 86_400, 10
P_TRAVEL_S = {"S0": 3.0, "S1": 4.5, "S2": 6.0}
N_TEMPLATES, REPEATS_A_DAY = 20, 5
MASTERS = [f"m{number:02d}" for number in range(N_TEMPLATES)]


def write_days(folder: Path, day_s: float) -> np.ndarray:
    """A file for each channel and day. Gives the first day's origin times, by repeat and master."""
    rng, n_events = np.random.default_rng(0), N_TEMPLATES * REPEATS_A_DAY
    times = START_S + np.round(np.linspace(0, day_s, n_events + 2)[1:-1]).reshape(REPEATS_A_DAY, -1)
    folder.mkdir()
    for station, p_s in P_TRAVEL_S.items():
        for component in "ZNE":
            channel = Channel("XX", station, "", f"SH{component}")
            day = Trace(channel, START_S, RATE_HZ, rng.normal(0, 20, round(day_s * RATE_HZ)))
            for repeats in times.T:
                for travel_s in (p_s, 1.73 * p_s):
                    wave = wave_train(rng, 1.5)
                    for time, counts in zip(repeats, np.geomspace(3000, 150, REPEATS_A_DAY), strict=True):
                        add_at(day, time + travel_s, counts * wave)
            for number in range(N_DAYS):
                shifted = Trace(channel, START_S + number * day_s, RATE_HZ, day.samples)
                write_miniseed(folder / f"{channel}.{number:03d}.mseed", [shifted])
    return times


def prepare(folder: Path, day_s: float) -> None:
    """Our catalog, and the same windows as a plan for the peer."""
    origin_times = dict(zip(MASTERS, write_days(folder / "waveforms", day_s)[0].tolist(), strict=True))
    picks = [
        (name, station, phase, time + factor * p_s)
        for name, time in origin_times.items()
        for station, p_s in P_TRAVEL_S.items()
        for phase, factor in (("P", 1.0), ("S", 1.73))
    ]
    rows = [(*codes, to_datetime(time)) for *codes, time in picks]
    pl.DataFrame(rows, ["event_id", "station", "phase", "time"], orient="row").write_csv(folder / "picks.csv")
    options = TemplateOptions()
    plan = {"band_hz": options.band_hz, "rate_hz": RATE_HZ, "length_s": options.length_s}
    plan["windows"] = [(*codes, time - options.lead_s) for *codes, time in picks]
    (folder / "plan.json").write_text(json.dumps(plan))
    catalog = Catalog.init(folder / "catalog")
    catalog.ingest(folder / "picks.csv", folder / "waveforms")
    catalog.build()


def command(catalog: Catalog, end_s: float) -> tuple[Usage, int]:
    """The whole command, with no chunk remembered, and how many events it found."""
    out = catalog.path.parent / "found"
    shutil.rmtree(catalog.path / ".cache", ignore_errors=True)
    words = ["detect", "--phase", "S", "--end", to_datetime(end_s).isoformat(), "--out", out, "--template"]
    usage = time_process([*KGTCAT, *words, *MASTERS], catalog.path)
    return usage, pl.read_csv(out / "detections.csv").height


def call(catalog: Catalog, end_s: float) -> Usage:
    """The same without Python's start-up: reading, filtering, cutting the templates and matching."""
    catalog.detect(MASTERS[0], end=to_datetime(START_S + 60))  # Loads the kernels.
    shutil.rmtree(catalog.path / ".cache", ignore_errors=True)
    return time_call(lambda: catalog.detect(MASTERS, phase=["S"], end=to_datetime(end_s)))


def faster(peer_wall_s: float, peer_cpu_s: float, ours: Usage) -> str:
    return f"{peer_wall_s / ours.wall_s:.1f}× ({peer_cpu_s / ours.cpu_s:.1f}× in processor time)"


def run(scale: float) -> list[Row]:
    python, day_s = peer_program("KGTCAT_EQCORRSCAN_PYTHON"), max(3600, round(DAY_S * scale))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # A process inherits its parent's peak memory, so this one stays small until the commands have run.
        with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as process:
            process.submit(prepare, folder, day_s).result()
        catalog = Catalog(folder / "catalog")
        one, n_one = command(catalog, START_S + day_s)
        ten, n_ten = command(catalog, START_S + N_DAYS * day_s)
        peer = time_process([python, Path(__file__).with_name("eqcorrscan_peer.py"), folder, core_count()])
        matching = call(catalog, START_S + day_s)
        said = json.loads((folder / "peer.json").read_text())
    job = (
        f"{N_TEMPLATES} templates, 9 simulated channels, {day_s / 3600:.3g} h at 50 Hz, {core_count()} cores"
    )
    planted = N_TEMPLATES * REPEATS_A_DAY
    return [
        Row(
            f"Template matching, {job}",
            f"{matching.wall_s:.1f} s, reading and filtering included",
            f"EQcorrscan's match_filter alone, {said['wall_s']:.1f} s",
            faster(said["wall_s"], said["cpu_s"], matching),
            "1.5×",
        ),
        Row(
            "The same as a whole process",
            f"{one.wall_s:.1f} s, {one.peak_gb:.2f} GB, {n_one} found of {planted} planted",
            f"EQcorrscan, {peer.wall_s:.1f} s, {peer.peak_gb:.2f} GB, {said['n_detections']} found",
            faster(peer.wall_s, peer.cpu_s, one),
            "",
        ),
        Row(
            f"Memory of `detect` over {N_DAYS} times as long",
            f"{ten.wall_s:.1f} s, {ten.peak_gb:.2f} GB, {n_ten} found of {N_DAYS * planted} planted",
            "",
            f"{ten.peak_gb / one.peak_gb:.2f}× the memory",
            "at most 1.2×",
        ),
    ]
