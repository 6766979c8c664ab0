"""The step that measures magnitudes, from amplitude readings and from waveforms."""

from dataclasses import asdict
from functools import partial

import numpy as np
import polars as pl

from kgtcat.errors import KgtcatError
from kgtcat.inputs import Inputs
from kgtcat.schema import table_schema
from kgtcat.seismo.geodesy import distance_azimuth
from kgtcat.seismo.magnitudes import WOOD_ANDERSON_GAIN, iaspei_ml, kigam_magnitude, korea_ml
from kgtcat.settings import Settings, section
from kgtcat.steps.base import Batch, Step, Tables
from kgtcat.steps.catalog import best_origins
from kgtcat.steps.recorded import Survey
from kgtcat.waveforms.amplitudes import VELOCITY, WOOD_ANDERSON, station_amplitudes

SCALES = {"iaspei": ("ML", WOOD_ANDERSON), "korea": ("ML", WOOD_ANDERSON), "kigam": ("M_KIGAM", VELOCITY)}
"""Each scale's magnitude type, and the amplitude that it takes."""

_DRUM_MM_PER_NM = WOOD_ANDERSON_GAIN * 1e-6
_READING_UNITS = {
    # Millimetres are read off the Wood-Anderson trace; other lengths are ground motion, as IASPEI reports them.
    "mm": (WOOD_ANDERSON, 1.0),
    "mm peak to peak": (WOOD_ANDERSON, 0.5),
    "nm": (WOOD_ANDERSON, _DRUM_MM_PER_NM),
    "um": (WOOD_ANDERSON, 1e3 * _DRUM_MM_PER_NM),
    "m": (WOOD_ANDERSON, 1e9 * _DRUM_MM_PER_NM),
    "m/s": (VELOCITY, 1.0),
    "cm/s": (VELOCITY, 1e-2),
    "mm/s": (VELOCITY, 1e-3),
    "um/s": (VELOCITY, 1e-6),
    "nm/s": (VELOCITY, 1e-9),
}
_LOCAL_TYPES = r"(?i)^(I?A?ML[vhc]?|WAS?|A|PGV|V|VMAX)$"
_NEAREST_KM = 1.0


def plan(inputs: Inputs) -> list[Step]:
    own, survey = section(inputs.settings, "magnitude"), Survey.of(inputs)
    if "kigam" in own["scales"] and own["kigam_alpha"] is None:
        raise KgtcatError(
            "KIGAM's scale has no default constant.",
            "Set magnitude.kigam_alpha (0.22 to 0.44, by instrument).",
        )
    for name in ("kigam_station_alphas", "korea_corrections"):
        if not all(type(value) in (int, float) and abs(value) < 10 for value in (own[name] or {}).values()):
            raise KgtcatError(
                f"magnitude.{name} holds something that is no magnitude term.",
                "Give one number for each station, as in {ABC = 0.3}.",
            )
    if not own["scales"]:
        return []
    agency = inputs.settings["agency"]
    reads = ("reports.events", "reports.origins", "locate.origins", "picks.picks")
    return [Step("magnitude", reads, [own, agency, survey.key()], partial(_measure, survey, own, agency))]


def _measure(survey: Survey, own: Settings, agency: str, batch: Batch) -> Tables:
    readings = batch["picks"].filter(pl.col("amplitude") > 0)
    if readings.is_empty() and survey.waveforms.is_empty():
        return {}
    origins = (
        batch["events"].select("event_id", "first_pick_time").join(best_origins(batch["origins"]), "event_id")
    )
    measured = _from_waveforms(survey, origins, batch["picks"], own)
    amplitudes = table_schema("station_magnitudes").concat([_from_readings(readings, origins), measured])
    amplitudes = amplitudes.join(origins.select("event_id", "depth_km"), "event_id", maintain_order="left")
    rows = pl.concat(_on_scale(amplitudes, scale, own) for scale in dict.fromkeys(own["scales"]))
    rows = _readings_first(rows).sort("event_id", maintain_order=True)
    return {"station_magnitudes": rows, "magnitudes": _of_events(rows).with_columns(agency=pl.lit(agency))}


def _from_readings(picks: pl.DataFrame, origins: pl.DataFrame) -> pl.DataFrame:
    rows = picks.join(origins.select("event_id", "latitude", "longitude"), "event_id", maintain_order="left")
    ends = rows.select("latitude", "longitude", "station_latitude", "station_longitude").to_numpy().T
    unit = pl.col("amplitude_unit").str.to_lowercase().str.replace("[µμ]", "u")
    factor = unit.replace_strict(
        {name: to[1] for name, to in _READING_UNITS.items()}, default=None, return_dtype=pl.Float64
    )
    # Bulletins give amplitudes for mb and Ms in nm too, so ground motion counts only where its type says so.
    is_local = (
        pl.col("amplitude_type")
        .str.contains(_LOCAL_TYPES)
        .fill_null(
            pl.col("phase").str.contains(_LOCAL_TYPES).fill_null(False)
            | ~unit.is_in(["nm", "um", "m"])
            | pl.col("phase").str.starts_with("S").fill_null(True)
        )
    )
    return rows.with_columns(distance_km=pl.Series(distance_azimuth(*ends)[0]).fill_nan(None)).with_columns(
        source=pl.lit("reading"),
        amplitude=pl.col("amplitude") * factor,
        amplitude_unit=unit.replace_strict(
            {name: to[0] for name, to in _READING_UNITS.items()}, default=WOOD_ANDERSON
        ).fill_null(WOOD_ANDERSON),
        is_vertical=pl.col("channel").str.to_uppercase().str.ends_with("Z"),
        reason=pl.when(factor.is_null())
        .then(pl.lit("the reading's unit is not known"))
        .when(~is_local)
        .then(pl.lit("the reading is not marked as one for a local magnitude"))
        .when(pl.col("distance_km").is_null())
        .then(pl.lit("no position of the station or the event")),
    )


def _from_waveforms(
    survey: Survey, origins: pl.DataFrame, picks: pl.DataFrame, own: Settings
) -> pl.DataFrame:
    units = sorted({SCALES[scale][1] for scale in own["scales"]})
    rows = []
    for event, paths in survey.recorded(survey.events(origins, picks)):
        for path in (path for path in paths if (path.distance_km or 0) <= own["max_distance_km"]):
            distance_km = None if path.back_azimuth_deg is None else path.distance_km
            for one in station_amplitudes(survey.recordings, path, units, own["min_snr"]):
                channel = one.channel
                rows.append(
                    asdict(one)
                    | {
                        "event_id": event.event_id,
                        "network": channel.network or None,
                        "station": channel.station,
                    }
                    | {
                        "location": channel.location or None,
                        "channel": channel.code,
                        "amplitude_unit": one.unit,
                    }
                    | {"source": "waveform", "distance_km": distance_km}
                )
    return pl.DataFrame(rows, table_schema("station_magnitudes").dtypes)


def _by_station(terms: dict[str, float] | None, default: float) -> pl.Expr:
    """A term by NETWORK.STATION, else by station."""
    numbers = {name: float(value) for name, value in (terms or {}).items()}
    codes = (pl.concat_str("network", "station", separator="."), pl.col("station"))
    found = [code.replace_strict(numbers, default=None, return_dtype=pl.Float64) for code in codes if numbers]
    return pl.coalesce(*found, pl.repeat(default, pl.len()))


def _on_scale(amplitudes: pl.DataFrame, scale: str, own: Settings) -> pl.DataFrame:
    """The amplitudes that a scale takes, each with its magnitude or the reason why it has none."""
    rows, is_vertical = amplitudes.filter(amplitude_unit=SCALES[scale][1]), pl.col("is_vertical")
    if scale == "iaspei":  # The scale is for horizontals, but an analyst's choice stands.
        rows = rows.filter((pl.col("source") == "reading") | ~is_vertical.fill_null(False))
    elif scale == "kigam":
        rows = rows.filter(is_vertical.fill_null(True))
    amplitude, distance_km = rows["amplitude"].to_numpy(), rows["distance_km"].to_numpy()
    if scale == "iaspei":
        distance_km = np.hypot(distance_km, rows["depth_km"].fill_null(0).to_numpy())
    with np.errstate(all="ignore"):
        if scale == "iaspei":
            values = iaspei_ml(amplitude, distance_km)
        elif scale == "korea":
            values = korea_ml(amplitude, distance_km, rows["is_vertical"].fill_null(False).to_numpy())
            values += rows.select(_by_station(own["korea_corrections"], 0.0)).to_series().to_numpy()
        else:
            alphas = rows.select(_by_station(own["kigam_station_alphas"], own["kigam_alpha"]))
            values = kigam_magnitude(amplitude, distance_km, alphas.to_series().to_numpy())
    rows = rows.with_columns(
        scale=pl.lit(scale), magnitude=values, distance_km=pl.Series(distance_km).fill_nan(None)
    )
    reason = pl.coalesce(
        "reason",
        pl.when(pl.col("distance_km") > own["max_distance_km"]).then(
            pl.lit("beyond magnitude.max_distance_km")
        ),
        pl.when(pl.col("distance_km") < _NEAREST_KM).then(pl.lit("too near for the scale")),
        pl.when(is_vertical.is_null() & (scale == "korea")).then(pl.lit("the reading names no component")),
        pl.when(~pl.col("magnitude").is_between(-10, 10)).then(pl.lit("no earthquake has such an amplitude")),
    )
    return rows.with_columns(reason=reason).with_columns(
        magnitude=pl.when(pl.col("reason").is_null()).then("magnitude")
    )


def _readings_first(rows: pl.DataFrame) -> pl.DataFrame:
    """Where an analyst read a station, the waveform's value is shown but not used."""
    is_sound, is_reading = pl.col("reason").is_null(), pl.col("source") == "reading"
    is_overruled = is_sound & ~is_reading & (is_sound & is_reading).any().over("event_id", "scale", "station")
    reason = pl.when(is_overruled).then(pl.lit("the station has a reading")).otherwise("reason")
    return rows.with_columns(reason=reason, used=is_sound & ~is_overruled)


def _of_events(rows: pl.DataFrame) -> pl.DataFrame:
    """The median over stations of each station's mean."""
    stations = rows.filter("used").group_by("event_id", "scale", "network", "station", maintain_order=True)
    events = stations.agg(pl.col("magnitude").mean()).group_by("event_id", "scale", maintain_order=True)
    return events.agg(
        pl.col("magnitude").median().round(2), n_stations=pl.len(), spread=pl.col("magnitude").std().round(2)
    ).with_columns(
        method="scale",
        magnitude_type=pl.col("scale").replace_strict({name: to[0] for name, to in SCALES.items()}),
    )
