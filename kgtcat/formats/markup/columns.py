"""Which leaf of QuakeML or SeisComP XML fills which column, and in what unit."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from kgtcat.formats.base import Batch, Reading
from kgtcat.formats.columns import KM_PER_DEGREE
from kgtcat.formats.markup.ids import EXTENSIONS
from kgtcat.formats.markup.values import COUNT, NUMBER, TEXT, TIME, VERBATIM, Columns, as_one_sigma, typed
from kgtcat.formats.vocabulary import ONSETS, POLARITIES, event_type

EXTENSION = f"{{{EXTENSIONS}}}"


def _errors(quantity: str) -> Columns:
    names = {
        "": "uncertainty",
        "_lower": "lowerUncertainty",
        "_upper": "upperUncertainty",
        "_pct": "confidenceLevel",
    }
    return {f"{quantity}_error{suffix}": (f"{quantity}/{leaf}", NUMBER) for suffix, leaf in names.items()}


def _sigma(quantity: str) -> pl.Expr:
    sides = pl.mean_horizontal(pl.col(f"{quantity}_error_lower", f"{quantity}_error_upper").abs())
    return as_one_sigma(pl.coalesce(f"{quantity}_error", sides), pl.col(f"{quantity}_error_pct"))


@dataclass(frozen=True)
class Dialect:
    """Where the two formats differ."""

    magnitude: str
    amplitude: str
    uncertainty: str
    lengths_per_km: float
    """Of depths and their errors, and of horizontal errors."""
    km_per_latitude_error: float

    @cached_property
    def origins(self) -> Columns:
        return {
            "preferred": ("preferred", TEXT),
            "time": ("time/value", TIME),
            "latitude": ("latitude/value", NUMBER),
            "longitude": ("longitude/value", NUMBER),
            "depth": ("depth/value", NUMBER),
            **_errors("depth"),
            **_errors("latitude"),
            **_errors("longitude"),
            "depth_type": ("depthType", TEXT),
            "semi_major": (f"{self.uncertainty}/maxHorizontalUncertainty", NUMBER),
            "radius": (f"{self.uncertainty}/horizontalUncertainty", NUMBER),
            "ellipse_pct": (f"{self.uncertainty}/confidenceLevel", NUMBER),
            "n_picks": ("quality/usedPhaseCount", COUNT),
            "n_stations": ("quality/usedStationCount", COUNT),
            "gap_deg": ("quality/azimuthalGap", NUMBER),
            "secondary_gap_deg": ("quality/secondaryAzimuthalGap", NUMBER),
            "nearest_deg": ("quality/minimumDistance", NUMBER),
            "rms_s": ("quality/standardError", NUMBER),
            "claimed_gt_level": ("quality/groundTruthLevel", TEXT),
            "own_claim": (f"{EXTENSION}claimed_gt_level", TEXT),
            "unplaced_time": (f"event/{EXTENSION}time", TIME),
            "method": ("methodID", TEXT),
            "author": ("creationInfo/author", TEXT),
            "origin_agency": ("creationInfo/agencyID", TEXT),
            "magnitude": (f"magnitude/{self.magnitude}/value", NUMBER),
            "magnitude_type": ("magnitude/type", TEXT),
            "event_type": ("event/type", TEXT),
            "own_event_type": (f"event/{EXTENSION}event_type", TEXT),
            "description": ("event/description/text", TEXT),
            "event_comment": ("event/comment/text", VERBATIM),
            "origin_comment": ("comment/text", VERBATIM),
        }

    @cached_property
    def magnitudes(self) -> Columns:
        return {
            "magnitude": (f"{self.magnitude}/value", NUMBER),
            "magnitude_type": ("type", TEXT),
            "n_stations": ("stationCount", COUNT),
            "author": ("creationInfo/author", TEXT),
            "magnitude_agency": ("creationInfo/agencyID", TEXT),
        }

    @cached_property
    def picks(self) -> Columns:
        codes = ("network", "station", "location", "channel")
        return {
            **{code: (f"waveformID/@{code}Code", TEXT) for code in codes},
            **{f"long_{code}": (EXTENSION + code, TEXT) for code in codes},
            "phase": ("phaseHint", TEXT),
            "time": ("time/value", TIME),
            **_errors("time"),
            "weight_code": (f"{EXTENSION}weight_code", COUNT),
            "method": (f"{EXTENSION}method", TEXT),
            "polarity": ("polarity", TEXT),
            "onset": ("onset", TEXT),
            "amplitude": (f"amplitude/{self.amplitude}/value", NUMBER),
            "amplitude_unit": ("amplitude/unit", TEXT),
            "own_unit": (f"amplitude/{EXTENSION}unit", TEXT),
            "amplitude_type": ("amplitude/type", TEXT),
            "period_s": ("amplitude/period/value", NUMBER),
            "duration_s": (f"duration/{self.amplitude}/value", NUMBER),
        }


def as_batch(
    reading: Reading,
    dialect: Dialect,
    reports: list[tuple[int, str | None, str | None]],
    origins: list[list[Any]],
    magnitudes: list[list[Any]],
    picks: list[list[Any]],
    remarks: list[tuple[int, int, str, str]],
) -> Batch:
    """Rows of texts as records, each with the id and agency of its block's report."""
    located = _origins(typed(reading, origins, dialect.origins), dialect)
    remark_columns = {
        "block": pl.Int64,
        "source_line": pl.Int64,
        "check_name": pl.String,
        "message": pl.String,
    }
    batch = {
        "origins": located,
        "magnitudes": typed(reading, magnitudes, dialect.magnitudes).with_columns(
            author=pl.coalesce("author", "magnitude_agency")
        ),
        "picks": _picks(typed(reading, picks, dialect.picks)),
        "remarks": pl.concat([pl.DataFrame(remarks, remark_columns, orient="row"), *_unit_doubts(located)]),
    }
    keys = pl.DataFrame(
        reports, {"block": pl.Int64, "source_id": pl.String, "agency": pl.String}, orient="row"
    )
    return {name: frame.join(keys, "block", "left", maintain_order="left") for name, frame in batch.items()}


def _origins(origins: pl.DataFrame, dialect: Dialect) -> pl.DataFrame:
    types = {word: event_type(word) for word in origins["event_type"].drop_nulls().unique()}
    pct = pl.col("ellipse_pct")
    sigmas_to_ellipse = pl.when(pct.is_between(1, 100, "none")).then((-2 * (1 - pct / 100).log()).sqrt())
    east_scale = pl.col("latitude").radians().cos() if dialect.km_per_latitude_error != 1 else 1
    coordinate_error = pl.max_horizontal(_sigma("latitude"), _sigma("longitude") * east_scale)
    ellipse = pl.coalesce("semi_major", "radius") / sigmas_to_ellipse.fill_null(1)
    comments = pl.concat_str(
        "description", "event_comment", "origin_comment", separator="; ", ignore_nulls=True
    )
    return origins.with_columns(
        ellipse_km=ellipse / dialect.lengths_per_km,
        coordinate_error_km=coordinate_error * dialect.km_per_latitude_error,
    ).with_columns(
        preferred=pl.col("preferred").is_not_null(),
        time=pl.coalesce("time", "unplaced_time"),
        claimed_gt_level=pl.coalesce("claimed_gt_level", "own_claim"),
        depth_km=(pl.col("depth") / dialect.lengths_per_km).round(9),
        depth_fixed=pl.col("depth_type") == "operator assigned",
        sez_km=(_sigma("depth") / dialect.lengths_per_km).round(9),
        seh_km=pl.coalesce("ellipse_km", "coordinate_error_km").round(9),
        nearest_km=(pl.col("nearest_deg") * KM_PER_DEGREE).round(6),
        method=pl.col("method").str.replace(r"^(smi|quakeml):.*[/=]", ""),
        author=pl.coalesce("author", "origin_agency"),
        event_type=pl.coalesce("own_event_type", pl.col("event_type").replace(types)),
        comment=comments.replace("", None),
    )


def _unit_doubts(origins: pl.DataFrame) -> list[pl.DataFrame]:
    """Programs often write kilometres where the format wants metres or degrees."""
    ratio = pl.col("coordinate_error_km") / pl.col("ellipse_km")
    errors = pl.format(
        "The horizontal error is {} km by the ellipse, but {} km by latitude and longitude. "
        "One of them is probably in the wrong unit: check the program that wrote the file.",
        pl.col("ellipse_km").round_sig_figs(3),
        pl.col("coordinate_error_km").round_sig_figs(3),
    )
    depths = pl.format(
        "The depth is {} m, and most of the file's are as small. They may have been written in km: "
        "check the program that wrote the file.",
        (pl.col("depth_km") * 1000).round(3),
    )
    is_natural = pl.col("event_type").fill_null("earthquake").is_in(["earthquake", "not reported"])
    depth = pl.when(is_natural & (pl.col("depth_km") != 0)).then(pl.col("depth_km").abs())
    doubts = [
        (errors, ratio.is_finite() & (ratio > 0) & ~ratio.is_between(0.02, 50)),
        (depths, (depth.median() < 0.05) & (depth < 0.8)),
    ]
    return [
        origins.filter(doubtful).select(
            "block", "source_line", check_name=pl.lit("doubtful_units"), message=text
        )
        for text, doubtful in doubts
    ]


def _picks(picks: pl.DataFrame) -> pl.DataFrame:
    codes = {
        code: pl.coalesce(f"long_{code}", code) for code in ("network", "station", "location", "channel")
    }
    sigma = _sigma("time")
    return picks.with_columns(**codes).with_columns(
        location=pl.col("location").replace("--", None),
        sigma_s=pl.when(sigma != 0).then(sigma),
        polarity=pl.col("polarity").str.to_lowercase().replace(POLARITIES),
        onset=pl.col("onset").str.to_lowercase().replace(ONSETS),
        amplitude_unit=pl.coalesce("own_unit", "amplitude_unit"),
    )
