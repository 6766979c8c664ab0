"""How far two sets of origins of the same events lie apart."""

import numpy as np
import polars as pl

from kgtcat.errors import KgtcatError
from kgtcat.seismo.geodesy import distance_azimuth
from kgtcat.studies.base import Study, StudyResult
from kgtcat.studies.comparison.figures import DIFFERENCES, draw_differences
from kgtcat.text import as_text

_KINDS = ("located", "bulletin", "blast_log")
_ORIGINS = """
    SELECT event_id, origin_kind, agency, time, latitude, longitude, depth_km FROM origins
    WHERE origin_kind <> 'graded' AND latitude IS NOT NULL AND longitude IS NOT NULL
    ORDER BY event_id, origin_kind DESC, preferred DESC NULLS LAST, origin_id
"""


def _origins_named(study: Study, name: str) -> pl.DataFrame:
    """An origin for each event: of a kind, from an agency's bulletin, or a version's seismic one."""
    origins = study.version.sql(_ORIGINS)
    bulletins = origins.filter(origin_kind="bulletin")
    agencies = bulletins["agency"].drop_nulls().unique().sort()
    if name in _KINDS:
        chosen = origins.filter(origin_kind=name)
    elif name in agencies:
        chosen = bulletins.filter(agency=name)
    else:
        try:
            version = study.shelf.find(name)
        except KgtcatError as error:
            remedy = f"Give a version, or one of {', '.join([*_KINDS, *agencies])}. {error.remedy}"
            raise KgtcatError(f'"{name}" is no version, agency or kind of origin.', remedy) from None
        if version.simulated and not study.version.simulated:
            remedy = f"Add --version {version.name}, so that the results are labelled as simulated."
            raise KgtcatError(f"{name} holds simulated data, and {study.version.name} does not.", remedy)
        aliases = study.version.table("event_aliases")
        chosen = version.sql(_ORIGINS).filter(pl.col("origin_kind") != "blast_log")
        chosen = chosen.with_columns(pl.col("event_id").replace(aliases["alias"], aliases["event_id"]))
    return chosen.unique("event_id", keep="first", maintain_order=True).drop("origin_kind", "agency")


def compare_origins(study: Study, names: tuple[str, str], where: str | None) -> StudyResult:
    first, second = (_origins_named(study, name) for name in names)
    pairs = first.join(second, "event_id", suffix="_b", maintain_order="left")
    if where is not None:
        pairs = pairs.filter(pl.col("event_id").is_in(study.events_where(where).implode()))
    if pairs.is_empty():
        counts = f"{names[0]} has {first.height:,}, and {names[1]} has {second.height:,}"
        raise KgtcatError(f"no event has an origin in both ({counts}).", "See the table `origins`.")
    km, azimuth = distance_azimuth(
        *pairs.select("latitude", "longitude", "latitude_b", "longitude_b").to_numpy().T
    )
    differences = pairs.select(
        "event_id",
        epicentre_km=km,
        north_km=km * np.cos(np.radians(azimuth)),
        east_km=km * np.sin(np.radians(azimuth)),
        depth_km=pl.col("depth_km_b") - pl.col("depth_km"),
        time_s=(pl.col("time_b") - pl.col("time")).dt.total_microseconds() / 1e6,
    )
    value = pl.col("value")
    table = (
        differences.unpivot(list(DIFFERENCES), variable_name="difference")
        .group_by("difference", maintain_order=True)
        .agg(
            n_events=value.count(),
            mean=value.mean(),
            median=value.median(),
            median_size=value.abs().median(),
            size_90_pct=value.abs().quantile(0.9, "linear"),
            largest_size=value.abs().max(),
        )
    )
    title = f"{names[1]} less {names[0]}"
    summary = {"origins": list(names), "n_events": pairs.height}
    summary |= {row.pop("difference"): row for row in table.to_dicts()}
    text = f"{title}. Events in both: {pairs.height:,}, of {first.height:,} and {second.height:,}.\n\n"
    text += as_text(table.with_columns(pl.col(pl.Float64).round(3))).rstrip()
    tables = {"differences": differences, "statistics": table}
    return StudyResult(summary, text, tables, {"differences": draw_differences(differences, title)})
