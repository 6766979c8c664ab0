"""The GT report's experiment on SIMULATED picks, beside HYPOELLIPSE on a sample of the same subsets."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.bench_locate import as_arrays
from benchmarks.harness import KGTCAT, Row, Usage, peer_program, time_call, time_process
from benchmarks.hypoellipse import PeerRun, run_hypoellipse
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
        arrays = as_arrays(version.inputs, subset_picks(version.table("picks"), sample))
    # The secondary gap and ΔU take each station's azimuth, which HYPOELLIPSE gives only in its listing.
    listed, bare = (run_hypoellipse(arrays, MODEL, listing) for listing in (True, False))
    apart_km = distance_azimuth(sample["latitude"], sample["longitude"], listed.latitude, listed.longitude)[0]
    task = (
        f"`Catalog.calibrate`, {samples:,} subsets of 31 stations and 8 simulated shots; "
        f"epicentres {np.nanmedian(apart_km):.2f} km apart"
    )

    def row(label: str, ours: Usage, peer: PeerRun, output: str, target: str, memory: str = "") -> Row:
        peer_s = peer.usage.cpu_s * samples / sample.height
        theirs = f"HYPOELLIPSE {peer_s:.0f} CPU s, scaled from {sample.height:,} of them, {output}"
        return Row(
            label, f"{ours.cpu_s:.1f} CPU s{memory}", theirs, f"{peer_s / ours.cpu_s:.0f}× per core", target
        )

    memory, needed = f", {command.peak_gb:.2f} GB", "with the azimuths that the metrics need"
    return [
        row(task, call, listed, needed, "50×, aim 200×"),
        row("The same, beside the least that the peer can do", call, bare, "hypocentres alone", ""),
        row("The same as a command, start-up included", command, listed, needed, "50×, under 2 GB", memory),
    ]
