"""`network coverage`: the nodes at which an event would meet criteria."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
import polars as pl

from kgtcat.conditions import judge
from kgtcat.criteria import Criteria
from kgtcat.errors import KgtcatError
from kgtcat.seismo.arrays import FloatArray
from kgtcat.seismo.calibration.subsets import FEWEST_STATIONS
from kgtcat.seismo.network.capability import Paths, Reach, path_covariances_km2, path_geometry
from kgtcat.studies.base import Study, StudyResult
from kgtcat.studies.figures_seen import figures_for, looks_at
from kgtcat.studies.network.figures import draw_coverage
from kgtcat.studies.network.survey import MapOptions, Survey, survey
from kgtcat.text import as_text

CAUTION = "Smaller events are picked at fewer stations, and so are covered less: try --nearest N."
_TIE_BREAK = 1e-4


@dataclass(frozen=True)
class Grader:
    """Grades hypothetical events as `build` would grade real ones."""

    network: Survey
    criteria: Criteria

    def __post_init__(self) -> None:
        if looks_at(self.criteria, "rms_s", "magnitude"):
            cause = f"{self.criteria.name} looks at rms_s or magnitude, which a map cannot know."
            raise KgtcatError(cause, "Map a copy of the criteria without that condition.")
        if not self.sigmas_s:
            raise KgtcatError(f"{self.criteria.name} selects only S picks.", "Add --phases P,S.")

    @property
    def sigmas_s(self) -> dict[int, float]:
        waves = {phase[0] for phase in self.criteria.selection.phases} or {"P", "S"}
        return {phase: sigma_s for phase, sigma_s in self.network.sigmas_s.items() if "PS"[phase] in waves}

    @property
    def reach(self) -> Reach:
        selection = self.criteria.selection
        limit_km = np.inf if selection.around_bulletin else self.network.locator.options.max_distance_km
        farthest_km = min(selection.max_distance_km or np.inf, limit_km)
        return Reach(selection.min_distance_km or 0.0, farthest_km, self.network.nearest)

    def grade(self, paths: Paths) -> pl.DataFrame:
        """The figures, whether the event is `covered`, and the number of conditions that it meets."""
        network, covariance_km2 = self.network, None
        if looks_at(self.criteria, "seh_km", "sez_km"):
            covariance_km2 = path_covariances_km2(paths, network.layers, network.depth_km, self.sigmas_s)
        geometry = path_geometry(paths, list(self.sigmas_s))
        figures = figures_for(self.criteria, geometry, covariance_km2, network.locator)
        verdicts = judge(self.criteria.clauses, figures.with_columns(depth_km=network.depth_km))
        n_met = verdicts.select(pl.sum_horizontal("^holds .*$")).to_series()
        has_origin = (pl.col("n_picks") >= FEWEST_STATIONS) & (pl.col("n_stations") >= 3)
        has_origin |= self.criteria.selection.around_bulletin
        figures = figures.drop(pl.selectors.list()).fill_nan(None)
        return figures.with_columns(
            conditions_met=n_met, covered=has_origin & (n_met == len(self.criteria.clauses))
        )

    def merit(self, paths: Paths) -> FloatArray:
        """Where no single station covers anything, the one that brings most nodes closer to it should win."""
        progress = (
            pl.col("conditions_met") + 1 - pl.col("secondary_gap_deg") / 360 - 1 / (pl.col("n_stations") + 1)
        )
        return self.grade(paths).select(pl.col("covered") + _TIE_BREAK * progress).to_series().to_numpy()

    def nodes(self) -> pl.DataFrame:
        return self.network.table.hstack(self.network.at_nodes(self.grade, self.network.stations, self.reach))


def covered_areas(nodes: pl.DataFrame) -> dict[str, Any]:
    area = pl.col("area_km2")
    land_km2 = area.filter("covered", "on_land").sum()
    return nodes.select(
        area_km2=area.filter("covered").sum(),
        land_area_km2=land_km2,
        land_share=(land_km2 / area.filter("on_land").sum()).fill_nan(None),
    ).row(0, named=True)


def network_coverage(
    study: Study, *, criteria: str | Sequence[str | PathLike[str]] = (), **options: Any
) -> StudyResult:
    """`options` are those of `MapOptions`."""
    names = [criteria] if isinstance(criteria, str) else [str(name) for name in criteria]
    chosen = study.finder.criteria(names) or study.inputs.criteria
    if not chosen:
        raise KgtcatError(f"{study.version.name} has no criteria.", "Name some with --criteria.")
    network = survey(study, MapOptions(**options))
    maps = {own.name: Grader(network, own).nodes() for own in chosen}
    areas = [
        {"criteria": own.name, "level_km": own.level_km} | covered_areas(maps[own.name]) for own in chosen
    ]
    table = pl.DataFrame(areas).with_columns(pl.col("area_km2", "land_area_km2").round().cast(pl.Int64))
    nodes = [own.select(pl.lit(name).alias("criteria"), pl.all()) for name, own in maps.items()]
    return StudyResult(
        network.summary | {"coverage": areas},
        "\n\n".join([network.assumptions, as_text(table).rstrip(), CAUTION]),
        {"coverage": pl.concat(nodes, how="diagonal"), "stations": network.stations},
        {"coverage": draw_coverage(network, maps)},
    )
