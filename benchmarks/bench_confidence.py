"""Is the confidence honest? Criteria derived at 95 % on SIMULATED networks are tried on fresh shots.

Each network has its own size, stations, shots and Earth, which differs from the locator's model.
"""

import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from benchmarks.harness import Row
from benchmarks.simulated_networks import MODEL, Firing, build_catalog
from kgtcat import Catalog
from kgtcat.seismo.simulation import scatter_points, true_earth

_NETWORKS, _FRESH_SHOTS, _SAMPLES = 20, 150, 60_000
_TARGETS_KM = (2, 3, 5, 10)


@dataclass(frozen=True)
class Trial:
    """The summaries of `calibrate` on a network's shots, and of `calibrate --evaluate` on its fresh ones."""

    derived: dict[str, Any]
    fresh: dict[str, Any]

    @property
    def is_covered(self) -> bool:
        low, high = self.derived["interval"]
        return low <= self.fresh["share_within_target"] <= high


def _firings(rng: np.random.Generator, number: int, fresh_shots: int) -> list[Firing]:
    radius_km = rng.uniform(40, 130)
    stations = scatter_points(rng, rng.integers(14, 32), 36.3, 127.8, radius_km)
    earth = true_earth(rng, MODEL, stations)
    return [
        Firing(
            f"{kind}{number}", f"N{number}S", earth, scatter_points(rng, count, 36.3, 127.8, 0.8 * radius_km)
        )
        for kind, count in (("shot", rng.integers(8, 17)), ("fresh", fresh_shots))
    ]


def _trial(catalog: Catalog, number: int, samples: int) -> Trial | None:
    """At the smallest target for which criteria are proposed, as a user would choose."""
    for target_km in _TARGETS_KM:
        shots = f"event_id LIKE 'shot{number}-%'"
        derived = catalog.calibrate(target_km=target_km, samples=samples, where=shots).summary
        if derived["criteria"]:
            file = catalog.path / "derived.toml"
            file.write_text(derived["criteria"], encoding="utf-8")
            fresh = catalog.calibrate(evaluate=file, samples=samples, where=shots.replace("shot", "fresh"))
            return Trial(derived, fresh.summary)
    return None


def run_trials(folder: Path, n_networks: int, fresh_shots: int, samples: int, seed: int = 0) -> list[Trial]:
    """A trial for each network on which criteria were proposed."""
    rng = np.random.default_rng(seed)
    firings = [firing for number in range(n_networks) for firing in _firings(rng, number, fresh_shots)]
    catalog = build_catalog(folder, rng, firings)
    return [trial for number in range(n_networks) if (trial := _trial(catalog, number, samples))]


def mean_shares(trials: list[Trial], table: str, key: str) -> pl.DataFrame:
    """Each group's share on fresh shots, averaged over the networks, lowest first."""
    rows = pl.DataFrame([row for trial in trials for row in trial.fresh[table]])
    return rows.group_by(key).agg(share=pl.mean("share_within_target"), networks=pl.len()).sort("share")


def run(scale: float) -> list[Row]:
    n_networks = max(2, round(_NETWORKS * scale))
    with tempfile.TemporaryDirectory() as folder:
        trials = run_trials(Path(folder), n_networks, _FRESH_SHOTS, _SAMPLES)
    count, at_count, networks = mean_shares(trials, "by_station_count", "n_stations").row(0)
    metric, near, _ = mean_shares(trials, "near_thresholds", "metric").row(0)
    pooled = [trial.fresh["share_within_target"] for trial in trials]
    admitted = np.mean([trial.fresh["admitted_share"] for trial in trials])
    results = [
        ("criteria proposed", f"{len(trials)}, admitting {admitted:.0%} of subsets", ""),
        ("fresh subsets within the target", f"mean {np.mean(pooled):.1%}, lowest {min(pooled):.1%}", ""),
        ("at the worst station count", f"{at_count:.1%} ({count} stations, {networks} networks)", "93 %"),
        ("next to the worst threshold", f"{near:.1%} ({metric})", "90 %"),
        (
            "the interval covers the share",
            f"{sum(t.is_covered for t in trials)} of {len(trials)}",
            "16 of 20",
        ),
    ]
    return [Row(f"{n_networks} simulated networks: {task}", ours, "", "", aim) for task, ours, aim in results]
