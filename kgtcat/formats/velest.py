"""VELEST's event (.cnv), station and model files (Kissling and others 1995, VELEST user's guide)."""

import re
from collections.abc import Iterator
from itertools import chain

from kgtcat.formats.base import Batch, Format, Reading
from kgtcat.formats.blocks import (
    Block,
    Lines,
    batches,
    extra,
    first_lines,
    read_each_line,
    read_events,
    split_events,
)
from kgtcat.formats.columns import (
    BadLine,
    Card,
    after,
    coordinate,
    given_number,
    packed_minute_us,
    to_number,
)
from kgtcat.formats.source import Source

_STARTS_EVENT = re.compile(r"[\d ]\d[\d ]\d[\d ]\d [\d ]{4} ")
_HEADER = re.compile(
    r"(?P<date>[\d ]{6}) (?P<clock>[\d ]{4}) *(?P<second>-?[\d.]+) +(?P<latitude>[\d.]+)(?P<north>[NS])"
    r" *(?P<longitude>[\d.]+)(?P<east>[EW]) *(?P<depth>-?\d*\.\d+|\*+)(?P<rest>.*)"
)
_ONE_PICK = re.compile(r" +(\S+) +([A-Za-z]) +(\d) +(\S+)\s*")
_CELLS = [
    re.compile(rf"(.{{{width}}})([A-Za-z])(\d)([-\d ]{{3}}\.\d\d|[-\d. ]{{5}}\d)") for width in (4, 5, 6)
]
"""Station, phase, weight class and travel time. Some builds widen the station's four columns."""
_PHASES = {"P": "P", "S": "S", "M": "PmP"}
_STATION_FORMAT = re.compile(r"\s*\(\s*a\d\s*,\s*f\d\.\d\s*,\s*a1\s*,.*\)", re.IGNORECASE)
_DESCRIPTOR = re.compile(r"(\d{1,2})x|[aif](\d{1,2})(?:\.(\d))?", re.IGNORECASE)
_LAYER_COUNT = re.compile(r"\s*(\d{1,3})(\s+[^\d\s.-].*|\s*)")
_LAYER = re.compile(r"\s*\d+\.\d*\s+-?\d*\.\d*\s+\d*\.\d*")


def _is_event_file(source: Source) -> bool:
    return any(map(_HEADER.match, first_lines(source)[:1]))


def _read_events(reading: Reading) -> Iterator[Batch]:
    lines = (entry for entry in reading.source.lines() if entry[1].strip() != "9999")
    events = split_events(lines, starts=_STARTS_EVENT.match, ends=lambda line: not line.strip())
    return read_events(reading, events, _parse_event)


def _parse_event(block: Block, lines: Lines) -> None:
    with block.at(lines[0][0]):
        _parse_header(block, lines[0][1])
    for number, line in lines[1:]:
        with block.at(number):
            origin_us = block.origin_us()
            picks = [_pick(origin_us, *cell) for cell in _cells(line.rstrip())]
            for pick in picks:
                block.add("picks", **pick)


def _parse_header(block: Block, line: str) -> None:
    header = _HEADER.match(line)
    if not header:
        raise BadLine(
            "this is not an event line.",
            "After a blank line, write: yymmdd hhmm second latitude(N/S) longitude(E/W) depth magnitude.",
        )
    figures, _, label = header["rest"].partition("EVID:")
    words = figures.split()
    has_quality = len(words) == 3  # VELEST's own output adds the gap and the RMS.
    block.source_id = label.strip() or None
    block.add(
        "origins",
        time=after(
            packed_minute_us(header["date"] + header["clock"]), given_number(header["second"], "second")
        ),
        latitude=coordinate(given_number(header["latitude"], "latitude"), 0, header["north"], "NS"),
        longitude=coordinate(given_number(header["longitude"], "longitude"), 0, header["east"], "WE"),
        depth_km=to_number(header["depth"], "depth"),
        magnitude=to_number(words[0], "magnitude") if words else None,
        gap_deg=to_number(words[1], "gap") if has_quality else None,
        rms_s=to_number(words[2], "RMS") if has_quality else None,
        extra=None if has_quality else extra(rest=" ".join(words[1:]) or None),
    )


def _cells(line: str) -> list[tuple[str, ...]]:
    if one := _ONE_PICK.fullmatch(line):
        return [one.groups()]
    for cell in _CELLS:
        cells = cell.findall(line)
        if sum(map(len, chain.from_iterable(cells))) == len(line):
            return cells
    raise BadLine(
        "the picks are not in cells of 12 columns.",
        "Write each as station (4), phase (1), weight class (1) and travel time (6).",
    )


def _pick(origin_us: int, station: str, phase: str, weight_class: str, travel_time: str) -> dict[str, object]:
    return {
        "station": station.strip() or None,
        "phase": _PHASES.get(phase.upper(), phase),
        "weight_code": int(weight_class),
        "time": after(origin_us, Card(travel_time).given(1, len(travel_time), "travel time", 2)),
    }


def _read_stations(reading: Reading) -> Iterator[Batch]:
    lines = (entry for entry in reading.source.lines() if entry[1].strip())
    number, layout = next(lines, (1, ""))
    fields = _fields(layout)
    if len(fields) < 6:
        remedy = "Begin the file with one such as (a4,f7.4,a1,1x,f8.4,a1,1x,i4,1x,i1,1x,i3,1x,f5.2,2x,f5.2)."
        raise reading.error("the line is not the Fortran format of a station.", remedy, number)

    def parse(block: Block, line: str) -> None:
        card = Card(line)

        def value(index: int, what: str) -> float | None:
            if index >= len(fields):
                return None
            first, last, decimals = fields[index]
            return card.number(first, last, what, decimals)

        north, east = card.letter(fields[2][0]), card.letter(fields[4][0])
        if " " in (north, east):
            raise BadLine("the position lacks its N or S, or its E or W.", "Check it against the first line.")
        block.add(
            "stations",
            station=card.text(*fields[0][:2]),
            latitude=coordinate(value(1, "latitude"), None, north, "NS"),
            longitude=coordinate(value(3, "longitude"), None, east, "WE"),
            elevation_m=value(5, "elevation"),
            extra=extra(p_delay_s=value(8, "P delay") or None, s_delay_s=value(9, "S delay") or None),
        )

    return batches(reading, [read_each_line(reading, lines, parse)])


def _fields(layout: str) -> list[tuple[int, int, int]]:
    """The first and last column and the decimals of each value in a Fortran format."""
    fields, column = [], 0
    for skipped, width, decimals in _DESCRIPTOR.findall(layout.partition(")")[0]):
        if width:
            fields.append((column + 1, column + int(width), int(decimals or 0)))
        column += int(skipped or width)
    return fields


def _is_model(source: Source) -> bool:
    lines = source.head_lines
    return len(lines) > 2 and bool(_LAYER_COUNT.fullmatch(lines[1]) and _LAYER.match(lines[2]))


def _read_model(reading: Reading) -> Iterator[Batch]:
    lines = reading.source.lines()
    _, title = next(lines, (0, ""))
    lines = (entry for entry in lines if entry[1].strip())
    block = Block(reading)
    p_layers, s_layers = _layers(block, lines), _layers(block, lines)
    # P and S may have different interfaces.
    for top_km in sorted(p_layers.keys() | s_layers.keys()) if p_layers else ():
        line, vp_km_s = _layer_at(p_layers, top_km)
        vs_km_s = _layer_at(s_layers, top_km)[1] if s_layers else None
        block.at(line).add(
            "models", top_km=top_km, vp_km_s=vp_km_s, vs_km_s=vs_km_s, provenance=title.strip() or None
        )
    return batches(reading, [block])


def _layers(block: Block, lines: Iterator[tuple[int, str]]) -> dict[float, tuple[int, float]]:
    """The next list of layers: the line and the velocity for each top."""
    first, heading = next(lines, (0, "0"))
    count = _LAYER_COUNT.fullmatch(heading)
    if not count:
        raise block.reading.error(
            "the number of layers is missing.", "Check the count above this list.", first
        )
    layers: dict[float, tuple[int, float]] = {}
    for _ in range(int(count[1])):
        number, line = next(lines, (0, ""))
        words = line.split()
        if len(words) < 2:
            cause = f"fewer layers follow than the {count[1]} announced."
            raise block.reading.error(cause, "Correct the count, and check that the file is whole.", first)
        with block.at(number):
            top_km = given_number(words[1], "depth")
            if layers and top_km <= max(layers):
                raise BadLine(f"the layer at {top_km:g} km is not below the one before it.")
            layers[top_km] = number, given_number(words[0], "velocity")
    return layers


def _layer_at(layers: dict[float, tuple[int, float]], depth_km: float) -> tuple[int, float]:
    return layers[max((top for top in layers if top <= depth_km), default=min(layers))]


FORMATS = (
    Format("velest", ("picks", "bulletin"), _is_event_file, _read_events),
    Format(
        "velest-stations",
        ("stations",),
        lambda source: any(map(_STATION_FORMAT.match, first_lines(source)[:1])),
        _read_stations,
    ),
    Format("velest-model", ("model",), _is_model, _read_model),
)
