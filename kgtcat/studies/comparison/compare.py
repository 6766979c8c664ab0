"""`compare-models`: a ranking, and whether it means anything."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from kgtcat.errors import KgtcatError
from kgtcat.seismo.calibration.ranking import mean_interval
from kgtcat.seismo.geodesy import distance_azimuth
from kgtcat.studies.base import Study, StudyResult
from kgtcat.studies.calibration.references import MOST_EVENTS, evenly_thinned, with_sites
from kgtcat.studies.comparison.figures import MEASURES, draw_ranking
from kgtcat.studies.comparison.origins import compare_origins
from kgtcat.studies.comparison.solutions import TRUTH, locate_with_each, read_solutions
from kgtcat.text import as_text

_POSITION = ["latitude", "longitude"]
_TRUE_POSITION = ["true_latitude", "true_longitude"]


def compare_models(
    study: Study,
    *,
    model: str | Sequence[str | PathLike[str]] = (),
    solutions: str | PathLike[str] | None = None,
    origins: tuple[str, str] | None = None,
    where: str | None = None,
) -> StudyResult:
    models = [model] if isinstance(model, str) else [str(name) for name in model]
    if bool(models) + (solutions is not None) + (origins is not None) != 1:
        remedy = "Give --model M for each model, or --solutions FILE, or --origins A B."
        raise KgtcatError("it must be given one kind of thing to compare.", remedy)
    if study.save:
        raise KgtcatError("a comparison has nothing to save.", "Choose a model with `build --model`.")
    if origins is not None:
        return compare_origins(study, origins, where)
    if solutions is None:
        return _rank(*_located_here(study, models, where))
    if where is not None:
        raise KgtcatError("--where chooses among the catalog's events.", "Leave it out with --solutions.")
    rows, cautions = read_solutions(study, Path(solutions))
    return _rank(rows["model"].unique(maintain_order=True).to_list(), rows, cautions)


def _located_here(
    study: Study, models: list[str], where: str | None
) -> tuple[list[str], pl.DataFrame, list[str]]:
    events = study.version.sql("SELECT event_id FROM origins WHERE origin_kind = 'located' ORDER BY ALL")
    if where is not None:
        events = events.filter(pl.col("event_id").is_in(study.events_where(where).implode()))
    if events.is_empty():
        remedy = "Loosen --where." if where else "Ingest picks and stations, and build."
        raise KgtcatError("there is no located event to compare the models on.", remedy)
    shots = (
        study.version.table("blasts").select("event_id", **TRUTH).join(events, "event_id").sort("event_id")
    )
    events = shots if shots.height else events
    cautions = [f"{MOST_EVENTS:,} of the {events.height:,} events were used."] * (events.height > MOST_EVENTS)
    if study.inputs.settings["locate.delays"]:
        cautions.append("The station delays were left out, since they suit one model only.")
    names, rows = locate_with_each(study, models, evenly_thinned(events)["event_id"])
    return names, rows.join(events, "event_id", maintain_order="left"), cautions


def _with_errors(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with each measure, NULL where it is not known, and with the event's site."""
    has_truth = "true_latitude" in rows
    places = rows.unique("event_id", keep="first", maintain_order=True).select(
        "event_id",
        *(
            pl.col(old).alias(new)
            for old, new in zip(_TRUE_POSITION if has_truth else _POSITION, _POSITION, strict=True)
        ),
    )
    rows = rows.join(with_sites(places).drop(_POSITION), "event_id", maintain_order="left")
    if not has_truth:
        return rows.with_columns(pl.lit(None, pl.Float64).alias(name) for name in MEASURES if name != "rms_s")
    epicentre_km = pl.Series(distance_azimuth(*rows.select(*_POSITION, *_TRUE_POSITION).to_numpy().T)[0])
    return rows.with_columns(
        epicentre_km=epicentre_km,
        hypocentre_km=((pl.col("depth_km") - pl.col("true_depth_km")) ** 2 + epicentre_km**2).sqrt(),
        time_s=(pl.col("time") - pl.col("true_time")).dt.total_microseconds().abs() / 1e6,
    )


def _ranking(rows: pl.DataFrame, measure: str) -> list[dict[str, Any]]:
    """A model is tied with the best unless its excess over it, event by event, is surely above zero."""
    rows = rows.sort("event_id", maintain_order=True)
    means = rows.group_by("model").agg(pl.mean(*MEASURES)).sort(measure, "model")
    best = rows.filter(pl.col("model") == means["model"][0])
    site, ranking = best["site"].to_numpy(), []
    for entry in means.to_dicts():
        own = rows.filter(pl.col("model") == entry["model"])[measure].to_numpy()
        low, high = mean_interval(own, site)
        excess = mean_interval(own - best[measure].to_numpy(), site)
        intervals = {"interval": [max(low, 0.0), high], "excess_interval": list(excess)}
        ranking.append(entry | intervals | {"tied_with_best": bool(excess[0] <= 0)})
    return ranking


def _rank(names: list[str], rows: pl.DataFrame, cautions: list[str]) -> StudyResult:
    counts = {name: int((rows["model"] == name).sum()) for name in names}
    shared = rows.filter(pl.len().over("event_id") == len(names))
    told = ", ".join(f"{name} {count:,}" for name, count in counts.items())
    if shared.is_empty():
        raise KgtcatError(f"no event is solved with every model ({told}).", "Leave out the model that fails.")
    if shared.height < rows.height:
        cautions.append(f"Only events solved with every model count. Each solved: {told}.")
    rows = _with_errors(shared)
    measure = next(name for name in ("hypocentre_km", "epicentre_km", "rms_s") if not rows[name].has_nulls())
    if measure == "rms_s":
        cautions.append(
            "There are no known shots, so this ranks by RMS. A small RMS does not prove accuracy."
        )
    elif measure == "hypocentre_km" and not rows["has_elevation"].all():
        cautions.append("Where the blast log gives no elevation, the ground is taken to be at sea level.")
    ranking = _ranking(rows, measure)
    if measure == "hypocentre_km":
        closest = min(ranking, key=lambda entry: entry["epicentre_km"])
        if closest is not ranking[0]:
            cautions.append(
                f"By epicentre, which is what a GT level vouches for, {closest['model']} is first. "
                "A wrong model can gain in depth merely by pressing shots against the surface."
            )
    summary = {"ranking": ranking, "ranked_by": measure, "n_events": rows["event_id"].n_unique()}
    summary |= {"n_sites": rows["site"].n_unique(), "cautions": cautions}
    table = pl.DataFrame(ranking).select(
        "model",
        *(pl.col(name).cast(pl.Float64) for name in MEASURES),
        *(
            pl.col(column).list.get(place).replace([-np.inf, np.inf], None).alias(f"{name}_{end}")
            for name, column in (("interval", "interval"), ("excess", "excess_interval"))
            for place, end in enumerate(("low", "high"))
        ),
        "tied_with_best",
    )
    tables = {"ranking": table, "solutions": rows.drop("has_elevation", strict=False)}
    figures = {"ranking": draw_ranking(rows, table, measure)}
    return StudyResult(summary, _in_words(summary, table), tables, figures)


def _in_words(summary: dict[str, Any], table: pl.DataFrame) -> str:
    best, *tied = table.filter("tied_with_best")["model"]
    if summary["n_sites"] < 2:
        verdict = f"{best} is first, but one site cannot tell whether the ranking would hold elsewhere."
    elif tied:
        verdict = f"{best} is first, but tied with {', '.join(tied)}: these events cannot tell them apart."
    else:
        verdict = f"{best} is first, and clearly so." if table.height > 1 else "Give more models to rank it."
    shown = table.select(column for column in table if column.null_count() < table.height)
    return "\n\n".join(
        [
            f"Means over the events ({summary['n_events']:,}; sites: {summary['n_sites']:,}), ranked by "
            f"{summary['ranked_by']}.\nThe 95 % intervals are of that mean, and of its excess over the first.",
            as_text(shown.with_columns(pl.col(pl.Float64).round(3))).rstrip(),
            verdict,
            *summary["cautions"],
        ]
    )
