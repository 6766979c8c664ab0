"""Hypoinverse's Y2000 archive, summary, station and layer files (Klein, USGS Open-File Report 02-171)."""

import re
from collections.abc import Iterator

from kgtcat.formats.base import Batch, Format, Reading
from kgtcat.formats.blocks import (
    Block,
    Lines,
    batches,
    extra,
    first_lines,
    mostly,
    read_each_line,
    read_events,
    split_events,
)
from kgtcat.formats.columns import (
    BadLine,
    Card,
    after,
    coordinate,
    packed_minute_us,
    positive,
)
from kgtcat.formats.hypoellipse import is_summary_card
from kgtcat.formats.source import Source

MAGNITUDE_TYPES = {"L": "ML", "W": "Mw", "D": "Md", "E": "Md", "Z": "Md", "X": "Mx", "A": "Mx", "B": "mb"}

_MINUTE = r"[12]\d{3}[01 ]\d[0-3 ]\d[\d ]{4}"
_HEADER = re.compile(rf"{_MINUTE}([-\d ]{{4}}([\d ]{{2}}[NS ][\d ]{{7}}[EW ]|\s*$)|\s*$)")
_PHASE = re.compile(rf"\w[\w .-]{{4}}[\w -]{{2}} .{{8}}[\d ]{_MINUTE}")
_STATION = re.compile(r"[\w .-]{5} [\w -]{2} .{4} .[\d ]\d [\d. ]{7}[NS ][\d ]{2}\d [\d. ]{6}")
_OLD_STATION = re.compile(r"[\w .-]{4}.[\d ]\d [\d ]\d\.\d\d[NS ][\d ]{2}\d [\d ]\d\.\d\d([EW ]|$)")
_LAYER = re.compile(r"[\d ]\d\.\d[\d ][\d ]{1,3}\.[\d ]{0,3}\s*")
_EVENT_TYPES = {"Q": "quarry blast", "B": "explosion", "N": "nuclear explosion"}
_AMPLITUDE_UNITS = {0: "mm peak to peak", 1: "mm", 2: "counts"}
_SHADOW = "$"


def _is_archive(source: Source) -> bool:
    lines = [line for line in first_lines(source, _SHADOW) if line[:4].strip()]
    return mostly(
        lines, lambda line: _PHASE.match(line) or (_HEADER.match(line) and not is_summary_card(line))
    )


def _is_header(line: str) -> bool:
    """Also one whose date is garbled, since a station's code is never followed by digits up to column 8."""
    return line[:4].isdigit() and line[7:8].strip() != "" and not _PHASE.match(line)


def _read_archive(reading: Reading) -> Iterator[Batch]:
    lines = (entry for entry in reading.source.lines() if not entry[1].startswith(_SHADOW))
    events = split_events(lines, starts=_is_header, ends=lambda line: not line[:4].strip())
    return read_events(reading, events, _parse_event)


def _parse_event(block: Block, lines: Lines) -> None:
    for number, line in lines:
        card = Card(line)
        with block.at(number):
            if _is_header(line):
                _parse_header(block, card)
            elif line[:4].strip():
                _parse_phases(block, card)
            elif _PHASE.match("CODE" + line[4:]):
                raise BadLine("the phase line has no station in columns 1-5.", "Fill it in.")
            else:
                block.source_id = card.text(63, 72) or block.source_id
    if not block.rows["origins"]:
        block.refuse_joined_events()


def _parse_header(block: Block, card: Card) -> None:
    block.source_id = card.text(137, 146)
    minute = packed_minute_us(card.line[:12].ljust(12))
    if not card.line[12:36].strip("0 "):  # The header of an event that is yet to be located.
        return
    is_located = bool(card.line[16:31].strip("0 "))
    reported_km, below_sea_km = card.number(32, 36, "depth", 2), card.number(175, 179, "geoid depth", 2)
    if below_sea_km not in (None, reported_km):
        block.reading.note("depths are those below sea level (columns 175-179), not below the model's top")
    if is_located and card.letter(27) == " ":
        block.reading.note("longitudes without a letter taken as W")
    magnitudes = _magnitudes(card)
    origin = block.add(
        "origins",
        time=after(minute, card.number(13, 16, "second", 2) or 0),
        event_type=_EVENT_TYPES.get(card.letter(81)),
        method="Hypoinverse",
        comment=card.text(74, 76),
        **(magnitudes[0] if magnitudes else {}),
    )
    for magnitude in magnitudes[1:]:
        block.add("magnitudes", **magnitude)
    if is_located:
        origin.update(
            _solution(card),
            depth_km=reported_km if below_sea_km is None else below_sea_km,
            extra=extra(model_depth_km=None if below_sea_km in (None, reported_km) else reported_km),
        )


def _solution(card: Card) -> dict[str, float | None]:
    return {
        "latitude": coordinate(
            card.number(17, 18, "latitude"), card.number(20, 23, "latitude", 2), card.letter(19), "NS"
        ),
        "longitude": coordinate(
            card.number(24, 26, "longitude"), card.number(28, 31, "longitude", 2), card.letter(27), "WE"
        ),
        "depth_fixed": card.letter(82) in "-XO" or None,
        "n_picks": card.integer(40, 42, "number of readings"),
        "gap_deg": card.number(43, 45, "gap"),
        "nearest_km": card.number(46, 48, "nearest distance"),
        "rms_s": card.number(49, 52, "RMS", 2),
        "seh_km": positive(card.number(86, 89, "horizontal error", 2)),
        "sez_km": positive(card.number(90, 93, "vertical error", 2)),
    }


def _magnitudes(card: Card) -> list[dict[str, float | str | None]]:
    """The preferred one first. A magnitude of 0 stands for none."""
    columns = (
        (148, 147, " "),
        (124, 123, " "),
        (71, 118, "D"),
        (37, 122, "X"),
        (131, 130, "X"),
        (156, 155, "D"),
    )
    found: list[dict[str, float | str | None]] = []
    for first, label_column, default_label in columns:
        label = card.letter(label_column).strip() or default_label
        magnitude: dict[str, float | str | None] = {
            "magnitude": card.number(first, first + 2, "magnitude", 2),
            "magnitude_type": MAGNITUDE_TYPES.get(label, label.strip() or None),
        }
        if magnitude["magnitude"] and magnitude not in found:
            found.append(magnitude)
    return found


def _parse_phases(block: Block, card: Card) -> None:
    if len(card.line) < 29:
        raise BadLine("the line is too short for a phase line.", "Check that the file is whole.")
    minute = packed_minute_us(card.line[17:29])
    p_second, s_second = card.number(30, 34, "P second", 2), card.number(42, 46, "S second", 2)
    amplitude = positive(card.number(55, 61, "amplitude", 2))
    sensor = {
        "station": card.text(1, 5),
        "network": card.text(6, 7),
        "channel": card.text(10, 12) or card.text(9, 9),
        "location": card.line[111:113].strip("- ") or None,
    }
    measures = {
        "amplitude": amplitude,
        "amplitude_unit": amplitude and _AMPLITUDE_UNITS.get(card.integer(62, 63, "amplitude unit") or 0),
        "period_s": positive(card.number(84, 86, "period", 2)),
        "duration_s": positive(card.number(88, 91, "coda duration")),
    }
    picks = []
    # As in the program, a time counts only with its remark: without one, 60.00 or -99.99 may be padding.
    if p_second is not None and card.text(14, 15):
        is_filler = card.line[13:16] == " P " and card.weight_code(17) >= 4 and card.line[31:34] == "999"
        picks.append(
            {
                "phase": "P",
                "time": None if is_filler else after(minute, p_second),
                "weight_code": card.weight_code(17),
                "onset": card.onset(14),
                "polarity": card.polarity(16),
            }
        )
    if s_second is not None and card.text(47, 48):
        picks.append(
            {
                "phase": "S",
                "time": after(minute, s_second),
                "weight_code": card.weight_code(50),
                "onset": card.onset(47),
            }
        )
    if not picks:
        block.reading.note("lines with only an amplitude or a duration, and no P or S remark, hold no pick")
    for pick in picks:
        block.add("picks", **sensor, **pick, **measures)
        measures = {}


def _is_station_file(source: Source) -> bool:
    return mostly(first_lines(source), lambda line: _STATION.match(line) or _OLD_STATION.match(line))


def _read_stations(reading: Reading) -> Iterator[Batch]:
    is_old = mostly(first_lines(reading.source), _OLD_STATION.match)
    parse = _parse_old_station if is_old else _parse_station
    block = read_each_line(reading, reading.source.lines(), lambda block, line: parse(block, Card(line)))
    block.drop_repeated_stations()
    return batches(reading, [block])


def _parse_station(block: Block, card: Card) -> None:
    elevation_m = card.number(39, 42, "elevation")
    block.add(
        "stations",
        station=card.text(1, 5),
        network=card.text(7, 8),
        location=card.line[80:82].strip("- ") or None,
        latitude=coordinate(
            card.given(16, 17, "latitude"), card.number(19, 25, "latitude", 4), card.letter(26), "NS"
        ),
        longitude=_longitude(
            block, card.given(27, 29, "longitude"), card.given(31, 37, "longitude", 4), card.letter(38)
        ),
        elevation_m=-abs(elevation_m) if elevation_m and card.letter(86) == "-" else elevation_m,
    )


def _parse_old_station(block: Block, card: Card) -> None:
    block.add(
        "stations",
        station=card.text(1, 4),
        network=card.text(67, 68),
        location=card.line[72:74].strip("- ") or None,
        latitude=coordinate(
            card.given(6, 7, "latitude"), card.number(9, 13, "latitude", 2), card.letter(14), "NS"
        ),
        longitude=_longitude(
            block, card.given(15, 17, "longitude"), card.given(19, 23, "longitude", 2), card.letter(24)
        ),
        elevation_m=card.number(25, 28, "elevation"),
    )


def _longitude(block: Block, degrees: float, minutes: float, letter: str) -> float | None:
    if letter == " ":
        block.reading.note("longitudes without a letter taken as W")
    return coordinate(degrees, minutes, letter, "WE")


def _is_model(source: Source) -> bool:
    lines = [line for line in source.head_lines[1:] if line.strip()]
    return (
        mostly(lines, _LAYER.fullmatch)
        and not lines[0][5:].strip("0. ")
        and not _LAYER.fullmatch(source.head_lines[0])
    )


def _read_model(reading: Reading) -> Iterator[Batch]:
    lines = reading.source.lines()
    _, title = next(lines, (0, ""))

    def parse(block: Block, line: str) -> None:
        card = Card(line)
        vp_km_s, top_km = card.given(1, 5, "velocity", 2), card.given(6, len(line.rstrip()), "depth", 2)
        block.add("models", vp_km_s=vp_km_s, top_km=top_km, provenance=title.strip() or None)

    reading.note("velocities taken as those of P, and the model's top as sea level")
    return batches(reading, [read_each_line(reading, lines, parse)])


FORMATS = (
    Format("hypoinverse", ("picks", "bulletin"), _is_archive, _read_archive),
    Format("hypoinverse-stations", ("stations",), _is_station_file, _read_stations),
    Format("hypoinverse-model", ("model",), _is_model, _read_model),
)
