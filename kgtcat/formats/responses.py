"""Instrument responses from whatever ObsPy reads as an inventory: StationXML, dataless SEED and RESP."""

import io
import json
import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from kgtcat.formats.base import Batch, Format, Reading
from kgtcat.formats.source import Source
from kgtcat.schema import record_schema

if TYPE_CHECKING:
    from kgtcat.seismo.response import DigitalFilter, Response

_METRES = {"": 1.0, "C": 1e-2, "M": 1e-3, "U": 1e-6, "N": 1e-9}
_UNIT = re.compile(r"([CMUN]?)M(/S(?:EC)?(\*\*2|\^2|2|/S(?:EC)?)?)?")


def ground_unit(text: str | None) -> tuple[str, float] | None:
    """The SI unit of ground motion that a text names and how many of it make one, or None for any other."""
    found = _UNIT.fullmatch(re.sub(r"[ ()]", "", (text or "").upper()))
    if not found:
        return None
    return "m/s2" if found[3] else "m/s" if found[2] else "m", _METRES[found[1]]


def stages_to_json(response: "Response") -> str:
    return json.dumps(
        {
            "gain": response.gain,
            "zeros": [[zero.real, zero.imag] for zero in response.zeros],
            "poles": [[pole.real, pole.imag] for pole in response.poles],
            "filters": [vars(stage) for stage in response.filters],
        }
    )


def stages_from_json(unit: str, text: str) -> "Response":
    from kgtcat.seismo.response import DigitalFilter, Response

    stages = json.loads(text)
    filters = tuple(
        DigitalFilter(one["rate_hz"], tuple(one["numerator"]), tuple(one["denominator"]), one["correction_s"])
        for one in stages["filters"]
    )
    zeros, poles = (tuple(complex(*root) for root in stages[key]) for key in ("zeros", "poles"))
    return Response(unit, stages["gain"], zeros, poles, filters)


def _digital_filter(stage: Any, rate_hz: float | None) -> "DigitalFilter | None":
    from kgtcat.seismo.response import DigitalFilter

    if hasattr(stage, "poles"):
        numerator, denominator = (np.atleast_1d(np.poly(roots).real) for roots in (stage.zeros, stage.poles))
        numerator = numerator * stage.normalization_factor
    elif hasattr(stage, "symmetry"):
        half = np.array(stage.coefficients, float)
        mirrored = {"EVEN": half[::-1], "ODD": half[-2::-1]}.get(stage.symmetry, half[:0])
        numerator, denominator = np.concatenate([half, mirrored]), np.ones(1)
    else:
        numerator, denominator = np.array(stage.numerator, float), np.array(stage.denominator or [1], float)
    if len(numerator) <= 1 and len(denominator) == 1:
        return None
    if not rate_hz:
        raise ValueError("a digital stage has no sampling rate")
    if len(denominator) == 1 and numerator.sum():
        numerator, denominator = numerator / numerator.sum(), np.ones(1)
    correction_s = float(stage.decimation_correction or 0) if len(denominator) == 1 else 0.0
    return DigitalFilter(float(rate_hz), tuple(numerator.tolist()), tuple(denominator.tolist()), correction_s)


def _shape(stage: Any, rate_hz: float | None) -> "Response":
    """One stage without its gain."""
    from kgtcat.seismo.response import Response

    kind = getattr(stage, "pz_transfer_function_type", getattr(stage, "cf_transfer_function_type", "DIGITAL"))
    if kind.startswith("LAPLACE"):
        scale = 2 * np.pi if "HERTZ" in kind else 1.0
        zeros, poles = (
            tuple(complex(root) * scale for root in roots) for roots in (stage.zeros, stage.poles)
        )
        return Response(
            "m", (stage.normalization_factor or 1) * scale ** (len(poles) - len(zeros)), zeros, poles
        )
    if (
        kind.startswith("ANALOG")
        or hasattr(stage, "response_list_elements")
        or hasattr(stage, "maximum_error")
    ):
        raise ValueError("a stage is a table or a polynomial")
    has_filter = any(hasattr(stage, name) for name in ("poles", "symmetry", "numerator"))
    digital = _digital_filter(stage, rate_hz) if has_filter else None
    return Response("m", 1.0, filters=(digital,) if digital else ())


def _combined(described: Any, channel_rate_hz: float | None) -> tuple["Response", float | None]:
    """All stages as one response in SI units, and the stated sensitivity in the same."""
    from kgtcat.seismo.response import Response

    stated, stages = described.instrument_sensitivity, described.response_stages
    unit = ground_unit(stages[0].input_units if stages else None) or ground_unit(
        stated and stated.input_units
    )
    if unit is None:
        raise ValueError("the input is not ground motion")
    if not stages and unit[0] != "m/s2":  # Only an accelerometer is flat at all the frequencies used here.
        raise ValueError("there is a sensitivity, but no poles and zeros")
    total = Response(unit[0], (1.0 if stages else stated.value) / unit[1])
    rate_hz = channel_rate_hz
    for stage in stages:
        rate_hz = stage.decimation_input_sample_rate or rate_hz
        shape = _shape(stage, rate_hz)
        rate_hz = rate_hz and rate_hz / (stage.decimation_factor or 1)
        gain = shape.gain * (stage.stage_gain or 1.0)
        # A stage's gain holds at its own frequency, whatever the normalisation factor says.
        is_shaped = shape.poles or shape.zeros or any(not one.is_fir for one in shape.filters)
        if is_shaped and stage.stage_gain_frequency and shape.amplitude(stage.stage_gain_frequency) > 0:
            gain /= shape.amplitude(stage.stage_gain_frequency)
        total = replace(
            total,
            gain=float(total.gain * gain),
            zeros=total.zeros + shape.zeros,
            poles=total.poles + shape.poles,
            filters=total.filters + shape.filters,
        )
    stated_unit = (ground_unit(stated.input_units) or unit) if stated else unit
    has_value = stated and stated.value and stated_unit[0] == unit[0]
    return total, float(stated.value / stated_unit[1]) if has_value else None


def _time(moment: Any) -> datetime | None:
    return None if moment is None else moment.datetime.replace(tzinfo=UTC)


def _number(value: Any) -> float | None:
    return None if value is None else float(value)


def _epochs(inventory: Any) -> Iterator[tuple[dict[str, Any], Any]]:
    for network in inventory:
        for station in network:
            for channel in station:
                location = channel.location_code.strip().replace("--", "").replace("??", "")
                codes = {"network": network.code, "station": station.code, "location": location}
                yield codes | {"start": _time(channel.start_date), "end": _time(channel.end_date)}, channel


def inventory_responses(inventory: Any, notes: list[str]) -> pl.DataFrame:
    """The `responses` records of an ObsPy inventory. A response that cannot be used adds to `notes`."""
    rows, refused = [], dict[str, list[str]]()
    for row, channel in _epochs(inventory):
        row |= {"channel": channel.code, "rate_hz": _number(channel.sample_rate)}
        row |= {"azimuth_deg": _number(channel.azimuth), "dip_deg": _number(channel.dip)}
        described = channel.response
        if described is not None and (described.response_stages or described.instrument_sensitivity):
            try:
                response, sensitivity = _combined(described, row["rate_hz"])
                row |= {"unit": response.unit, "stages": stages_to_json(response), "sensitivity": sensitivity}
                row["sensitivity_hz"] = _number(getattr(described.instrument_sensitivity, "frequency", None))
            except ValueError as error:
                refused.setdefault(str(error), []).append(f"{row['station']}.{channel.code}")
        if "stages" in row or row["dip_deg"] is not None:
            rows.append(row)
    notes.extend(
        f"no response kept for {len(names)} channels, such as {names[0]}: {why}"
        for why, names in refused.items()
    )
    return response_records(rows)


def response_records(rows: list[dict[str, Any]]) -> pl.DataFrame:
    schema = record_schema("responses").dtypes
    return pl.DataFrame(rows, schema={name: schema[name] for name in schema if name != "retracted"})


def _read_inventory(reading: Reading, obspy_format: str) -> Any:
    from obspy import read_inventory

    with reading.source.open() as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return read_inventory(io.BytesIO(file.read()), obspy_format)
        except Exception as error:  # ObsPy raises many kinds, and the bare one too.
            cause = f"the responses cannot be read ({' '.join(str(error).split())[:200]})."
            raise reading.error(cause, "Export the file again, as StationXML if you can.") from None


def stationxml_responses(reading: Reading) -> pl.DataFrame:
    """The `responses` records of a StationXML file."""
    return inventory_responses(_read_inventory(reading, "STATIONXML"), reading.notes)


def _read_dataless(reading: Reading) -> Iterator[Batch]:
    inventory = _read_inventory(reading, "SEED")
    positions = [
        row
        | {"latitude": float(channel.latitude), "longitude": float(channel.longitude)}
        | {"elevation_m": float(channel.elevation), "sensor_depth_m": float(channel.depth)}
        for row, channel in _epochs(inventory)
    ]
    if not positions:
        raise reading.error("the SEED volume describes no channel.", "Export it again, with its responses.")
    stations = pl.DataFrame(positions, infer_schema_length=None).unique(maintain_order=True)
    yield {"stations": stations, "responses": inventory_responses(inventory, reading.notes)}


def _read_resp(reading: Reading) -> Iterator[Batch]:
    records = inventory_responses(_read_inventory(reading, "RESP"), reading.notes)
    # RESP states no orientation; ObsPy fills in zeros.
    records = records.drop_nulls("stages").drop("azimuth_deg", "dip_deg")
    if records.is_empty():
        raise reading.error("the file holds no response to ground motion.", "Leave it out.")
    yield {"responses": records}


def _is_dataless(source: Source) -> bool:
    return bool(re.match(rb"\d{6}V[ *]0(10|08|05)", source.head))


def _is_resp(source: Source) -> bool:
    return any(line.startswith("B050F03") for line in source.head_lines)


DATALESS = Format("dataless", ("stations",), _is_dataless, _read_dataless)
RESP = Format("resp", ("stations",), _is_resp, _read_resp)
FORMATS = (DATALESS, RESP)
