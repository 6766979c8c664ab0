"""The resampling experiment: one row per subset of stations, with its mislocation and its geometry."""

from functools import partial

import numpy as np
import polars as pl

from kgtcat.criteria import Criteria
from kgtcat.errors import KgtcatError
from kgtcat.seismo.calibration.resampling import KnownEvents, relocate
from kgtcat.seismo.calibration.subsets import (
    FEWEST_STATIONS,
    Subsets,
    count_subsets,
    draw_subsets,
    equal_weights,
)
from kgtcat.steps.locator import Locator
from kgtcat.studies.base import Study
from kgtcat.studies.calibration.references import References
from kgtcat.studies.figures_seen import figures_for

MOST_SUBSETS = 5_000_000
LARGEST_SAMPLED = 32
_SUBSETS_IN_A_BATCH = 20_000


def choose_subsets(references: References, reference: str, samples: int | None, seed: int) -> Subsets:
    """A sample of the subsets, or all of them if `samples` is None."""
    n_stations = references.known.n_stations
    # With most of its stations an event can only come back to its own full solution, which proves nothing.
    largest = np.maximum(n_stations // 2, FEWEST_STATIONS) if reference == "full" else n_stations
    if samples is not None:
        return draw_subsets(n_stations, np.minimum(largest, LARGEST_SAMPLED), samples, seed)
    if count_subsets(n_stations, np.minimum(largest, LARGEST_SAMPLED)) > MOST_SUBSETS:
        cause = f"with up to {n_stations.max()} stations an event, there are over {MOST_SUBSETS:,} subsets."
        raise KgtcatError(cause, "Use --samples N in place of --exhaustive.")
    return draw_subsets(n_stations, largest, MOST_SUBSETS, seed)


def _relocate_batch(
    known: KnownEvents, locator: Locator, magnitude: pl.Series, criteria: Criteria | None, subsets: Subsets
) -> pl.DataFrame:
    found = relocate(known, subsets, locator.model, locator.options)
    solutions = found.solutions
    figures = figures_for(criteria, found.geometry, solutions.covariance_km2, locator).with_columns(
        **{name: getattr(solutions, name) for name in ("rms_s", "latitude", "longitude", "depth_km")},
        mislocation_km=found.mislocation_km,
    )
    if criteria is not None:
        passes = criteria.holds(figures.with_columns(magnitude=magnitude.gather(subsets.event)))
        figures = figures.with_columns(admitted=passes.fill_null(False))
    return figures.drop(pl.selectors.list())


def _in_batches(subsets: Subsets, size: int) -> list[Subsets]:
    return [subsets.between(start, start + size) for start in range(0, len(subsets), size)]


def station_codes(references: References, subsets: Subsets) -> pl.Series:
    """Each subset's stations, with spaces between."""
    import pyarrow as pa
    import pyarrow.compute

    stations = references.readings.unique(["event_id", "member"], keep="first", maintain_order=True)
    names = stations.select(pl.concat_str("network", "station", separator=".", ignore_nulls=True))
    codes, space = names.to_series().to_arrow(), pl.Series([" "]).to_arrow()[0]

    def joined(subsets: Subsets) -> pl.Series:
        # Given anything but Arrow, PyArrow would import pandas.
        offsets, members = (
            pl.Series(part).to_arrow()
            for part in (subsets.offsets, subsets.stations(references.known.n_stations))
        )
        lists = pa.LargeListArray.from_arrays(offsets, codes.take(members))
        return pl.Series("stations", pyarrow.compute.binary_join(lists, space))

    return pl.concat(map(joined, _in_batches(subsets, _SUBSETS_IN_A_BATCH)))


def run_experiment(
    study: Study, references: References, subsets: Subsets, locator: Locator, criteria: Criteria | None
) -> pl.DataFrame:
    """With criteria, the column `admitted` says which subsets pass. A failure is infinitely mislocated."""
    step = _SUBSETS_IN_A_BATCH if locator.options.method == "geiger" else _SUBSETS_IN_A_BATCH // 100
    batches = _in_batches(subsets, step)
    work = partial(_relocate_batch, references.known, locator, references.events["magnitude"], criteria)
    results = pl.concat(study.map(work, batches, "Relocating subsets", len(batches)), rechunk=True)
    rows = references.events.select("event_id", "site")[subsets.event]
    weight = equal_weights(rows["site"].to_numpy(), subsets.size)
    return rows.with_columns(weight=weight).hstack(results)
