"""Green's functions beside PyGRT. KGTCAT_PYGRT_PYTHON is a Python that has pygrt-kit 0.18 installed."""

import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import obspy

from benchmarks.harness import DATA, Row, peer_program, time_call
from kgtcat.seismo.arrays import FloatArray
from kgtcat.seismo.cores import core_count
from kgtcat.seismo.source.greens import NAMES, greens_spectra
from tests.seismo.source.reference import FILES, SAMPLING, read_greens, read_model, worst_error_pct

MODEL = DATA / "greens-cps-reference" / "model.csv"
# The clock runs inside the peer's process, so that its start-up is not counted.
PEER = """
import json, os, sys, time
import pygrt
job = json.loads(sys.argv[1])
model = pygrt.PyModel1D(grn="greens", modelpath="model")
wall, cpu = time.perf_counter(), sum(os.times()[:4])
model.greenfn(deprcv=0.0, nt=512, dt=0.5, keepAllFreq=True, gf_source=["EX", "DC"], print_log=False, **job)
print(json.dumps([time.perf_counter() - wall, sum(os.times()[:4]) - cpu]))
"""
# Our wavenumber step and a tight upper limit, which make PyGRT three times as fast as its defaults.
TUNED = {"Length": 8.8, "k0": 4, "ampk": 1.15, "use_kmax_ref": True, "converg_method": "NONE"}
OPPOSITE_IN_PYGRT = ("ZDS", "RDS", "TSS")


def pygrt(depths: list[float], distances: FloatArray) -> tuple[float, float, FloatArray]:
    """Wall and processor seconds, and m/s per N m: [depth, distance, NAMES, sample]."""
    job = {
        "depsrc": depths,
        "dists": distances.tolist(),
        "nthreads": core_count(),
        "zeta": SAMPLING.damping / np.pi,
    }
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.savetxt(folder / "model", np.loadtxt(MODEL, delimiter=",", skiprows=1), fmt="%g")
        command = [str(peer_program("KGTCAT_PYGRT_PYTHON")), "-c", PEER, json.dumps(job | TUNED)]
        printed = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout

        def trace(depth: float, distance: float, kind: str) -> FloatArray:
            path = folder / "greens" / f"model_{depth:g}_0_{distance:g}" / f"{kind[1:]}{kind[0]}.sac"
            return obspy.read(path, "SAC")[0].data * (-1e-15 if kind in OPPOSITE_IN_PYGRT else 1e-15)

        traces = [[[trace(z, r, kind) for kind in NAMES] for r in distances] for z in depths if z in FILES]
    wall_s, cpu_s = json.loads(printed.splitlines()[-1])
    return wall_s, cpu_s, np.array(traces, np.float64)


def compare(task: str, batches: list[list[float]]) -> Row:
    model, distances = read_model(MODEL), read_greens(DATA, 8.0)[0]
    ours_s, peer_s, ours_error, peer_error = np.zeros(2), np.zeros(2), 0.0, 0.0
    for depths in batches:
        made: list[FloatArray] = []

        def compute(depths: list[float] = depths, made: list[FloatArray] = made) -> None:
            made.extend(SAMPLING.to_time(greens_spectra(model, np.array(depths), distances, SAMPLING), 512))

        usage = time_call(compute)
        *seconds, theirs = pygrt(depths, distances)
        ours_s += usage.wall_s, usage.cpu_s
        peer_s += seconds
        for depth, peer_traces in zip([z for z in depths if z in FILES], theirs, strict=True):
            reference = read_greens(DATA, depth)[1]
            ours_error = max(ours_error, worst_error_pct(made[depths.index(depth)], reference))
            peer_error = max(peer_error, worst_error_pct(peer_traces, reference))
    wall, cpu = peer_s / ours_s
    return Row(
        f"Green's functions, {task}, 14 distances, 512 samples, {core_count()} cores",
        f"{ours_s[0]:.2f} s, worst trace {ours_error:.2f} %",
        f"PyGRT, tuned, {peer_s[0]:.2f} s, worst trace {peer_error:.2f} %",
        f"{wall:.1f}× ({cpu:.1f}× in processor time)",
        "2×, within 1 %",
    )


def run(scale: float) -> list[Row]:
    peer_program("KGTCAT_PYGRT_PYTHON")
    greens_spectra(read_model(MODEL), np.array([15.0]), np.array([5.0]), SAMPLING)  # Compile.
    grid = sorted({*FILES, *np.arange(2.0, 2 + 14 * scale).tolist()})
    return [
        compare("3 depths one at a time", [[depth] for depth in FILES]),
        compare(f"{len(grid)} depths at once", [grid]),
    ]
