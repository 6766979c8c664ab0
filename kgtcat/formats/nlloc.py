"""NonLinLoc's phase files (NLLOC_OBS), solutions (.hyp), and the stations and layers of a control file."""

import math
import re
from collections.abc import Iterator
from itertools import pairwise, zip_longest
from urllib.parse import unquote

from kgtcat.formats.base import Batch, Format, Reading
from kgtcat.formats.blocks import (
    Block,
    Lines,
    Row,
    batches,
    extra,
    first_lines,
    mostly,
    read_events,
    split_events,
)
from kgtcat.formats.columns import (
    BadLine,
    after,
    coordinate,
    given_number,
    major_sigma,
    minute_us,
    packed_minute_us,
    positive,
    required,
    to_number,
    whole,
)
from kgtcat.formats.source import Source
from kgtcat.formats.vocabulary import ONSETS, POLARITIES

_ERROR_TYPES = ("GAU", "BOX", "FIX", "NON")
_PICK = re.compile(rf"\s*(\S+\s+){{6}}\d{{8}}\s+\d{{1,4}}\s+\S+\s+({'|'.join(_ERROR_TYPES)})\s")
_SOLUTION = re.compile(r'NLLOC\s+"[^"]*"\s+"(\w+)"\s*"?([^"]*)')
_STATEMENT = re.compile(r"\s*((GT|LOC)SRCE\s+\S+\s+(LATLON|XYZ)|LAYER(\s+[-+\d.eE]+){7}\s*(#|$))")
_UNUSED_ERROR_S = 999
"""An error such as 9999 is the usual way to keep a pick out of the solution."""
_UNUSED = 4


def _is_phase_file(source: Source) -> bool:
    return mostly(first_lines(source, ("#", "!", "PUBLIC_ID")), _PICK.match) and not _is_solution_file(source)


def _read_phases(reading: Reading) -> Iterator[Batch]:
    lines = (entry for entry in reading.source.lines() if not entry[1].lstrip().startswith("#"))
    events = split_events(
        lines,
        starts=lambda line: line.startswith("PUBLIC_ID"),
        ends=lambda line: not line.strip() or line.startswith("!END"),
    )
    return read_events(reading, events, _parse_phases)


def _parse_phases(block: Block, lines: Lines) -> None:
    for number, line in lines:
        with block.at(number):
            if line.startswith("PUBLIC_ID"):
                block.source_id = _public_id(line)
            elif not line.startswith("!"):
                _parse_pick(block, line)
    block.refuse_joined_events()


def _public_id(line: str) -> str | None:
    name = line.removeprefix("PUBLIC_ID").strip()
    return None if name in ("", "None") else unquote(name)


def _parse_pick(block: Block, line: str) -> None:
    words = line.split()
    if len(words) < 14:
        raise BadLine(
            f"the pick has {len(words)} values, not 14.",
            "Write: station instrument component onset phase polarity date hhmm second GAU error coda "
            "amplitude period, with ? or -1 for what is not known.",
        )
    station, _, component, onset, phase, polarity, date, clock, second, error_type, error = words[:11]
    error_type = error_type.upper()
    if error_type not in _ERROR_TYPES:
        raise BadLine(f'the error type "{error_type[:20]}" is not known.', "Write GAU, or check the columns.")
    if len(date) != 8 or len(clock) > 4:
        raise BadLine(f'"{date[:20]} {clock[:20]}" is not a time.', "Write it as yyyymmdd hhmm.")
    prior_weight = to_number(words[14], "prior weight") if words[14:] and words[14] != ">" else None
    error_s = positive(to_number(error, "error"))
    is_unused = prior_weight == 0 or (error_s or 0) >= _UNUSED_ERROR_S
    block.add(
        "picks",
        station=unquote(station),
        channel=None if component == "?" else component,
        onset=ONSETS.get(onset.lower()),
        phase=None if phase == "?" else unquote(phase),
        polarity=POLARITIES.get(polarity.lower()),
        time=after(packed_minute_us(date + clock.zfill(4)), given_number(second, "second")),
        sigma_s=error_s if error_type == "GAU" and (error_s or 0) < _UNUSED_ERROR_S else None,
        weight_code=_UNUSED if is_unused else None,
        duration_s=positive(to_number(words[11], "coda duration")),
        amplitude=positive(to_number(words[12], "amplitude")),
        period_s=positive(to_number(words[13], "period")),
        extra=extra(
            prior_weight=None if prior_weight in (0, 1) else prior_weight,
            error=None if error_type == "GAU" else f"{error_type} {error}",
        ),
    )


def _is_solution_file(source: Source) -> bool:
    return any(map(_SOLUTION.match, first_lines(source)[:5]))


def _read_solutions(reading: Reading) -> Iterator[Batch]:
    return read_events(reading, split_events(reading.source.lines(), starts=_SOLUTION.match), _parse_solution)


def _parse_solution(block: Block, lines: Lines) -> None:
    heading = _SOLUTION.match(lines[0][1])
    if not heading:
        return
    statements: dict[str, tuple[int, list[str]]] = {}
    in_phases = False
    for number, line in lines:
        keyword, *words = line.split()
        if keyword in ("PHASE", "END_PHASE"):
            in_phases = keyword == "PHASE"
        elif in_phases:
            with block.at(number):
                _parse_pick(block, line)
        elif keyword == "PUBLIC_ID":
            block.source_id = _public_id(line)
        else:
            statements[keyword] = number, words
    with block.at(statements.get("GEOGRAPHIC", lines[0])[0]):
        if "END_NLLOC" not in statements:
            raise BadLine("the solution has no END_NLLOC.", "Check that the file is whole.")
        if heading[1] in ("LOCATED", "REJECTED"):
            block.add("origins", **_origin({keyword: words for keyword, (_, words) in statements.items()}))
    if heading[1] != "LOCATED":
        message = f"NonLinLoc marked its solution {heading[1]}: {heading[2]}"
        if block.rows["origins"] or block.rows["picks"]:
            block.at(lines[0][0]).remark("rejected_by_source", message)
        else:
            block.reading.note(f"events marked {heading[1]} have no origin and no picks")


def _origin(statements: dict[str, list[str]]) -> Row:
    def word(keyword: str, name: str) -> str:
        words = statements.get(keyword, [])
        return dict(pairwise(words)).get(name, "")

    def value(keyword: str, name: str) -> float | None:
        return to_number(word(keyword, name), name)

    def size(keyword: str, name: str) -> float | None:
        """-1 stands for not known."""
        found = value(keyword, name)
        return found if found is not None and found >= 0 else None

    transform = statements.get("TRANSFORM", [])[:1]
    if transform == ["NONE"]:
        raise BadLine(
            "the solution is in grid coordinates (TRANSFORM NONE), not in degrees.",
            "Locate with a geographic TRANS statement.",
        )
    clock = statements.get("GEOGRAPHIC", [])[1:7]
    if len(clock) < 6:
        raise BadLine("the solution has no GEOGRAPHIC line with its origin time.")
    east, north, down = (positive(value("STATISTICS", name)) for name in ("CovXX", "YY", "ZZ"))
    magnitudes = [(value("QUALITY", name), scale) for name, scale in (("Mamp", "ML"), ("Mdur", "Md"))]
    magnitude, scale = next(((m, scale) for m, scale in magnitudes if m is not None and m > -9), (None, None))
    level = word("QML_OriginQuality", "gtLevel")
    return {
        "time": after(minute_us(*clock[:5]), given_number(clock[5], "second")),
        "latitude": required(value("GEOGRAPHIC", "Lat"), "latitude"),
        "longitude": required(value("GEOGRAPHIC", "Long"), "longitude"),
        "depth_km": value("GEOGRAPHIC", "Depth"),
        "magnitude": magnitude,
        "magnitude_type": scale,
        "rms_s": size("QUALITY", "RMS"),
        "n_picks": whole(size("QUALITY", "Nphs"), "Nphs"),
        "n_stations": whole(size("QML_OriginQuality", "usedStaCt"), "usedStaCt"),
        "gap_deg": size("QUALITY", "Gap"),
        "secondary_gap_deg": size("QML_OriginQuality", "secAzGap"),
        "nearest_km": None if transform == ["GLOBAL"] else size("QUALITY", "Dist"),
        "seh_km": major_sigma(east, north, value("STATISTICS", "XY") or 0) if east and north else None,
        "sez_km": down and math.sqrt(down),
        "claimed_gt_level": level if level.startswith("GT") else None,
        "comment": " ".join(statements.get("COMMENT", [])).strip('"') or None,
        "method": "NonLinLoc",
    }


def _read_control(reading: Reading) -> Iterator[Batch]:
    block = Block(reading)
    layers = []
    for number, line in reading.source.lines():
        keyword, *words = line.split() or [""]
        with block.at(number):
            if keyword in ("GTSRCE", "LOCSRCE"):
                _parse_station(block, words)
            elif keyword == "LAYER":
                layers.append((number, _numbers(words, 7)))
            elif keyword == "INCLUDE":
                reading.note(f"the file of INCLUDE {' '.join(words)[:80]} is not read: ingest it too")
    for (number, values), below in zip_longest(layers, layers[1:]):
        with block.at(number):
            _add_layer(block, values, below and below[1][0])
    block.drop_repeated_stations()
    return batches(reading, [block])


def _numbers(words: list[str], count: int) -> list[float]:
    if len(words) < count:
        raise BadLine("the statement lacks some of its values.", "Check that the line is whole.")
    return [given_number(word, "value") for word in words[:count]]


def _parse_station(block: Block, words: list[str]) -> None:
    n_parts = {"LATLON": 0, "LATLONDM": 2, "LATLONDS": 3}.get("".join(words[1:2]))
    if n_parts is None:
        raise BadLine(
            "the station is not given in degrees.", "Write: GTSRCE label LATLON lat lon depth elevation."
        )
    depth_km, elevation_km = _numbers(words[4 + 2 * n_parts :], 2)
    latitude: float | None
    longitude: float | None
    if n_parts:
        latitude = _sexagesimal(words[2 : 3 + n_parts], "NS")
        longitude = _sexagesimal(words[3 + n_parts : 4 + 2 * n_parts], "EW")
    else:
        latitude, longitude = _numbers(words[2:], 2)
    block.add(
        "stations",
        station=unquote(words[0]),
        latitude=latitude,
        longitude=longitude,
        elevation_m=round(1000 * (elevation_km - min(depth_km, 0)), 3),  # A negative depth is a height.
        sensor_depth_m=positive(round(1000 * depth_km, 3)),
    )


def _sexagesimal(words: list[str], hemispheres: str) -> float | None:
    degrees, minutes, *seconds = _numbers(words, len(words) - 1)
    return coordinate(degrees, minutes + sum(seconds) / 60, words[-1], hemispheres)


def _add_layer(block: Block, values: list[float], bottom_km: float | None) -> None:
    top_km, vp, vp_gradient, vs, vs_gradient, rho, rho_gradient = values
    top = {"top_km": top_km, "vp_km_s": vp, "vs_km_s": positive(vs), "rho_g_cm3": positive(rho)}
    if bottom_km is None:
        if vp_gradient or vs_gradient:
            block.reading.note("the last layer is a half-space here: its gradient is left out")
        block.add("models", **top)
        return
    gradients = {"vp_km_s": vp_gradient, "vs_km_s": vs_gradient, "rho_g_cm3": rho_gradient}
    block.add_gradient(bottom_km - top_km, top, {name: rate for name, rate in gradients.items() if top[name]})


FORMATS = (
    Format("nlloc-obs", ("picks",), _is_phase_file, _read_phases),
    Format("nlloc-hyp", ("picks", "bulletin"), _is_solution_file, _read_solutions),
    Format(
        "nlloc-control",
        ("stations", "model"),
        lambda source: any(map(_STATEMENT.match, source.head_lines)),
        _read_control,
    ),
)
