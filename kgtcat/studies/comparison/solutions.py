"""Solutions to rank, located here or read from a file: a row per model and event, beside the truth."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from kgtcat.errors import KgtcatError
from kgtcat.formats.tables.user_table import read_table
from kgtcat.log.replay import Snapshot
from kgtcat.steps.associate.blasts import WELL_TIMED_S
from kgtcat.steps.locator import LOCATED, Locator
from kgtcat.studies.base import Study

SOLUTION = ["model", "event_id", "time", "latitude", "longitude", "depth_km", "rms_s"]
TRUTH = {
    "true_time": pl.when(pl.col("time_span_s").fill_null(0) <= WELL_TIMED_S).then("time"),
    "true_latitude": pl.col("latitude"),
    "true_longitude": pl.col("longitude"),
    "true_depth_km": (pl.col("depth_m").fill_null(0) - pl.col("elevation_m").fill_null(0)) / 1000,
    "has_elevation": pl.col("elevation_m").is_not_null(),
}
"""From the columns of a blast log."""


def locate_with_each(
    study: Study, models: Sequence[str], event_ids: pl.Series
) -> tuple[list[str], pl.DataFrame]:
    """The models' names and their solutions, without station delays, which suit one model only."""
    products = [study.finder.model(name) for name in dict.fromkeys(models)]
    names = [product.name for product in products]
    if len(set(names)) < len(names):
        names = list(dict.fromkeys(models))
    inputs = replace(study.inputs, settings=study.inputs.settings | {"locate.delays": ""})
    locators = [Locator.of(replace(inputs, model=product)) for product in products]
    readings = locators[0].weighting.readings(study.version.table("picks", event_ids))
    events, arrivals = [], []
    for name, locator in zip(names, locators, strict=True):
        located = locator.locate(readings)
        events.append(located.events.filter(pl.col("status") == LOCATED).with_columns(model=pl.lit(name)))
        arrivals.append(located.arrivals.fill_nan(None).with_columns(model=pl.lit(name)))
    # A model must not gain by calling the picks that it cannot fit outliers.
    is_shared = pl.col("used").any() & pl.col("residual_s").is_not_null().all()
    weight = pl.col("sigma_s") ** -2
    misfits = (
        pl.concat(arrivals)
        .filter(is_shared.over("pick_id"))
        .group_by("model", "event_id")
        .agg(rms_s=((weight * pl.col("residual_s") ** 2).sum() / weight.sum()).sqrt())
    )
    solutions = (
        pl.concat(events).drop("rms_s").join(misfits, ["model", "event_id"], "left", maintain_order="left")
    )
    return names, solutions.select(SOLUTION)


def read_solutions(study: Study, path: Path) -> tuple[pl.DataFrame, list[str]]:
    """The file's solutions of logged shots, with the truth; and cautions. It needs a log, but no version."""
    rows = read_table(
        path,
        {"event_id": "text", "latitude": "latitude", "longitude": "longitude"},
        {"model": "text", "time": "time", "depth_km": "number", "rms_s": "number"},
    ).with_columns(pl.col("model").fill_null(path.stem))
    for fault, cause in (
        (
            pl.any_horizontal(pl.col("event_id", "latitude", "longitude").is_null()),
            "has no id or no epicentre",
        ),
        (~pl.struct("model", "event_id").is_first_distinct(), "is the model's second for this shot"),
    ):
        if (faulty := rows.filter(fault)).height:
            raise KgtcatError(
                f"this solution {cause}.", "Mend or remove it.", str(path), faulty["source_line"][0]
            )
    is_built = study.version_name or study.shelf.numbers()
    blasts = study.version.table("blasts") if is_built else Snapshot.at(study.shelf.log).records("blasts")
    blasts = blasts.drop_nulls(["latitude", "longitude"])
    # The file may know a shot by the catalog's id, by the log's own, or by its event's.
    ids = [
        blasts.select(event_id=key, **TRUTH) for key in ("shot_id", "source_id", "event_id") if key in blasts
    ]
    shots = pl.concat(known.unique("event_id", keep="none") for known in ids).unique("event_id", keep="first")
    matched = rows.select(SOLUTION).join(shots, "event_id", maintain_order="left")
    if matched.is_empty():
        remedy = "Ingest the blast log and build, and give each solution the shot_id that the log has."
        raise KgtcatError("none of its shots is in the blast log with a position.", remedy, str(path))
    unknown = rows.join(shots, "event_id", "anti")["event_id"].unique().sort()
    left_out = f"Left out, as the blast log lacks them: {len(unknown):,} shots, such as {unknown.first()!s}."
    return matched, [left_out] if len(unknown) else []
