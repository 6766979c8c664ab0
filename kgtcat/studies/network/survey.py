"""What every map of a network starts from: the stations open at a date, and the nodes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any

import numpy as np
import polars as pl

from kgtcat.errors import KgtcatError
from kgtcat.publish.coastlines import on_land
from kgtcat.seismo.arrays import IntArray
from kgtcat.seismo.box import KM_PER_DEGREE, Box
from kgtcat.seismo.calibration.subsets import group_into_sites
from kgtcat.seismo.compiled import on_all_cores
from kgtcat.seismo.geometry import SAME_SITE_KM
from kgtcat.seismo.layered import LayeredModel, P, S
from kgtcat.seismo.network.capability import Paths, Reach, recording_paths
from kgtcat.seismo.network.nodes import Nodes, nodes_needed, usual_step_deg
from kgtcat.seismo.simulation import Points
from kgtcat.steps.locator import Locator
from kgtcat.steps.readings import DEFAULT_SIGMA_S
from kgtcat.studies.base import Study
from kgtcat.studies.options import check_range, parse_waves

MOST_NODES = 2_000_000
_PAIRS_IN_A_BATCH = 1_000_000
_BOX_FORM = (
    "Write --box WEST,EAST,SOUTH,NORTH in degrees, such as 124,132,33,39. Across 180°, WEST is the larger."
)


@dataclass(frozen=True)
class MapOptions:
    """The options that the three maps share."""

    date: str | date | None = None
    box: Sequence[float] | None = None
    step_deg: float | None = None
    depth_km: float = 10.0
    phases: str = "P"
    nearest: int | None = None


@dataclass(frozen=True)
class Survey:
    time: datetime
    stations: pl.DataFrame
    """One row per site, with `sensor_km` below sea level."""
    nodes: Nodes
    table: pl.DataFrame
    """One row per node: `latitude`, `longitude`, `on_land` and `area_km2`."""
    locator: Locator
    depth_km: float
    nearest: int | None
    sigmas_s: dict[int, float]
    """The total sigma of each phase that is picked."""

    @property
    def layers(self) -> LayeredModel:
        if not isinstance(self.locator.model, LayeredModel):
            remedy = "Give --version with a version built in a layered model."
            raise KgtcatError("errors cannot be mapped in a 3-D model.", remedy)
        return self.locator.model

    @property
    def assumptions(self) -> str:
        waves = " and ".join("PS"[phase] for phase in self.sigmas_s)
        heard = f"the {self.nearest} nearest" if self.nearest else "every one in range"
        return (
            f"Stations open on {self.time:%Y-%m-%d}: {self.stations.height:,}. "
            f"Events at {self.depth_km:g} km depth, with {waves} picked at {heard}."
        )

    @property
    def summary(self) -> dict[str, Any]:
        box = self.nodes.box
        return {
            "date": self.time,
            "n_stations": self.stations.height,
            "n_nodes": self.table.height,
            "box": [box.west, box.east, box.south, box.north],
            "step_deg": self.nodes.step_deg,
            "depth_km": self.depth_km,
        }

    def at_nodes(
        self,
        measure: Callable[[Paths], pl.DataFrame],
        stations: pl.DataFrame,
        reach: Reach,
        rows: IntArray | None = None,
    ) -> pl.DataFrame:
        """What `measure` says of an event at each node, or at the nodes in `rows`."""
        sensors, places = points_of(stations), self.table["latitude", "longitude"].to_numpy()
        places = places if rows is None else places[rows]
        batches = np.array_split(places, len(places) * len(sensors) // _PAIRS_IN_A_BATCH + 1)
        return pl.concat(
            on_all_cores(lambda own: measure(recording_paths(own[:, 0], own[:, 1], sensors, reach)), batches)
        )


def points_of(stations: pl.DataFrame) -> Points:
    return Points(*(stations[name].to_numpy() for name in ("latitude", "longitude", "sensor_km")))


def _moment(given: str | date) -> datetime:
    try:
        time = datetime.fromisoformat(str(given))
    except ValueError:
        raise KgtcatError(f'--date cannot be "{given}".', "Write it as 2020-01-31.") from None
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


def _open_stations(study: Study, time: datetime) -> pl.DataFrame:
    stations = study.version.table("stations").drop_nulls(["latitude", "longitude"])
    if stations.is_empty():
        raise KgtcatError(f"{study.version.name} has no stations.", "Ingest a station list, and build.")
    stations = stations.filter(
        (pl.col("start") <= time).fill_null(True), (pl.col("end") > time).fill_null(True)
    )
    if stations.is_empty():
        remedy = "Give another --date; `stations.start` and `stations.end` say when they were."
        raise KgtcatError(f"no station was open on {time:%Y-%m-%d}.", remedy)
    height_m = pl.col("elevation_m").fill_null(0) - pl.col("sensor_depth_m").fill_null(0)
    sensor_km = -height_m / 1000 * study.inputs.settings["locate.elevations"]
    stations = stations.select("network", "station", "latitude", "longitude", sensor_km=sensor_km)
    stations = stations.sort(pl.all()).unique(["latitude", "longitude"], keep="first", maintain_order=True)
    site = group_into_sites(stations["latitude"].to_numpy(), stations["longitude"].to_numpy(), SAME_SITE_KM)
    return stations.filter(pl.Series(site).is_first_distinct())


def _box(given: Sequence[float] | None, stations: pl.DataFrame) -> Box:
    if given is None:
        tight = Box.around(stations["latitude"], stations["longitude"])
        width_deg = (tight.east - tight.west) * np.cos(np.radians((tight.south + tight.north) / 2))
        margin_km = max(0.15 * KM_PER_DEGREE * max(tight.north - tight.south, width_deg), 5.0)
        return Box.around(stations["latitude"], stations["longitude"], margin_km)
    west, east, south, north = given if len(given) == 4 else (np.nan,) * 4
    east += 360 * (east < west)
    if not (-90 <= south < north <= 90 and -180 <= west <= 360 and 0 < east - west <= 360):
        raise KgtcatError(f"--box cannot be {','.join(f'{edge:g}' for edge in given)}.", _BOX_FORM)
    return Box(west, east, south, north)


def _nodes(box: Box, step_deg: float | None) -> Nodes:
    nodes = Nodes(box, step_deg or usual_step_deg(box))
    if nodes_needed(box, nodes.step_deg) > MOST_NODES:
        cause = f"a step of {nodes.step_deg:g}° makes over {MOST_NODES:,} nodes."
        raise KgtcatError(cause, "Give a larger --step-deg or a smaller --box.")
    if min(nodes.shape) < 2:
        cause = f"a step of {nodes.step_deg:g}° leaves fewer than two nodes a side."
        raise KgtcatError(cause, "Give a smaller --step-deg or a larger --box.")
    return nodes


def survey(study: Study, options: MapOptions) -> Survey:
    check_range("--step-deg", options.step_deg, 0.0001, 30)
    check_range("--depth-km", options.depth_km, -9, 700)
    check_range("--nearest", options.nearest, 3)
    waves = parse_waves(options.phases)
    time = study.version.time if options.date is None else _moment(options.date)
    stations, locator = _open_stations(study, time), Locator.of(study.inputs)
    nodes = _nodes(_box(options.box, stations), options.step_deg)
    table = pl.DataFrame({"latitude": nodes.latitude, "longitude": nodes.longitude}).with_columns(
        on_land=on_land(nodes.latitude, nodes.longitude), area_km2=nodes.area_km2
    )
    sigmas_s = {
        phase: float(np.hypot(DEFAULT_SIGMA_S[wave], locator.weighting.model_error_s))
        for wave, phase in (("P", P), ("S", S))
        if wave in waves
    }
    return Survey(time, stations, nodes, table, locator, options.depth_km, options.nearest, sigmas_s)
