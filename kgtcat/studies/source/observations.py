"""What a mechanism is found from: the catalog's picks, a user's table or a FOCMEC input file.

Each becomes one frame, with a row for each polarity or ratio.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from kgtcat.errors import KgtcatError
from kgtcat.formats.source import Source
from kgtcat.formats.tables.user_table import ColumnType, read_table
from kgtcat.seismo.source.mechanism import NO_WAVE, SH, SV, TOTAL_S, Observations, P

# Each kind's wave, and for a ratio the wave that it is divided by. The kinds are a table's column names.
KINDS = {
    "polarity": (P, NO_WAVE),
    "sv_polarity": (SV, NO_WAVE),
    "sh_polarity": (SH, NO_WAVE),
    "log10_s_over_p": (TOTAL_S, P),
    "log10_sh_over_p": (SH, P),
    "log10_sv_over_p": (SV, P),
    "log10_sv_over_sh": (SV, SH),
}
_DEFAULTS = {"azimuth_sigma_deg": 2.0, "takeoff_sigma_deg": 10.0, "emergent": 0.0}
_BOUNDS = {
    "azimuth_deg": (-360, 360),
    "takeoff_deg": (0, 180),
    "s_takeoff_deg": (0, 180),
    "azimuth_sigma_deg": (0, 180),
    "takeoff_sigma_deg": (0, 90),
    "emergent": (0, 1),
} | {kind: (-1, 1) if kind.endswith("polarity") else (-4, 4) for kind in KINDS}

_FOCMEC_LINE = re.compile(
    r"\s*(?P<station>\S+)\s+(?P<azimuth>-?\d+\.\d*)\s+(?P<takeoff>\d+\.\d*)\s*(?P<key>[A-Za-z<>+-])"
    r"(?:\s*(?P<ratio>-?\d*\.\d+)\s+(?:S[HVS]\s+)?(?:[A-Za-z<>]\s+)?(?P<denominator>\d+\.\d*)?|\s|$)"
)
_FOCMEC_POLARITIES = {
    **dict.fromkeys("CU+", ("polarity", 1.0)),
    **dict.fromkeys("D-", ("polarity", -1.0)),
    **dict.fromkeys("R>", ("sh_polarity", 1.0)),
    **dict.fromkeys("L<", ("sh_polarity", -1.0)),
    "B": ("sv_polarity", 1.0),
    "F": ("sv_polarity", -1.0),
}
_FOCMEC_RATIOS = {"H": "log10_sh_over_p", "V": "log10_sv_over_p", "S": "log10_sv_over_sh"}
_FOCMEC_NO_SIGN = "eluE"


def from_picks(arrivals: pl.DataFrame) -> pl.DataFrame:
    """From an event's picks with their rays, earliest first.

    A station gives its first P polarity, and S over P where both picks carry an amplitude of one kind.
    """
    kinds = ["network", "station", "amplitude_unit", "amplitude_type"]
    p_picks = arrivals.filter(~pl.col("is_s"))
    polarities = (
        p_picks.drop_nulls("polarity")
        .unique(["network", "station"], keep="first", maintain_order=True)
        .with_columns(
            pl.col("polarity").replace_strict({"up": 1.0, "down": -1.0}, return_dtype=pl.Float64),
            emergent=pl.col("onset").is_in(["emergent", "questionable"]).cast(pl.Float64),
        )
    )
    measured = pl.col("amplitude") > 0
    s_amplitudes = arrivals.filter("is_s", measured).select(
        *kinds, s="amplitude", s_takeoff_deg="takeoff_deg"
    )
    ratios = (
        p_picks.filter(measured)
        .join(s_amplitudes, on=kinds, nulls_equal=True, maintain_order="left")
        .group_by("network", "station", maintain_order=True)
        .agg(
            pl.col("azimuth_deg", "takeoff_deg", "s_takeoff_deg").first(),
            log10_s_over_p=(pl.col("s").max() / pl.col("amplitude").max()).log10(),
        )
    )
    return _one_per_row(pl.concat([polarities, ratios], how="diagonal"))


def from_file(path: Path, event_ids: list[str]) -> pl.DataFrame:
    """A file's observations; where it has an event_id column, those of the event with one of these ids."""
    table = _read_focmec(path) if path.suffix.lower() in (".inp", ".lst") else _read_table(path, event_ids)
    for column, (low, high) in _BOUNDS.items():
        if column in table.columns and len(wrong := table.filter(~pl.col(column).is_between(low, high))):
            cause = f"{column} is {wrong[column][0]:g}, outside {low} to {high}."
            remedy = (
                "Angles are in degrees, take-off from straight down; ratios are log10; signs are 1 or -1."
            )
            raise KgtcatError(cause, remedy, file=str(path), line=wrong["source_line"][0])
    return _one_per_row(table)


def _read_table(path: Path, event_ids: list[str]) -> pl.DataFrame:
    required: dict[str, ColumnType] = {"station": "text", "azimuth_deg": "number", "takeoff_deg": "number"}
    optional: dict[str, ColumnType] = {name: "number" for name in _BOUNDS if name not in required}
    optional |= {"event_id": "text", "polarity": "polarity"}
    table = read_table(path, required, optional)
    if table["event_id"].is_not_null().any():
        held = ", ".join(table["event_id"].drop_nulls().unique(maintain_order=True).head(5))
        table = table.filter(pl.col("event_id").is_in(event_ids))
        if table.is_empty():
            cause = f'no row is of the event "{event_ids[0]}".'
            raise KgtcatError(cause, f"Its event_id column begins {held}.", file=str(path))
    signs = pl.col("polarity").replace_strict(
        {"up": 1.0, "down": -1.0}, default=None, return_dtype=pl.Float64
    )
    return table.with_columns(signs)


def _read_focmec(path: Path) -> pl.DataFrame:
    """FOCMEC's input, or the listing that repeats it. Only the lines around the readings may be other text."""
    rows: list[dict[str, Any]] = []
    in_readings = False
    for number, line in Source(path, str(path)).lines():
        if in_readings and " Pol." in line:
            break
        match = _FOCMEC_LINE.match(line)
        if not line.strip() or not (match or in_readings):
            continue
        in_readings = True
        if match and match["key"] in _FOCMEC_NO_SIGN:
            continue
        if not match or not (reading := _focmec_reading(match)):
            remedy = (
                "A line holds station, azimuth, take-off and a key; after H, V or S comes the log10 ratio."
            )
            raise KgtcatError("this is not a FOCMEC reading.", remedy, file=str(path), line=number)
        rows.append(reading | {"source_line": number})
    if not rows:
        raise KgtcatError("it holds no FOCMEC readings.", "Give a table the ending .csv.", file=str(path))
    return pl.DataFrame(rows, infer_schema_length=None)


def _focmec_reading(match: re.Match[str]) -> dict[str, Any] | None:
    key, takeoff = match["key"], float(match["takeoff"])
    row = {"station": match["station"], "azimuth_deg": float(match["azimuth"]), "takeoff_deg": takeoff}
    if key in _FOCMEC_POLARITIES:
        kind, sign = _FOCMEC_POLARITIES[key]
        return row | {kind: sign, "emergent": float(key in "+-")}
    if key not in _FOCMEC_RATIOS or not match["ratio"]:
        return None
    p_takeoff = float(match["denominator"] or takeoff)
    return row | {
        _FOCMEC_RATIOS[key]: float(match["ratio"]),
        "takeoff_deg": p_takeoff,
        "s_takeoff_deg": takeoff,
    }


def _one_per_row(table: pl.DataFrame) -> pl.DataFrame:
    table = table.with_columns(pl.lit(None, pl.Float64).alias(name) for name in _BOUNDS if name not in table)
    table = table.with_columns(
        pl.col("s_takeoff_deg").fill_null(pl.col("takeoff_deg")),
        *(pl.col(name).fill_null(default) for name, default in _DEFAULTS.items()),
    )
    rays = ["station", "azimuth_deg", "takeoff_deg", "s_takeoff_deg", *_DEFAULTS]
    long = table.unpivot(list(KINDS), index=rays, variable_name="kind", value_name="observed")
    is_sign = pl.col("kind").str.ends_with("polarity")
    signed = pl.when(is_sign).then(pl.col("observed").sign()).otherwise("observed")
    return long.filter(
        pl.col("observed").is_not_null() & ~(is_sign & (pl.col("observed") == 0))
    ).with_columns(observed=signed)


def to_arrays(readings: pl.DataFrame, vp_vs: float) -> Observations:
    wave, denominator = np.array([KINDS[kind] for kind in readings["kind"]]).T
    p_takeoff, s_takeoff = readings["takeoff_deg"].to_numpy(), readings["s_takeoff_deg"].to_numpy()
    return Observations(
        wave=wave,
        denominator=denominator,
        value=readings["observed"].to_numpy(),
        azimuth_deg=readings["azimuth_deg"].to_numpy(),
        takeoff_deg=np.where(wave == P, p_takeoff, s_takeoff),
        denominator_takeoff_deg=np.where(denominator == P, p_takeoff, s_takeoff),
        azimuth_sigma_deg=readings["azimuth_sigma_deg"].to_numpy(),
        takeoff_sigma_deg=readings["takeoff_sigma_deg"].to_numpy(),
        emergent=readings["emergent"].to_numpy() > 0,
        vp_vs=vp_vs,
    )
