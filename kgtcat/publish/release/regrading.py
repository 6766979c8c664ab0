"""Every event of a release graded again, from the release's own positions and criteria."""

from collections.abc import Iterator

import polars as pl

from kgtcat.conditions import COUNTERS, METRICS
from kgtcat.criteria import Criteria, Selection, parse_criteria
from kgtcat.formats.datapackage import Release, schema_of
from kgtcat.steps.catalog import BLAST_LOG, best_levels
from kgtcat.steps.gather import DEFAULT_BLAST_GT_KM
from kgtcat.steps.grade import grades, verdicts_under
from kgtcat.steps.readings import Weighting, selected
from kgtcat.steps.select import measure_around

Fault = tuple[str, str]
"""An event, and what is wrong with it."""

_TOLERANCES = {
    "gap_deg": 0.05,
    "secondary_gap_deg": 0.05,
    "network_metric": 1e-3,
    "cpq": 1e-3,
    "nearest_km": 0.01,
}
"""The locator's fast geodesic and the exact one used here differ by less than this."""
_DISTANCE_TOLERANCE_KM = 0.01
_OF_THE_SOLUTION = ["rms_s", "seh_km", "sez_km", "depth_km"]
_FIGURES = [name for name in METRICS if name != "magnitude"]
_EPICENTRE = ["latitude", "longitude"]


def regrading_faults(release: Release) -> Iterator[Fault]:
    all_criteria = [
        parse_criteria(toml, name) for name, toml in release["criteria"].select("name", "toml").rows()
    ]
    yield from _misplaced(release)
    readings = Weighting.of(release.about.settings).readings(release["picks"])
    for selection in dict.fromkeys(criteria.selection for criteria in all_criteria):
        yield from _wrong_figures(release, readings, selection)
    yield from _wrong_levels(release, all_criteria)


def _faults(rows: pl.DataFrame, template: str, *values: str | pl.Expr) -> list[Fault]:
    shown = [
        (pl.col(value) if isinstance(value, str) else value).cast(pl.String).fill_null("none")
        for value in values
    ]
    return rows.select("event_id", pl.format(template, *shown).alias("fault")).rows() if rows.height else []


def _misplaced(release: Release) -> Iterator[Fault]:
    """The positions that picks and events carry must be those of their stations, origins and blasts."""
    placed = release["picks"].drop_nulls("station_latitude")
    strays = placed.join(
        release["stations"],
        left_on=["station_latitude", "station_longitude"],
        right_on=_EPICENTRE,
        how="anti",
    )
    yield from _faults(strays, "its pick {} is at a position that no station has.", "pick_id")
    vouched = release["catalog"].drop_nulls("gt_km").with_columns(origin_id="gt_origin_id")
    strays = vouched.join(release["origins"], ["event_id", "origin_id", *_EPICENTRE], "anti")
    yield from _faults(strays, "its epicentre is not that of {}, which its level vouches for.", "origin_id")
    logged = release["origins"].filter(pl.col("origin_kind") == BLAST_LOG)
    strays = logged.join(release["blasts"], ["event_id", *_EPICENTRE], "anti")
    yield from _faults(strays, "its origin {} is not where the blast log puts it.", "origin_id")


def _wrong_figures(release: Release, readings: pl.DataFrame, selection: Selection) -> Iterator[Fault]:
    """Where the figures that the criteria saw are not those of the origin and its stations."""
    stated = release["geometries"].filter(pl.col("selection") == selection.label).drop_nulls("origin_id")
    centres = stated.select("event_id", "origin_id").join(
        release["origins"], ["event_id", "origin_id"], "left"
    )
    is_placed = pl.col("station_status").is_null().any().over("event_id")
    measurable = readings.with_columns(chosen=selected(readings, selection)).filter(is_placed)
    measurable = measurable.join(centres, "event_id", "semi", maintain_order="left")
    if not selection.around_bulletin:
        used = release["graded_arrivals"].join(centres, ["event_id", "origin_id"], "semi")
        unselected = used.join(measurable.filter("chosen"), ["event_id", "pick_id"], "anti")
        yield from _faults(
            unselected, "{} rests on the pick {}, which its criteria do not select.", "origin_id", "pick_id"
        )
        measurable = measurable.with_columns(chosen=pl.col("pick_id").is_in(used["pick_id"].implode()))
    with_picks = measurable.select(pl.col("event_id").unique(maintain_order=True))
    around = with_picks.join(centres, "event_id", maintain_order="left")
    # Without picks an event is graded on what its bulletin reports, which covers all distances.
    reported = centres.join(with_picks, "event_id", "anti")
    found = [reported.select("event_id") if selection.restricts_distance else reported]
    if around.height:
        measured = measure_around(measurable, measurable["chosen"], around, selection)
        found.append(measured.hstack(around.select(_OF_THE_SOLUTION)))
    yield from _differences(stated.join(schema_of("geometries").concat(found), "event_id", suffix="_found"))


def _differences(pairs: pl.DataFrame) -> Iterator[Fault]:
    for name in _FIGURES:
        stated, found = pl.col(name), pl.col(f"{name}_found")
        agree = stated.eq_missing(found) | ((stated - found).abs() <= _TOLERANCES.get(name, 1e-9)).fill_null(
            False
        )
        template = f"{name} at {{}} is stated as {{}}, but is {{}}."
        yield from _faults(pairs.filter(~agree), template, "origin_id", stated.round(3), found.round(3))
    for name in COUNTERS.values():
        stated, found = (pl.col(column).fill_null([]).list.sort() for column in (name, f"{name}_found"))
        alike = pairs.filter(stated.list.len() == found.list.len())
        wrong = [
            pairs.filter(stated.list.len() != found.list.len()),
            alike.filter((stated - found).list.eval(pl.element().abs()).list.max() > _DISTANCE_TOLERANCE_KM),
        ]
        yield from _faults(pl.concat(wrong), f"{name} at {{}} are not those of its stations.", "origin_id")


def _wrong_levels(release: Release, all_criteria: list[Criteria]) -> Iterator[Fault]:
    events = release["catalog"]
    figures = release["geometries"].join(
        events.select("event_id", "magnitude"), "event_id", maintain_order="left"
    )
    regraded = schema_of("grades").concat(grades(one, verdicts_under(one, figures)) for one in all_criteria)
    outcomes = release["grades"].join(regraded, ["event_id", "criteria"], "full", coalesce=True)
    wrong = outcomes.filter(pl.col("outcome").ne_missing(pl.col("outcome_right")))
    yield from _faults(
        wrong, "under {} it is stated to be {}, but is {}.", "criteria", "outcome", "outcome_right"
    )
    logged = release["blasts"].select("event_id", blast_gt_km=pl.col("gt_km").fill_null(DEFAULT_BLAST_GT_KM))
    levels = events.join(best_levels(logged, regraded), "event_id", "left")
    names = ("gt_km", "gt_level", "gt_basis", "gt_origin_id")
    wrong = levels.filter(
        pl.any_horizontal(pl.col(name).ne_missing(pl.col(f"{name}_right")) for name in names)
    )
    template = "its level is stated as {} by {}, but it earns {} by {}."
    yield from _faults(wrong, template, "gt_level", "gt_basis", "gt_level_right", "gt_basis_right")
