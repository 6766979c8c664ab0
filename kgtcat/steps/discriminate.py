"""The step that measures Pg/Lg ratios and tells explosions from earthquakes."""

import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from kgtcat.errors import KgtcatError
from kgtcat.inputs import Inputs
from kgtcat.resources import PIPELINES
from kgtcat.schema import table_schema
from kgtcat.seismo.discriminant import Discriminant, Records, explosion_probability
from kgtcat.settings import Settings, section
from kgtcat.steps.base import Batch, Step, Tables
from kgtcat.steps.recorded import Survey
from kgtcat.waveforms.archive import Archive
from kgtcat.waveforms.paths import Event, StationPath
from kgtcat.waveforms.ratios import RatioOptions, measure_ratios
from kgtcat.waveforms.trace import UnusableError


@dataclass(frozen=True)
class Classifier:
    name: str
    bands_hz: list[float]
    weights: list[float]
    offset: float
    slopes: list[float]
    windows: str | None
    prior_explosion: float
    n_events: int
    caveat: str | None
    centre: list[float] | None = None
    covariance: list[float] | None = None

    @property
    def discriminant(self) -> Discriminant:
        plain = Discriminant(np.array(self.weights), self.offset, np.array(self.slopes))
        if not (self.centre and self.covariance):
            return plain
        covariance = np.reshape(self.covariance, (len(self.centre), -1))
        return replace(plain, centre=np.array(self.centre), covariance=covariance)


def class_of_type(event_type: pl.Expr) -> pl.Expr:
    """Earthquake or explosion for QuakeML's event types, and NULL for those that are neither."""
    is_explosion = event_type.str.ends_with("explosion") | event_type.is_in(
        ["quarry blast", "road cut", "blasting levee"]
    )
    is_earthquake = event_type.is_in(["earthquake", "induced or triggered event"])
    return pl.when(is_explosion).then(pl.lit("explosion")).when(is_earthquake).then(pl.lit("earthquake"))


def ratio_options(settings: Settings) -> RatioOptions:
    own = section(settings, "discriminate")
    if not own["bands_hz"]:
        raise KgtcatError("discriminate.bands_hz is empty.", "Give at least one frequency.")
    return RatioOptions(
        tuple(sorted(set(own["bands_hz"]))), own["windows"], own["min_snr"], own["max_distance_km"]
    )


def find_classifier(inputs: Inputs) -> Classifier | None:
    """The one that the settings name, which must suit the ratios that they measure."""
    name = inputs.settings["discriminate.classifier"]
    if name is None:
        return None
    built_in = {path.stem: path for path in (PIPELINES / "classifiers").glob("*.toml")}
    if name in built_in and name not in inputs.records("classifiers")["name"]:
        classifier = Classifier(name, **tomllib.loads(built_in[name].read_text(encoding="utf-8")))
    else:
        row = inputs.product("classifiers", name).row(0, named=True)
        classifier = Classifier(**{field: row[field] for field in Classifier.__dataclass_fields__})
    options = ratio_options(inputs.settings)
    if not set(classifier.bands_hz) <= set(options.bands_hz):
        raise KgtcatError(
            f'the classifier "{name}" needs other bands.',
            f"Set discriminate.bands_hz to {classifier.bands_hz}.",
        )
    if classifier.windows not in (None, options.windows):
        raise KgtcatError(
            f'the classifier "{name}" was trained on other windows.',
            f"Set discriminate.windows to {classifier.windows}.",
        )
    return classifier


def plan(inputs: Inputs) -> list[Step]:
    survey, options, classifier = Survey.of(inputs), ratio_options(inputs.settings), find_classifier(inputs)
    if survey.waveforms.is_empty():
        return []
    limits = [inputs.settings[f"discriminate.{name}"] for name in ("min_stations", "min_probability")]
    # Two steps, so that another classifier does not read the waveforms again.
    return [
        Step(
            "ratios",
            ("catalog.catalog", "picks.picks"),
            [options, survey.key()],
            partial(_measure, survey, options),
        ),
        Step(
            "discriminate",
            ("reports.events", "ratios.spectral_ratios"),
            [classifier, limits],
            partial(_label, classifier, *limits),
        ),
    ]


def _measure(survey: Survey, options: RatioOptions, batch: Batch) -> Tables:
    rows = [
        row
        for event, paths in survey.recorded(survey.events(batch["catalog"], batch["picks"]))
        for path in paths
        if (path.distance_km or 0) <= options.max_distance_km
        for row in _ratio_rows(survey.archive, event, path, options)
    ]
    return {"spectral_ratios": pl.DataFrame(rows, table_schema("spectral_ratios").dtypes)}


def _ratio_rows(
    archive: Archive, event: Event, path: StationPath, options: RatioOptions
) -> Iterator[dict[str, Any]]:
    row = {
        "event_id": event.event_id,
        "network": path.sensors[0].network or None,
        "station": path.station,
        "distance_km": path.distance_km,
    }
    try:
        record = measure_ratios(archive, event, path, options)
    except UnusableError as error:
        yield row | {"sensor": str(path.sensors[0]), "used": False, "reason": str(error)}
        return
    row |= {"sensor": str(record.sensor), "n_components": len(record.traces)}
    row |= {"pg_start_s": record.pg.start_s, "pg_end_s": record.pg.end_s}
    row |= {"lg_start_s": record.lg.start_s, "lg_end_s": record.lg.end_s}
    ratios, snrs = (
        np.where(np.isfinite(values), values, np.nan) for values in (record.log10_pg_lg, record.snr)
    )
    for band_hz, ratio, snr, reason in zip(
        options.bands_hz, ratios, snrs, record.reasons(options.min_snr), strict=True
    ):
        yield row | {
            "band_hz": band_hz,
            "log10_pg_lg": ratio,
            "snr": snr,
            "used": reason is None,
            "reason": reason,
        }


def ratio_records(ratios: pl.DataFrame, event_ids: pl.Series, bands_hz: list[float]) -> Records:
    """The used rows of `spectral_ratios`, with events numbered as in `event_ids`."""
    numbers = event_ids.to_frame("event_id").with_row_index("event")
    used = ratios.filter("used", pl.col("band_hz").is_in(bands_hz)).join(
        numbers, "event_id", maintain_order="left"
    )
    bands = [
        pl.col("log10_pg_lg").filter(pl.col("band_hz") == band).first().alias(str(band)) for band in bands_hz
    ]
    records = used.group_by("event", "sensor", "distance_km", maintain_order=True).agg(bands)
    values = records.select(map(str, bands_hz)).to_numpy().reshape(-1, len(bands_hz))
    return Records(values, records["event"].to_numpy().astype(np.int64), records["distance_km"].to_numpy())


def _label(classifier: Classifier | None, min_stations: int, min_probability: float, batch: Batch) -> Tables:
    ratios = batch["spectral_ratios"]
    evidence = (
        ratios.filter("used")
        .group_by("event_id")
        .agg(n_stations=pl.col("sensor").n_unique(), mean_log10_pg_lg=pl.col("log10_pg_lg").mean())
    )
    logged = pl.when(pl.col("shot_id").is_not_null()).then(pl.lit("explosion"))
    known = batch["events"].select(
        "event_id", known_label=pl.coalesce(logged, class_of_type(pl.col("event_type")))
    )
    rows = known.join(evidence, "event_id", "left", maintain_order="left")
    scores = probabilities = np.full(rows.height, np.nan)
    if classifier:
        scores = classifier.discriminant.scores(
            ratio_records(ratios, rows["event_id"], classifier.bands_hz), rows.height
        )
        probabilities = explosion_probability(scores, classifier.prior_explosion, classifier.n_events)
    rows = rows.with_columns(
        pl.col("n_stations").fill_null(0),
        score=pl.Series(scores).fill_nan(None),
        p_explosion=pl.Series(probabilities).fill_nan(None),
        classifier=pl.lit(classifier and classifier.name, pl.String),
        caveat=pl.lit(classifier and classifier.caveat, pl.String),
    )
    p_explosion = pl.col("p_explosion")
    doubts = {
        "no waveforms": ~pl.col("event_id").is_in(ratios["event_id"].implode()),
        "no usable record": pl.col("n_stations") == 0,
        "no classifier is chosen": pl.lit(classifier is None),
        "too few bands have a usable record": p_explosion.is_null(),
        f"fewer than {min_stations} stations": pl.col("n_stations") < min_stations,
        "the score is too near the boundary": (
            pl.max_horizontal(p_explosion, 1 - p_explosion) < min_probability
        )
        | (pl.col("score") == 0),
    }
    rows = rows.with_columns(
        reason=pl.coalesce(pl.when(holds).then(pl.lit(text)) for text, holds in doubts.items())
    )
    verdict = pl.when(p_explosion >= 0.5).then(pl.lit("explosion")).otherwise(pl.lit("earthquake"))
    return {
        "discrimination": rows.with_columns(
            label=pl.when(pl.col("reason").is_null()).then(verdict).otherwise(pl.lit("undecided"))
        )
    }
