"""`calibrate`: which geometry guarantees an accuracy, found by relocating subsets of stations."""

from dataclasses import dataclass, replace
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl
import tomli_w

from kgtcat.criteria import REGION_EDGES, Criteria, Selection
from kgtcat.errors import KgtcatError
from kgtcat.seismo.box import Box
from kgtcat.seismo.calibration.scoring import score
from kgtcat.seismo.region import outline
from kgtcat.steps.locator import Locator
from kgtcat.studies.base import Study, StudyResult
from kgtcat.studies.calibration.experiment import MOST_SUBSETS, choose_subsets, run_experiment, station_codes
from kgtcat.studies.calibration.references import known_positions, narrowed_to, select_references
from kgtcat.studies.calibration.verdict import (
    Verdict,
    conditions,
    derive,
    evidence_of,
    judge_existing,
    per_cent,
    score_table,
    too_few_sites,
)
from kgtcat.studies.deferred import Deferred
from kgtcat.studies.options import check_range, parse_waves
from kgtcat.text import as_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

USUAL_SAMPLES = 100_000
USUAL_CONFIDENCE = 0.95
_EVIDENCE = (
    "reference",
    "n_events",
    "n_sites",
    "n_subsets",
    "admitted_share",
    "share_within_target",
    "interval",
)


@dataclass(frozen=True)
class _Aim:
    target_km: float
    confidence: float
    selection: Selection
    existing: Criteria | None = None


def _aim(
    existing: Criteria | None, target_km: float | None, confidence: float | None, selection: Selection
) -> _Aim:
    if existing is None:
        if target_km is None:
            remedy = "Give --target-km X to derive criteria, or --evaluate CRITERIA to score some."
            raise KgtcatError("there is no target.", remedy)
        return _Aim(
            target_km, confidence or USUAL_CONFIDENCE, replace(selection, phases=selection.phases or ("P",))
        )
    if selection != Selection():
        remedy = (
            "Leave out --phases, --max-distance-km and --max-weight-code, or edit a copy of the criteria."
        )
        raise KgtcatError("criteria that are evaluated select their own picks.", remedy)
    if existing.selection.around_bulletin:
        cause = f"{existing.name} grades a bulletin's origin, which cannot be relocated from subsets."
        raise KgtcatError(cause, "Evaluate criteria that locate their own picks.")
    confidence = confidence or existing.confidence or USUAL_CONFIDENCE
    return _Aim(target_km or existing.level_km, confidence, existing.selection, existing)


def calibrate(
    study: Study,
    *,
    target_km: float | None = None,
    reference: str = "blasts",
    confidence: float | None = None,
    samples: int | None = None,
    exhaustive: bool = False,
    seed: int = 0,
    evaluate: str | PathLike[str] | None = None,
    where: str | None = None,
    phases: str | None = None,
    max_distance_km: float | None = None,
    max_weight_code: int | None = None,
) -> StudyResult:
    check_range("--target-km", target_km, 0.001, 1000)
    check_range("--confidence", confidence, 0.5, 0.9999)
    check_range("--samples", samples, 1, MOST_SUBSETS)
    check_range("--seed", seed, 0)
    check_range("--max-distance-km", max_distance_km, 0.001)
    check_range("--max-weight-code", max_weight_code, 0, 3)
    if exhaustive and samples is not None:
        raise KgtcatError("--exhaustive takes every subset, and --samples only some.", "Give one of the two.")
    if evaluate is not None and study.save:
        raise KgtcatError("--evaluate derives nothing that could be saved.", "Leave out --save.")
    existing = None if evaluate is None else study.finder.criteria([str(evaluate)])[0]
    wanted = Selection(parse_waves(phases) if phases else (), None, max_distance_km, max_weight_code)
    aim, locator = _aim(existing, target_km, confidence, wanted), Locator.of(study.inputs)

    positions, cautions = known_positions(study, reference, aim.target_km, where)
    references = select_references(study, positions, locator, aim.selection)
    events = references.events
    selection = aim.selection if existing else narrowed_to(aim.selection, references)
    subsets = choose_subsets(references, reference, None if exhaustive else samples or USUAL_SAMPLES, seed)
    rows = run_experiment(study, references, subsets, locator.within(selection), existing)
    verdict = (
        judge_existing(rows, existing) if existing else derive(rows, events, aim.target_km, aim.confidence)
    )

    if study.save and verdict.lacking:
        cause = f"no criteria are proposed, so there is nothing to save. {' '.join(verdict.lacking)}"
        raise KgtcatError(cause, "Run it without --save to see the evidence.")

    summary, tables = _scores(rows, verdict, aim)
    summary |= {"reference": reference, "n_events": events.height, "n_sites": events["site"].n_unique()}
    toml = existing.toml if existing else None
    if not existing and not verdict.lacking:
        toml = _proposal(study, aim, selection, verdict, events, summary, seed)
    cautions += too_few_sites(events) if existing else []
    summary |= {
        "criteria": toml,
        "lacking": verdict.lacking,
        "cautions": cautions + _weak_spots(summary, aim),
    }
    summary["scored_on"] = _scored_on(summary, aim)
    proposed = toml is not None and not existing
    saved = {
        "criteria": pl.DataFrame({"toml": [toml]}),
        "calibrations": pl.DataFrame([{key: summary[key] for key in ("criteria", *_EVIDENCE)}]),
    }

    def tabulate() -> dict[str, pl.DataFrame]:
        listed = rows.with_columns(pl.col("mislocation_km").replace(np.inf, None), admitted=verdict.admitted)
        listed = listed.fill_nan(None).insert_column(2, station_codes(references, subsets))
        return tables | {"subsets": listed, "reference_events": events}

    def draw() -> dict[str, "Figure"]:
        from kgtcat.studies.calibration import figures

        return {
            "mislocation": figures.draw_mislocation(rows, aim.target_km, aim.confidence, verdict.limits),
            "scores": figures.draw_scores(tables, aim.target_km, aim.confidence, summary["scored_on"]),
            "reference_events": figures.draw_references(references),
        }

    return StudyResult(
        summary,
        _in_words(summary, tables, aim),
        Deferred(tabulate),
        Deferred(draw),
        {"criteria.toml": str(toml).encode()} if proposed else {},
        saved if proposed else {},
    )


def _scores(
    rows: pl.DataFrame, verdict: Verdict, aim: _Aim
) -> tuple[dict[str, Any], dict[str, pl.DataFrame]]:
    evidence, counts = evidence_of(rows, aim.target_km), rows["n_stations"].to_numpy()
    overall = score(evidence, verdict.scored)
    by_count = {int(count): verdict.scored & (counts == count) for count in np.unique(counts)}
    tables = {
        "by_station_count": score_table(evidence, "n_stations", by_count),
        "near_thresholds": score_table(evidence, "metric", verdict.barely),
    }
    summary = {
        "target_km": aim.target_km,
        "confidence": aim.confidence,
        "n_subsets": rows.height,
        "n_not_located": int(rows["mislocation_km"].is_infinite().sum()),
        "admitted_share": float(np.average(verdict.admitted, weights=evidence.weight)),
        "share_within_target": overall.share if overall.n_subsets else None,
        "interval": [overall.low, overall.high] if overall.n_subsets else None,
    }
    return summary | {name: table.to_dicts() for name, table in tables.items()}, tables


def _proposal(
    study: Study,
    aim: _Aim,
    selection: Selection,
    verdict: Verdict,
    events: pl.DataFrame,
    summary: dict[str, Any],
    seed: int,
) -> str:
    box = Box.around(*outline(events["latitude"].to_numpy(), events["longitude"].to_numpy()))
    edges = {edge: round((getattr(box, edge) + 180) % 360 - 180, 3) for edge in REGION_EDGES}
    truth = "logged blasts" if summary["reference"] == "blasts" else "full solutions, which hide model error"
    label = "SIMULATED DATA. " if study.version.simulated else ""
    evidence = {key: summary[key] for key in _EVIDENCE}
    evidence |= {key: np.floor(1e4 * value).item() / 1e4 for key, value in evidence.items() if "share" in key}
    return tomli_w.dumps(
        {
            "name": study.save or f"derived-gt{aim.target_km:g}",
            "description": f"{label}Derived by resampling, against {truth}",
            "level_km": aim.target_km,
            "confidence": aim.confidence,
            "locator": study.inputs.settings["locate.method"],
            "picks": {
                key: getattr(selection, key) for key in ("phases", "max_distance_km", "max_weight_code")
            },
            "require": conditions(dict(verdict.limits)),
            "region": edges,
            "evidence": evidence
            | {"version": study.version.name, "model": study.inputs.model.name, "seed": seed},
        }
    )


def _weak_spots(summary: dict[str, Any], aim: _Aim) -> list[str]:
    """Where the pooled share hides one below the confidence, and how far the sites bear it out."""
    if not summary["admitted_share"]:
        return []
    groups = [(row, f"with {row['n_stations']} stations") for row in summary["by_station_count"]]
    groups += [(row, f"next to the limit on {row['metric']}") for row in summary["near_thresholds"]]
    cautions = []
    if groups:
        worst, place = min(groups, key=lambda group: group[0]["share_within_target"])
        if (share := worst["share_within_target"]) < aim.confidence:
            cautions.append(
                f"The share is lowest {place}: {per_cent(share)}, below {per_cent(aim.confidence)}."
            )
    if summary["interval"][0] < aim.confidence <= summary["share_within_target"]:
        cautions.append(
            f"These sites do not prove {per_cent(aim.confidence)}: the true share may be as low as "
            f"{per_cent(summary['interval'][0])}. More sites would narrow the interval; more subsets would not."
        )
    return cautions


def _scored_on(summary: dict[str, Any], aim: _Aim) -> str:
    if aim.existing:
        return f"the subsets that {aim.existing.name} admits"
    return "all subsets, with no criteria" if summary["lacking"] else "the admitted subsets at held-out sites"


def _in_words(summary: dict[str, Any], tables: dict[str, pl.DataFrame], aim: _Aim) -> str:
    parts = [
        f"Reference events: {summary['n_events']:,}. Sites: {summary['n_sites']:,}. Subsets of stations: "
        f"{summary['n_subsets']:,}, of which {summary['n_not_located']:,} could not be located and count as misses."
    ]
    if summary["lacking"]:
        parts.append("\n".join(["No criteria are proposed.", *summary["lacking"]]))
    else:
        parts += [] if aim.existing else [summary["criteria"].split("\n[region]")[0].strip()]
        name = aim.existing.name if aim.existing else "This"
        parts.append(f"{name} admits {per_cent(summary['admitted_share'])} of the subsets.")
    if summary["interval"]:
        low, high = map(per_cent, summary["interval"])
        parts.append(
            f"Of {summary['scored_on']}, {per_cent(summary['share_within_target'])} lie within "
            f"{aim.target_km:g} km (95 % interval over sites: {low} to {high})."
        )
    if not aim.existing and not summary["lacking"]:
        parts[-1] += "\nEach site is scored under thresholds fitted without it, which may differ from these."
    for title, table in zip(("By station count", "Just inside each threshold"), tables.values(), strict=True):
        parts += [f"{title}:\n{as_text(table).rstrip()}"] if table.height else []
    return "\n\n".join(parts + summary["cautions"])
