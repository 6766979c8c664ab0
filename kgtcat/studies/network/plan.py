"""`network plan`: the sites at which new stations would add the most covered area."""

from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from kgtcat.errors import KgtcatError
from kgtcat.formats.tables.user_table import read_table
from kgtcat.seismo.geodesy import distance_azimuth
from kgtcat.seismo.network.planning import choose_sites, spread_candidates
from kgtcat.studies.base import Study, StudyResult
from kgtcat.studies.network.coverage import CAUTION, Grader, covered_areas
from kgtcat.studies.network.figures import draw_plan
from kgtcat.studies.network.survey import MapOptions, Survey, points_of, survey
from kgtcat.studies.options import check_range
from kgtcat.text import as_text
from kgtcat.workers import track

MOST_SITES, MOST_CANDIDATES = 200, 10_000
_ON_LAND = "The sites may be on any land of the map, in any country. Give --candidates FILE to restrict them."


def _read_candidates(path: Path, network: Survey) -> pl.DataFrame:
    rows = read_table(
        path,
        {"latitude": "latitude", "longitude": "longitude"},
        {"station": "text", "name": "text", "elevation_m": "number"},
    )
    if (blank := rows.filter(pl.any_horizontal(pl.col("latitude", "longitude").is_null()))).height:
        raise KgtcatError(
            "this site has no position.", "Mend or remove it.", str(path), blank["source_line"][0]
        )
    if rows.height > MOST_CANDIDATES:
        raise KgtcatError(f"it has over {MOST_CANDIDATES:,} sites.", "Thin them out.", str(path))
    sensor_km = -pl.col("elevation_m").fill_null(0) / 1000 * network.locator.weighting.elevations
    return rows.select(pl.coalesce("station", "name"), "latitude", "longitude", sensor_km=sensor_km)


def _land_candidates(network: Survey) -> pl.DataFrame:
    sites = spread_candidates(network.nodes, network.table["on_land"].to_numpy(), points_of(network.stations))
    columns = {"latitude": sites.latitude, "longitude": sites.longitude, "sensor_km": sites.depth_km}
    return pl.DataFrame(columns).with_columns(station=pl.lit(None, pl.String))


def _add_in_turn(
    grader: Grader, before: pl.DataFrame, sites: pl.DataFrame
) -> tuple[pl.DataFrame, list[float]]:
    """The nodes once all the sites are built, and the area that each adds to those before it."""
    network, covered, added_km2 = grader.network, before["covered"].to_numpy().copy(), []
    for count, (latitude, longitude) in enumerate(sites["latitude", "longitude"].rows(), 1):
        km, _ = distance_azimuth(network.nodes.latitude, network.nodes.longitude, latitude, longitude)
        rows = np.flatnonzero(km <= grader.reach.max_km)
        stations = pl.concat([network.stations, sites.head(count)], how="diagonal")
        now = network.at_nodes(grader.grade, stations, grader.reach, rows)["covered"].to_numpy()
        added_km2.append(float(network.nodes.area_km2[rows] @ (1.0 * now - covered[rows])))
        covered[rows] = now
    return network.table.with_columns(covered_before=before["covered"], covered=covered), added_km2


def network_plan(
    study: Study,
    *,
    add: int,
    criteria: str | PathLike[str] | None = None,
    candidates: str | PathLike[str] | None = None,
    **options: Any,
) -> StudyResult:
    """`options` are those of `MapOptions`."""
    check_range("--add", add, 1, MOST_SITES)
    choices = study.inputs.criteria if criteria is None else study.finder.criteria([str(criteria)])
    if not choices:
        raise KgtcatError(f"{study.version.name} has no criteria.", "Name some with --criteria.")
    network = survey(study, MapOptions(**options))
    grader = Grader(network, min(choices, key=lambda own: own.level_km))
    offered = _land_candidates(network) if candidates is None else _read_candidates(Path(candidates), network)
    if offered.height < add:
        remedy = "Add fewer, or list more sites in --candidates FILE; they may be at sea."
        raise KgtcatError(f"there are {offered.height:,} sites to choose {add} from.", remedy)

    order = choose_sites(
        network.nodes, points_of(network.stations), points_of(offered), grader.reach, grader.merit
    )
    sites = offered[list(track(islice(order, add), "Choosing sites", add))]
    sites = sites.with_columns(pl.col("station").fill_null(pl.format("NEW{}", pl.int_range(1, add + 1))))
    before = grader.nodes()
    nodes, added_km2 = _add_in_turn(grader, before, sites)
    sites = sites.select("station", "latitude", "longitude", added_km2=pl.Series(added_km2))

    old, new = covered_areas(before), covered_areas(nodes)
    summary = network.summary | {"criteria": grader.criteria.name, "n_candidates": offered.height}
    summary |= {"before": old, "after": new, "added_km2": sum(added_km2), "sites": sites.to_dicts()}
    text = [
        network.assumptions,
        as_text(sites.with_columns(pl.col("added_km2").round().cast(pl.Int64))).rstrip(),
        f"{grader.criteria.name} covers {old['area_km2']:,.0f} km² before and {new['area_km2']:,.0f} km² after "
        f"(on land: {old['land_area_km2']:,.0f} and {new['land_area_km2']:,.0f} km²).",
        "\n".join([CAUTION, *([_ON_LAND] if candidates is None else [])]),
    ]
    tables = {"sites": sites, "coverage": nodes, "stations": network.stations}
    return StudyResult(
        summary, "\n\n".join(text), tables, {"plan": draw_plan(network, grader.criteria.name, nodes, sites)}
    )
