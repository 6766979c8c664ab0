"""The GT report's experiment on SIMULATED picks, beside HYPOELLIPSE on a sample of the same subsets."""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.bench_locate import as_arrays
from benchmarks.harness import KGTCAT, Row, peer_program, time_call, time_process
from benchmarks.hypoellipse import run_hypoellipse
from benchmarks.simulated_networks import MODEL, build_catalog, reports_experiment, subset_picks
from kgtcat.seismo.geodesy import distance_azimuth

_SUBSETS, _PEER_SUBSETS = 560_000, 20_000


def run(scale: float) -> list[Row]:
    peer_program("KGTCAT_HYPOELLIPSE")
    rng, samples = np.random.default_rng(0), round(_SUBSETS * scale)
    with tempfile.TemporaryDirectory() as name:
        catalog = build_catalog(Path(name), rng, [reports_experiment(rng)])
        catalog.calibrate(target_km=5, samples=2000)  # Compiles the kernels
        command = time_process([*KGTCAT, "-C", name, "calibrate", "--target-km", 5, "--samples", samples])
        results = []
        call = time_call(lambda: results.append(catalog.calibrate(target_km=5, samples=samples)))
        sample = results[0].tables["subsets"].sample(round(_PEER_SUBSETS * scale), seed=0)
        version = catalog._shelf.find(None)
        peer = run_hypoellipse(as_arrays(version.inputs, subset_picks(version.table("picks"), sample)), MODEL)
    apart_km = distance_azimuth(sample["latitude"], sample["longitude"], peer.latitude, peer.longitude)[0]
    peer_s = peer.usage.cpu_s * samples / sample.height
    theirs = f"HYPOELLIPSE {peer_s:.0f} CPU s, from {sample.height:,} of them, with no listing"
    task = (
        f"`Catalog.calibrate`, {samples:,} subsets of 31 stations and 8 simulated shots; "
        f"epicentres {pl.Series(apart_km).drop_nans().median():.3f} km apart"
    )
    return [
        Row(label, ours, theirs, f"{peer_s / cpu_s:.0f}× per core", target)
        for label, ours, cpu_s, target in (
            (task, f"{call.cpu_s:.1f} CPU s", call.cpu_s, "50×, aim 200×"),
            (
                "The same as a command, start-up included",
                f"{command.cpu_s:.1f} CPU s, {command.peak_gb:.2f} GB",
                command.cpu_s,
                "50×, under 2 GB",
            ),
        )
    ]
