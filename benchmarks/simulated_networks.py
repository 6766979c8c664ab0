"""Catalogs of SIMULATED shots, fired in an Earth that differs from the locator's model."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from kgtcat import Catalog
from kgtcat.seismo.layered import LayeredModel
from kgtcat.seismo.simulation import Points, TrueEarth, scatter_points, simulate_picks, true_earth

MODEL_NAME = "kim-jeong-1985"
MODEL = LayeredModel([0, 2, 15, 29], [5.5, 6.0, 6.6, 7.7], [3.3, 3.5, 3.7, 4.3])
START = datetime(2020, 1, 1, tzinfo=UTC)
SHOT_INTERVAL_S = 600


@dataclass(frozen=True)
class Firing:
    """Shots named `name-0`, `name-1` and so on, each with a P pick at every station of the network."""

    name: str
    network: str
    earth: TrueEarth
    shots: Points
    noise_s: float = 0.05


def _at(seconds: pl.Expr) -> pl.Expr:
    return (START + pl.duration(microseconds=(seconds * 1e6).round().cast(pl.Int64))).alias("time")


def _positions(points: Points) -> pl.DataFrame:
    columns = {"latitude": points.latitude, "longitude": points.longitude}
    return pl.DataFrame(columns | {"elevation_m": -1000 * points.depth_km}).with_row_index("number")


def _tables(rng: np.random.Generator, firing: Firing, fired_before: int) -> dict[str, pl.DataFrame]:
    made = simulate_picks(rng, firing.earth, firing.shots, firing.noise_s)
    picks = pl.DataFrame({"number": made.source, "station": made.station, "travel_s": made.travel_time_s})
    shot = pl.format(firing.name + "-{}", "number")
    fired_s = (pl.col("number") + fired_before) * SHOT_INTERVAL_S
    place = pl.exclude("number")
    return {
        "stations": _positions(firing.earth.stations).select(
            place, station=pl.format(firing.network + "{}", "number")
        ),
        "blasts": _positions(firing.shots).select(place, _at(fired_s), shot_id=shot, gt_km=0),
        "picks": picks.select(
            _at(fired_s + pl.col("travel_s")),
            event_id=shot,
            station=pl.format(firing.network + "{}", "station"),
            phase=pl.lit("P"),
        ),
    }


def build_catalog(folder: Path, rng: np.random.Generator, firings: list[Firing], **options: Any) -> Catalog:
    """A built catalog of the shots, their blast log and their picks. Its source files stay in the folder."""
    fired = np.cumsum([0, *(len(firing.shots) for firing in firings)]).tolist()
    parts = [_tables(rng, firing, before) for firing, before in zip(firings, fired, strict=False)]
    catalog = Catalog.init(folder)
    for name in parts[0]:
        pl.concat(part[name] for part in parts).unique(maintain_order=True).write_csv(folder / f"{name}.csv")
    catalog.ingest([folder / f"{name}.csv" for name in parts[0]], agency="SIMULATED")
    catalog.build(model=MODEL_NAME, **options)
    return catalog


def reports_experiment(rng: np.random.Generator) -> Firing:
    """8 shots and 31 stations, as in the GT report's experiment."""
    stations = scatter_points(rng, 31, 36.3, 127.8, 130.0)
    return Firing("shot", "S", true_earth(rng, MODEL, stations), scatter_points(rng, 8, 36.3, 127.8, 100.0))


def subset_picks(picks: pl.DataFrame, subsets: pl.DataFrame) -> pl.DataFrame:
    """The picks of rows of calibrate's table `subsets`, each row an event named by its number."""
    members = subsets.with_row_index("number").select(
        "number", "event_id", station=pl.col("stations").str.split(" ")
    )
    rows = members.explode("station").join(picks, ["event_id", "station"], maintain_order="left")
    return rows.with_columns(event_id=pl.col("number").cast(pl.String)).drop("number")
