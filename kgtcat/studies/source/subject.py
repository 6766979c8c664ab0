"""The event that a source study is about, and the stations that recorded it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import polars as pl

from kgtcat.errors import KgtcatError
from kgtcat.seismo.layered import LayeredModel
from kgtcat.seismo.source.moment import Plane
from kgtcat.steps.locator import layered_model
from kgtcat.steps.recorded import Survey
from kgtcat.studies.base import Study
from kgtcat.warehouse.versions import Version
from kgtcat.waveforms.paths import Event, StationPath
from kgtcat.waveforms.trace import Sensor, UnusableError

Row = dict[str, Any]
Result = TypeVar("Result")


@dataclass(frozen=True)
class Site:
    """A station with waveforms. Its geometry is NaN where its position, or the event's, is not known."""

    path: StationPath

    @property
    def name(self) -> str:
        return f"{self.path.sensors[0].network}.{self.path.station}".lstrip(".")

    @property
    def distance_km(self) -> float:
        return np.nan if self.path.back_azimuth_deg is None else self.path.distance_km or 0.0

    def is_called(self, names: Iterable[str]) -> bool:
        return bool({self.name, self.path.station} & set(names))

    def require_position(self) -> None:
        if self.path.back_azimuth_deg is None:
            raise UnusableError("the station's position is not known")

    def from_best_sensor(self, measure: Callable[[Sensor], Result]) -> Result:
        """The measurement of the first sensor that can give one."""
        reasons = []
        for sensor in self.path.sensors:
            try:
                return measure(sensor)
            except UnusableError as error:
                reasons.append(str(error))
        raise UnusableError("; ".join(dict.fromkeys(reasons)))


@dataclass(frozen=True)
class Subject:
    version: Version
    row: Row  # Of the table `catalog`.

    @classmethod
    def find(cls, study: Study, event: str) -> "Subject":
        version = study.version
        return cls(version, version.table("catalog", [version.resolve_event(event)]).row(0, named=True))

    @property
    def event_id(self) -> str:
        return str(self.row["event_id"])

    @cached_property
    def survey(self) -> Survey:
        return Survey.of(self.version.inputs)

    @cached_property
    def picks(self) -> pl.DataFrame:
        return self.version.table("picks", [self.event_id])

    @cached_property
    def model(self) -> LayeredModel:
        return layered_model(self.survey.layers)

    def require(self, *columns: str) -> None:
        if missing := [column for column in columns if self.row[column] is None]:
            raise KgtcatError(
                f"{self.event_id} has no {' and no '.join(missing)} ({self.row['status']}).",
                "Ingest a bulletin with its origin, or picks that locate it, and build.",
            )

    def at_source(self, by_layer: Any) -> Any:
        """A property of the layer that holds the hypocentre."""
        self.require("depth_km")
        return by_layer[max(0, int(np.searchsorted(self.model.tops_km, self.row["depth_km"], "right")) - 1)]

    @property
    def duration_scale(self) -> float:
        """How much longer the source lasts than one of magnitude 4; at least 1."""
        return float(10 ** (0.5 * max(0.0, (self.row["magnitude"] or 0.0) - 4)))

    def saved(self, table: str) -> pl.DataFrame:
        """The event's saved results, newest first."""
        logged = self.version.inputs.records(table).filter(pl.col("event_id").is_in(self._ids))
        return logged.sort("commit_id", descending=True, maintain_order=True)

    @property
    def _ids(self) -> list[str]:
        """Its own id, and those that merges retired."""
        return [self.event_id, *self.version.table("event_aliases", [self.event_id])["alias"]]

    @cached_property
    def event(self) -> Event:
        found = self.survey.events(self.version.table("catalog", [self.event_id]), self.picks)
        if not found:
            cause = f"{self.version.name} has no waveforms at the time of {self.event_id}."
            raise KgtcatError(cause, "Ingest them, and build.")
        return found[0]

    def sites(self, only: Sequence[str] = (), exclude: Sequence[str] = ()) -> list[Site]:
        """The stations with waveforms, the first reached first."""
        ((_, paths),) = self.survey.recorded([self.event])
        sites = [Site(path) for path in paths]
        for name in (*only, *exclude):
            if not any(site.is_called([name]) for site in sites):
                known = ", ".join(site.name for site in sites)
                raise KgtcatError(
                    f'no station "{name}" has waveforms of {self.event_id}.', f"These do: {known}."
                )
        return [site for site in sites if (not only or site.is_called(only)) and not site.is_called(exclude)]


def measure_sites(
    sites: Sequence[Site], measure: Callable[[Site], Result], max_distance_km: float, remedy: str
) -> tuple[list[Result], dict[str, str]]:
    """The measurements that could be made, at least one, and why each other station gave none."""
    results, left_out = [], {}
    for site in sites:
        try:
            if site.distance_km > max_distance_km:
                raise UnusableError(f"beyond {max_distance_km:g} km")
            results.append(measure(site))
        except UnusableError as error:
            left_out[site.name] = str(error)
    if not results:
        raise KgtcatError("\n".join(["no station can be used.", *by_reason(left_out, " ")]), remedy)
    return results, left_out


def by_reason(reasons: dict[str, str], lead: str) -> list[str]:
    """A line for each reason, naming its stations."""
    return [
        f"{lead} {', '.join(name for name in reasons if reasons[name] == reason)}: {reason}."
        for reason in dict.fromkeys(reasons.values())
    ]


def with_left_out(rows: list[Row], left_out: dict[str, str]) -> pl.DataFrame:
    """A table of stations, in which those that were left out have only their reason."""
    used = [{"station": row["station"], "used": True, "reason": None} | row for row in rows]
    unused = [{"station": name, "used": False, "reason": reason} for name, reason in left_out.items()]
    return pl.DataFrame(used + unused, infer_schema_length=None, schema_overrides={"reason": pl.String})


def plane_columns(planes: Sequence[Plane]) -> Row:
    return planes[0]._asdict() | {f"aux_{name}": angle for name, angle in planes[1]._asdict().items()}


def plane_text(plane: Plane) -> str:
    return "/".join(str(round(angle)) for angle in plane)
