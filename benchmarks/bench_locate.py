"""The whole locate step beside HYPOELLIPSE, on the Calaveras picks repeated to 30,000 events."""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.harness import DATA, Row, peer_program, time_call
from benchmarks.hypoellipse import run_hypoellipse
from kgtcat import Catalog
from kgtcat.inputs import Inputs
from kgtcat.pipeline.jobs import PICKS_PER_BATCH, Job, run_job, run_steps
from kgtcat.seismo.geodesy import distance_azimuth
from kgtcat.seismo.location import Readings
from kgtcat.steps import locate
from kgtcat.steps.locator import Locator, reading_arrays

CALAVERAS = DATA / "calaveras-locators"


def built_calaveras(folder: Path, which: str, settings: dict[str, object]) -> tuple[Inputs, pl.DataFrame]:
    """The inputs and the table `picks` of a build from the full or the sparse picks."""
    catalog = Catalog.init(folder / which)
    catalog.ingest([CALAVERAS / name for name in (f"picks_{which}.csv", "stations.csv", "model.csv")])
    catalog.build(settings={"locate.robust": False} | settings)
    version = catalog._shelf.find(None)
    return version.inputs, version.table("picks")


def locate_job(inputs: Inputs, picks: pl.DataFrame) -> Job:
    return Job(
        picks["event_id"].unique(), ["picks", "locate"], locate.plan(inputs), {"picks": {"picks": picks}}
    )


def as_arrays(inputs: Inputs, picks: pl.DataFrame) -> Readings:
    return reading_arrays(Locator.of(inputs).weighting.readings(picks))


def _repeated(picks: pl.DataFrame, copies: range) -> pl.DataFrame:
    return pl.concat(
        (picks.with_columns(pl.col("event_id", "pick_id") + f"-{copy}") for copy in copies), rechunk=True
    )


def run(scale: float) -> list[Row]:
    peer_program("KGTCAT_HYPOELLIPSE")
    with tempfile.TemporaryDirectory() as folder:
        inputs, picks = built_calaveras(Path(folder), "full", {})
        n_copies = int(np.ceil(30_000 * scale / picks["event_id"].n_unique()))
        step = PICKS_PER_BATCH // picks.height
        batches = [
            _repeated(picks, range(n_copies)[first : first + step]) for first in range(0, n_copies, step)
        ]
        jobs, arrays, model = (
            [locate_job(inputs, batch) for batch in batches],
            as_arrays(inputs, pl.concat(batches)),
            Locator.of(inputs).model,
        )
        in_memory = time_call(lambda: [run_steps(job)["locate"]["origins"] for job in jobs])
        to_parquet = time_call(lambda: [run_job(job) for job in jobs])
        origins = pl.concat(run_steps(job)["locate"]["origins"] for job in jobs)
    peer = run_hypoellipse(arrays, model, listing=True)
    apart_km = distance_azimuth(origins["latitude"], origins["longitude"], peer.latitude, peer.longitude)[0]
    median, high = np.percentile(apart_km, [50, 95])
    task = f"Locate step, {origins.height:,} events of 40 picks; epicentres {median:.3f} km apart (95 %: {high:.3f})"
    theirs = f"HYPOELLIPSE {peer.usage.cpu_s:.1f} CPU s, with its listing of picks"
    return [
        Row(
            label,
            f"{ours.cpu_s:.2f} CPU s",
            theirs,
            f"{peer.usage.cpu_s / ours.cpu_s:.0f}× per core",
            "10×, aim 50×",
        )
        for label, ours in ((task, in_memory), ("The same, with the results written as Parquet", to_parquet))
    ]
