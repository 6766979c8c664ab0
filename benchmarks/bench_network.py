"""Ten sites that `network plan` chooses for Korea's real stations, beside 200 random choices on land."""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.harness import DATA, Row, time_call
from kgtcat import Catalog
from kgtcat.seismo.arrays import BoolArray, FloatArray
from kgtcat.seismo.geodesy import distance_azimuth
from kgtcat.seismo.geometry import measure_geometry
from kgtcat.studies.base import StudyResult

_KGT2_REACH_KM = 120
_PLACE = ["latitude", "longitude"]


def korea(data: Path, folder: Path) -> Catalog:
    catalog = Catalog.init(folder)
    catalog.ingest(data / "korea-stations" / "derived_station_epochs.csv")
    catalog.build(model="kim-jeong-1985")
    return catalog


def _meets_kgt2(km: FloatArray, azimuth_deg: FloatArray) -> BoolArray:
    """The published rule, written out apart from the planner's."""
    near = km <= _KGT2_REACH_KM
    offsets, used = np.append(0, np.cumsum(near.sum(axis=1))), np.ones(near.sum(), bool)
    seen = measure_geometry(offsets, km[near], azimuth_deg[near], used, ~used)
    gaps = (seen.gap_deg <= 221) & (seen.secondary_gap_deg <= 270)
    return gaps & (seen.n_stations >= 5) & (seen.network_metric <= 0.6)


def added_areas_km2(plan: StudyResult) -> tuple[float, float]:
    """The kgt2 area that the plan's sites add, and the most that any of 200 random choices of as many does."""
    nodes, rng = plan.tables["coverage"], np.random.default_rng(0)

    def paths_to(sites: pl.DataFrame) -> FloatArray:
        return np.array(distance_azimuth(*nodes[_PLACE].to_numpy().T[..., None], *sites[_PLACE]))

    present = paths_to(plan.tables["stations"])
    most = (present[0] <= _KGT2_REACH_KM).sum(axis=1).max()
    present = np.take_along_axis(present, present[:1].argsort()[..., :most], 2)
    before = _meets_kgt2(*present)

    def added_km2(sites: pl.DataFrame) -> float:
        after = _meets_kgt2(*np.concatenate([present, paths_to(sites)], axis=2))
        return float(nodes["area_km2"].to_numpy() @ (1.0 * after - before))

    land, planned = nodes.filter("on_land"), plan.tables["sites"]
    choices = (land[rng.choice(land.height, planned.height, replace=False)] for _ in range(200))
    return added_km2(planned), max(map(added_km2, choices))


def run(scale: float) -> list[Row]:
    step_deg, plans = round(0.05 / np.sqrt(scale), 2), []
    with tempfile.TemporaryDirectory() as folder:
        catalog = korea(DATA, Path(folder))
        options = {"add": 10, "criteria": "kgt2", "date": "2023-09-01", "step_deg": step_deg}
        usage = time_call(lambda: plans.append(catalog.network_plan(**options)))
    planned, chance = added_areas_km2(plans[0])
    return [
        Row(
            f"`network plan --add 10` for {plans[0].summary['n_stations']} Korean stations, at {step_deg}°",
            f"adds {planned:,.0f} km² of kgt2, in {usage.cpu_s:.0f} CPU s",
            f"the best of 200 random choices adds {chance:,.0f} km²",
            f"{planned / chance:.1f}× the area",
            "more",
        )
    ]
