"""Picks as the locator sees them: a wave, a sigma, a sensor's depth, and whether they can be used."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from kgtcat.criteria import PHASES, Selection
from kgtcat.seismo.arrays import IntArray
from kgtcat.settings import Settings, section

PHASE_CODES = {name: code for code, name in enumerate(PHASES)}
"""The codes of `seismo.layered`. Other names of crustal first arrivals follow."""
for _wave in "PS":
    PHASE_CODES |= dict.fromkeys((_wave.lower(), f"{_wave}1"), PHASE_CODES[_wave])
    for _path, _names in {"g": ("G", "b", "B", "*"), "n": ("N",)}.items():
        PHASE_CODES |= {_wave + name: PHASE_CODES[_wave + _path] for name in _names}

DEFAULT_SIGMA_S = {"P": 0.1, "S": 0.2}
CODE_SIGMAS_S = (0.1, 0.5, 1.0, 2.0)
"""A pick without a weight code counts as the first code whose sigma is no smaller than its own."""
SMALLEST_SIGMA_S = 1e-4
SENSOR = ["event_number", "station_latitude", "station_longitude", "sensor_km", "station"]


def event_offsets(readings: pl.DataFrame) -> IntArray:
    """Where each event's rows start, and where the last one's end."""
    return np.append(
        np.flatnonzero(np.diff(readings["event_number"].to_numpy(), prepend=-1)), readings.height
    )


@dataclass(frozen=True)
class Weighting:
    model_error_s: float
    elevations: bool
    sigmas_s: list[float]
    agency_sigmas_s: dict[str, list[float]]

    @classmethod
    def of(cls, settings: Settings) -> "Weighting":
        own = section(settings, "locate")
        return cls(
            own["model_error_s"], own["elevations"], own["weight_sigmas_s"], section(own, "weight_sigmas_s")
        )

    def readings(self, picks: pl.DataFrame) -> pl.DataFrame:
        """Rows of the table `picks`, each event's together, with these columns added.

        `event_number`, `code` (of the phase, -1 if unknown), `is_s`, `sensor_km` (below sea level), `time_s`
        (from the event's `reference_time`), `total_sigma_s`, `grade_code` (the weight code that criteria see),
        `unusable` (the reason for not using it, or NULL), and `held_depth_km`, NULL here.
        """
        name = pl.col("phase").cast(pl.Enum(list(PHASE_CODES)), strict=False).to_physical()
        code = pl.lit(pl.Series(list(PHASE_CODES.values()), dtype=pl.Int8)).gather(name).fill_null(-1)
        height_m = pl.col("station_elevation_m").fill_null(0) - pl.col("sensor_depth_m").fill_null(0)
        frame = (
            picks.with_columns(event_number=pl.col("event_id").rle_id())
            .with_columns(
                code=code,
                held_depth_km=pl.lit(None, pl.Float64),
                sensor_km=-height_m / 1000 * self.elevations,
                reference_time=pl.col("time").min().over("event_number"),
            )
            .with_columns(is_s=(pl.col("code") > 0) & (pl.col("code") % 2 == 1))
        )
        frame = frame.with_columns(pick_sigma_s=self._pick_sigma())
        sigma = pl.col("pick_sigma_s")
        frame = frame.with_columns(
            time_s=(pl.col("time") - pl.col("reference_time")).dt.total_microseconds() / 1e6,
            total_sigma_s=(sigma**2 + self.model_error_s**2).sqrt().clip(SMALLEST_SIGMA_S),
            grade_code=pl.coalesce(
                "weight_code", pl.sum_horizontal(sigma > limit for limit in CODE_SIGMAS_S)
            ),
            unusable=pl.coalesce(
                "station_status",
                pl.when(pl.col("time").is_null()).then(pl.lit("no time")),
                pl.when(pl.col("code") < 0).then(pl.lit("phase is not modelled")),
                pl.when(pl.col("weight_code") >= len(CODE_SIGMAS_S)).then(pl.lit("weight code 4-9")),
            ),
        )
        repeated = _outranked(frame, frame["unusable"].is_null(), "code", ["total_sigma_s", "time_s"])
        reason = pl.when(repeated).then(pl.lit("another pick of this phase is preferred"))
        return frame.with_columns(unusable=pl.coalesce("unusable", reason))

    def _pick_sigma(self) -> pl.Expr:
        def by_code(sigmas_s: list[float]) -> pl.Expr:
            return pl.lit(pl.Series([*sigmas_s, None], dtype=pl.Float64)).gather(
                pl.col("weight_code").clip(0, len(sigmas_s))
            )

        coded = by_code(self.sigmas_s)
        for agency, sigmas_s in self.agency_sigmas_s.items():
            coded = pl.when(pl.col("agency") == agency).then(by_code(sigmas_s)).otherwise(coded)
        default = pl.when("is_s").then(DEFAULT_SIGMA_S["S"]).otherwise(DEFAULT_SIGMA_S["P"])
        # Many programs write 0 for an uncertainty that was not measured.
        return pl.coalesce(pl.when(pl.col("sigma_s") > 0).then("sigma_s"), coded, default)


def _outranked(readings: pl.DataFrame, among: pl.Series, kind: str, merits: list[str]) -> pl.Series:
    """True for each reading among these that a better one of its kind at its sensor stands for.

    Correlation picks come first, then the preferred report's (whose rows come first), then by the merits.
    """
    # Rivals are rare, so a cheap hash first finds the rows that may have one.
    number = pl.col("event_number").cast(pl.UInt64) * len(PHASES) + pl.col(kind).cast(pl.UInt64, strict=False)
    sameness = readings.select(pl.col("station").hash() ^ number).to_series()
    outranked = pl.repeat(False, readings.height, eager=True)
    if sameness.filter(among).n_unique() == among.sum():
        return outranked
    rivals = readings.with_row_index("row").filter(among).filter(sameness.filter(among).is_duplicated())
    ranked = rivals.sort(
        pl.col("method").is_null(), pl.col("row").min().over(*SENSOR, "report_id"), *merits, "row"
    )
    return outranked.scatter(ranked.filter(~pl.struct(*SENSOR, kind).is_first_distinct())["row"], True)


def first_arrivals(readings: pl.DataFrame, among: pl.Series) -> pl.Series:
    """True for each reading among these that is the earliest of its wave at its sensor."""
    # Where no pick names its path, a wave has one phase, and the usable ones are single already.
    if readings.select((pl.col("code") > PHASE_CODES["S"]).any()).item():
        return among & ~_outranked(readings, among, "is_s", ["time_s"])
    return among


def selected(readings: pl.DataFrame, selection: Selection) -> pl.Series:
    """Which readings criteria select, apart from distance, which depends on the solution."""
    wanted = pl.col("unusable").is_null()
    if selection.max_weight_code is not None:
        wanted &= pl.col("grade_code") <= selection.max_weight_code
    if not selection.phases:
        return readings.select(wanted).to_series()
    waves = [wave == "S" for wave in "PS" if wave in selection.phases]
    of_wave = readings.select(pl.col("unusable").is_null() & pl.col("is_s").is_in(waves)).to_series()
    first = first_arrivals(readings, of_wave)
    named = pl.col("code").is_in([PHASE_CODES[phase] for phase in selection.phases if len(phase) > 1])
    return readings.select(wanted & (first | named)).to_series()
