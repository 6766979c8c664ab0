"""`train`: a discriminant from labelled events, and how well it does on events that it has not seen."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from kgtcat.errors import KgtcatError
from kgtcat.formats.tables.user_table import ColumnType, read_table
from kgtcat.formats.vocabulary import event_type
from kgtcat.seismo import discriminant
from kgtcat.seismo.discriminant import Discriminant, Records, Training
from kgtcat.steps.discriminate import class_of_type, ratio_options, ratio_records
from kgtcat.studies.base import Study, StudyResult
from kgtcat.studies.deferred import Deferred
from kgtcat.studies.waveforms.figures import draw_training
from kgtcat.warehouse.versions import Version

_BAND_COLUMN = re.compile(r"(?:^|_|[a-z])(\d+(?:_\d+)?)_?hz$")
_FEW_EVENTS = 30
_NO_BETTER = "it was no better than chance on events left out"
_LITTLE_BETTER = "it was little better than chance on events left out"
_TO_GET_RATIOS = (
    "Ingest waveforms and event types or a blast log, and build; `reason` in the table spectral_ratios says "
    "why a record was not used. See also --untyped-are-earthquakes."
)


@dataclass(frozen=True)
class _Labelled:
    events: pl.DataFrame
    """event_id and label, in the order of the records' event numbers."""
    records: Records
    bands_hz: list[float]
    windows: str | None

    def complete(self) -> "_Labelled":
        """Without the events that lack too many bands."""
        zeros = np.zeros(len(self.bands_hz))
        ratios = Discriminant(zeros, 0.0, zeros).event_ratios(self.records, self.events.height)
        kept = discriminant.has_enough_bands(ratios)
        records = self.records.select(kept[self.records.event])
        return replace(
            self,
            events=self.events.filter(kept),
            records=replace(records, event=(np.cumsum(kept) - 1)[records.event]),
        )


def train(
    study: Study,
    table: str | Path | None = None,
    *,
    prior_explosion: float = 0.5,
    untyped_are_earthquakes: bool = False,
) -> StudyResult:
    """From a table of ratios, else from the version's `spectral_ratios` and its reported types and blast logs."""
    if not 0 < prior_explosion < 1:
        raise KgtcatError(f"the prior cannot be {prior_explosion}.", "Give a probability between 0 and 1.")
    given = _from_table(Path(table)) if table else _from_version(study.version, untyped_are_earthquakes)
    labelled = given.complete()
    is_explosion = (labelled.events["label"] == "explosion").to_numpy()
    counts = {"n_earthquakes": int((~is_explosion).sum()), "n_explosions": int(is_explosion.sum())}
    if min(counts.values()) < 2:
        found = "there are {n_earthquakes} earthquakes and {n_explosions} explosions".format(**counts)
        cause = f"training needs two events of each kind with ratios in half of the bands; {found}."
        raise KgtcatError(cause, "Add events." if table else _TO_GET_RATIOS, str(table) if table else None)
    training = discriminant.train(labelled.records, is_explosion, prior_explosion)
    caveat = _caveat(training, prior_explosion)
    n_left_out = given.events.height - len(is_explosion)
    fitted = {
        "n_events": len(is_explosion),
        "error_held_out": training.error_held_out,
        "interval": list(training.interval),
        "error_expected": training.error_expected,
        "prior_explosion": prior_explosion,
        "bands_hz": labelled.bands_hz,
        "weights": training.discriminant.weights.tolist(),
        "offset": training.discriminant.offset,
        "slopes": training.discriminant.slopes.tolist(),
        "centre": np.array(training.discriminant.centre).tolist(),
        "covariance": np.array(training.discriminant.covariance).ravel().tolist(),
    }
    summary = (
        fitted
        | counts
        | {
            "n_wrong": int(training.is_wrong.sum()),
            "better_than_chance": caveat != _NO_BETTER,
            "caveat": caveat,
            "mahalanobis": training.mahalanobis,
            "n_records": len(labelled.records.event),
            "n_events_without_ratios": n_left_out,
        }
    )
    events = labelled.events.with_columns(held_out_score=training.held_out_scores, is_wrong=training.is_wrong)
    ratios = training.discriminant.event_ratios(labelled.records, events.height)
    boundary = discriminant.threshold(prior_explosion)
    return StudyResult(
        summary,
        _in_words(training, labelled, events, n_left_out, caveat),
        tables={"events": events},
        figures=Deferred(lambda: {"training": draw_training(labelled.bands_hz, ratios, events, boundary)}),
        records={"classifiers": pl.DataFrame([fitted | {"windows": labelled.windows, "caveat": caveat}])},
    )


def _caveat(training: Training, prior_explosion: float) -> str | None:
    by_chance = min(prior_explosion, 1 - prior_explosion)
    if training.interval[1] >= by_chance:
        return _NO_BETTER
    return _LITTLE_BETTER if training.error_held_out > by_chance / 2 else None


def _from_version(version: Version, untyped_are_earthquakes: bool) -> _Labelled:
    options = ratio_options(version.settings)
    events = version.sql(
        "SELECT event_id, known_label AS label, event_type FROM discrimination JOIN events USING (event_id) "
        "WHERE event_id IN (SELECT event_id FROM spectral_ratios) ORDER BY event_id"
    )
    is_assumed = pl.col("event_type").is_null() & untyped_are_earthquakes
    events = events.select(
        "event_id", pl.coalesce("label", pl.when(is_assumed).then(pl.lit("earthquake")))
    ).drop_nulls()
    bands_hz = list(options.bands_hz)
    return _Labelled(
        events,
        ratio_records(version.table("spectral_ratios"), events["event_id"], bands_hz),
        bands_hz,
        options.windows,
    )


def _from_table(path: Path) -> _Labelled:
    def refuse(rows: pl.DataFrame, cause: str, remedy: str) -> None:
        if rows.height:
            raise KgtcatError(
                cause.format(**rows.row(0, named=True)), remedy, str(path), rows["source_line"][0]
            )

    headings = read_table(path, {"event_id": "text"}).columns
    bands = {
        float(found[1].replace("_", ".")): name
        for name in headings
        if "snr" not in name and (found := _BAND_COLUMN.search(name))
    }
    if not bands:
        raise KgtcatError("no column holds the ratios of a band.", "Name them like log10_ps_4hz.", str(path))
    label = "event_type" if "event_type" in headings and "label" not in headings else "label"
    required: dict[str, ColumnType] = dict.fromkeys(bands.values(), "number")
    rows = read_table(path, {"event_id": "text", label: "text", **required}, {"distance_km": "number"})
    rows = rows.with_columns(
        given=pl.col(label), label=class_of_type(pl.col(label).map_elements(event_type, pl.String))
    )
    refuse(rows.filter(pl.col("event_id").is_null()), "the row names no event.", "Give its event_id.")
    refuse(rows.filter(pl.col("label").is_null()), '"{given}" is no label.', "Write earthquake or explosion.")
    refuse(
        rows.filter(pl.col("label") != pl.col("label").first().over("event_id")),
        "{event_id} has both labels.",
        "Give each event one.",
    )
    has_distances = rows["distance_km"].is_not_null().any()
    if has_distances:
        refuse(
            rows.filter(~(pl.col("distance_km") > 0).fill_null(False)),
            "the row has no distance.",
            "Give every row one, or none.",
        )
    events = rows.select("event_id", "label").unique().sort("event_id")
    records = Records(
        rows.select(bands[band] for band in sorted(bands)).to_numpy(),
        events["event_id"].search_sorted(rows["event_id"]).to_numpy().astype(np.int64),
        rows["distance_km"].to_numpy() if has_distances else None,
    )
    return _Labelled(events, records, sorted(bands), None)


def _in_words(
    training: Training, labelled: _Labelled, events: pl.DataFrame, n_left_out: int, caveat: str | None
) -> str:
    wrong = events.group_by("label").agg(pl.col("is_wrong").sum(), pl.len()).sort("label").rows()
    low, high = training.interval
    lines = [
        f"Trained on {len(labelled.records.event)} records of {events.height} events"
        + (f"; {n_left_out} more have usable ratios in under half of the bands." if n_left_out else "."),
        "Wrong when left out: " + " and ".join(f"{n} of {total} {label}s" for label, n, total in wrong) + ".",
        f"Error on events left out: {training.error_held_out:.1%} (95 % interval {low:.1%} to {high:.1%}), "
        "each class weighted by its prior.",
        f"Error in theory, were the classes Gaussian and known: {training.error_expected:.1%} "
        f"(M = {training.mahalanobis:.2f}).",
    ]
    if labelled.records.distance_km is None:
        lines.append("The table has no distance_km, so the ratios are not corrected for distance.")
    if caveat == _NO_BETTER:
        lines.append("This classifier is NO BETTER THAN CHANCE, as far as these events can show.")
    elif caveat:
        lines.append("This classifier is LITTLE BETTER THAN CHANCE: do not rely on its labels.")
    elif events.height < _FEW_EVENTS:
        lines.append(f"{events.height} events prove little: the true error may be as high as {high:.0%}.")
    return "\n".join(lines)
