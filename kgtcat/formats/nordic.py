"""SEISAN's Nordic format, old and new (Nordic2), as appendix A of the SEISAN manual defines it."""

import re
from collections.abc import Iterator

from kgtcat.formats.base import Batch, Format, Reading
from kgtcat.formats.blocks import Block, Lines, Row, extra, first_lines, read_events
from kgtcat.formats.columns import (
    BadLine,
    Card,
    after,
    major_sigma,
    minute_us,
    on_nearest_day,
    positive,
    required,
    time_of_day_us,
)
from kgtcat.formats.source import Source

_ORIGIN = re.compile(r" [\d ]{2}\d\d [\d ]\d[\d ]\d[ F][\d ]{4} [\d .]{4}.[LRD]")
_NEW_READING = re.compile(r".{26}[\d ]\d[\d ]\d [-\d ]\d\.\d")
_TIMED = re.compile(r"\d[-\d ]{1,3}\d\.\d+( |$)")
_PHASE_LINES = " 4"
_UNKNOWN_ERROR_KM = 999
_MAGNITUDE_TYPES = {"L": "ML", "l": "ML", "b": "mb", "B": "mB", "s": "Ms", "S": "MS", "C": "Mc"}
_MAGNITUDE_TYPES |= {"W": "Mw", "w": "Mw", "G": "MbLg", "N": "MN", "n": "MN"}
_EVENT_TYPES = {
    "Q": "earthquake",
    "*": "earthquake",
    "E": "explosion",
    "P": "explosion",
    "I": "induced or triggered event",
    "V": "volcanic event",
    "L": "landslide",
    "X": "landslide",
    "S": "acoustic noise",
    "C": "ice quake",
    "G": "ice quake",
    "O": "other event",
}
_AMPLITUDES = ("A", "IA", "IV")


def _line_type(line: str) -> str:
    """Column 80, which an event's first line may leave blank. SEISAN counts columns in bytes."""
    written = line[-1] if len(line) < 80 == len(line.encode()) else line[79:80]
    return written.strip() or ("1" if _ORIGIN.match(line) else " ")


def _is_nordic(source: Source) -> bool:
    return any(_ORIGIN.match(line) and _line_type(line) == "1" for line in first_lines(source))


def _events(source: Source) -> Iterator[Lines]:
    """A blank line ends an event, and so does an origin after readings. A compact file has only origins."""
    is_compact = all(
        _line_type(line) == "1" for line in "\n".join(source.head_lines[:200]).rstrip().split("\n")
    )
    event: Lines = []
    has_readings = False
    for number, line in source.lines():
        line_type = _line_type(line)
        if event and (not line.strip() or (line_type == "1" and (has_readings or is_compact))):
            yield event
            event, has_readings = [], False
        if line.strip():
            event.append((number, line))
            has_readings = has_readings or line_type in _PHASE_LINES
    if event:
        yield event


def _read(reading: Reading) -> Iterator[Batch]:
    return read_events(reading, _events(reading.source), _parse_event)


def _parse_event(block: Block, lines: Lines) -> None:
    if not any(_line_type(line) == "1" or _TIMED.search(line[:40]) for _, line in lines):
        block.reading.note(
            "text that holds no origin and no reading, such as a mail's header, was passed over"
        )
        return
    heading = next((line for _, line in lines if _line_type(line) == "7"), None)
    for number, line in lines:
        card, line_type = Card(line), _line_type(line)
        with block.at(number):
            if line_type == "1":
                _parse_origin(block, card)
            elif line_type in _PHASE_LINES:
                is_new = "NTLO" in heading if heading else _NEW_READING.match(line)
                (_parse_new_reading if is_new else _parse_old_reading)(block, card)
            elif line_type == "I":
                block.source_id = card.text(61, 74)
            elif line_type == "H" and (origin := _origin_of(block, card.text(61, 63))):
                origin.update(_high_accuracy(card))
            elif line_type == "E" and (origin := _origin_of(block, card.text(12, 14))):
                origin.update({} if "gap_deg" in origin else _errors(card))  # Later ones are older.
            elif line.startswith(" LOCALITY:") and (origin := _origin_of(block, None)):
                origin["comment"] = line.rstrip()[10:-1].strip() or None
    block.doubt_distant_picks()


def _origin_of(block: Block, agency: str | None) -> Row | None:
    return next((origin for origin in block.rows["origins"] if agency in (None, origin["author"])), None)


def _time_us(card: Card, last_column: int) -> int:
    line = card.line
    minute = minute_us(line[1:5], line[6:8], line[8:10], line[11:13], line[13:15])
    return after(minute, card.number(17, last_column, "second") or 0)


def _parse_origin(block: Block, card: Card) -> None:
    """The first is the prime one. A later one may only carry more magnitudes."""
    magnitudes = [
        {
            "magnitude": magnitude,
            "magnitude_type": _MAGNITUDE_TYPES.get(card.letter(first + 4), card.text(first + 4, first + 4)),
            "author": card.text(first + 5, first + 7),
        }
        for first in (56, 64, 72)
        if (magnitude := card.number(first, first + 3, "magnitude")) is not None
    ]
    origins = block.rows["origins"]
    origin: Row = {
        "time": _time_us(card, 20),
        "latitude": card.number(24, 30, "latitude"),
        "longitude": card.number(31, 38, "longitude"),
        "author": card.text(46, 48),
    }
    repeats = any(origin.items() <= known.items() for known in origins)
    if not origins or (origin["latitude"] is not None and not repeats):
        code = card.text(23, 23)
        first_magnitude = magnitudes.pop(0) if magnitudes else {}
        block.add(
            "origins",
            **origin,
            preferred=not origins,
            time_precision_s=None if card.text(17, 20) else 60.0,
            depth_km=card.number(39, 43, "depth"),
            depth_fixed=card.letter(44) == "F" or None,
            n_stations=card.integer(49, 51, "number of stations"),
            rms_s=card.number(52, 55, "RMS"),
            magnitude=first_magnitude.get("magnitude"),
            magnitude_type=first_magnitude.get("magnitude_type"),
            event_type=_EVENT_TYPES.get(code or "", code),
            extra=extra(type_certainty="suspected" if code == "P" else None),
        )
        block.agency = origins[0]["author"]
    for other in magnitudes:
        block.add("magnitudes", **other)


def _high_accuracy(card: Card) -> Row:
    values = {
        "time": _time_us(card, 22),
        "latitude": card.number(24, 32, "latitude"),
        "longitude": card.number(34, 43, "longitude"),
        "depth_km": card.number(45, 52, "depth"),
        "rms_s": card.number(54, 59, "RMS"),
    }
    return {name: value for name, value in values.items() if value is not None}


def _errors(card: Card) -> Row:
    north, east, down = (
        error if error and error < _UNKNOWN_ERROR_KM else None
        for error in (card.number(*columns, "error") for columns in ((25, 30), (33, 38), (39, 43)))
    )
    covariance = card.number(44, 55, "covariance") or 0.0
    return {
        "gap_deg": card.number(6, 8, "gap"),
        "seh_km": major_sigma(north**2, east**2, covariance) if north and east else None,
        "sez_km": down,
    }


def _add_reading(block: Block, card: Card, hour_column: int, second: float | None, **values: object) -> None:
    """Past midnight the hour may run on to 24, or start again from 0."""
    clock = card.line[hour_column - 1 : hour_column + 3]
    origin_us, time = block.origin_us(), None
    if clock.strip() or second is not None:
        seconds = required(second, "second")
        time = on_nearest_day(time_of_day_us(clock[:2], clock[2:], seconds), origin_us)
    elif len(card.line) < hour_column or card.letter(1) != " ":
        raise BadLine("this is not a phase line.", "Give a comment the type 3 in column 80.")
    block.add("picks", station=card.text(2, 6), time=time, **values)


def _amplitude(phase: str | None, amplitude: float | None, period_s: float | None) -> Row:
    if amplitude is None:
        return {}
    name = phase.removeprefix("I") if phase and phase.startswith(_AMPLITUDES) else None
    unit = "nm/s" if name and name.startswith("V") else "nm"
    return {
        "amplitude": amplitude,
        "amplitude_unit": unit,
        "amplitude_type": name,
        "period_s": positive(period_s),
    }


def _parse_old_reading(block: Block, card: Card) -> None:
    # A long phase name takes the columns of the weight and the polarity, and the weight moves to column 9.
    is_long = card.letter(9).isdigit() or card.letter(15) not in " 0123456789_"
    phase = card.text(11, 18 if is_long else 14)
    weight_column = 9 if is_long else 15
    _add_reading(
        block,
        card,
        19,
        card.number(23, 29, "second"),
        channel=card.line[6:8].replace(" ", "") or None,
        onset=card.onset(10),
        phase=phase,
        weight_code=card.weight_code(weight_column) if card.letter(weight_column).isdigit() else 0,
        polarity=None if is_long else card.polarity(17),
        duration_s=positive(card.number(30, 33, "coda duration")),
        **_amplitude(phase, card.number(34, 40, "amplitude"), card.number(41, 45, "period")),
    )


def _parse_new_reading(block: Block, card: Card) -> None:
    """What its two parameters mean depends on the phase."""
    phase = card.text(17, 24) or ""
    parameters: Row
    if phase == "END":
        parameters = {"duration_s": positive(card.number(38, 44, "coda duration"))}
    elif phase.startswith("BAZ"):
        back_azimuth, velocity = card.number(38, 44, "back azimuth"), card.number(45, 50, "velocity")
        parameters = {"extra": extra(back_azimuth_deg=back_azimuth, velocity_km_s=velocity)}
    elif phase.startswith(_AMPLITUDES):
        parameters = _amplitude(phase, card.number(38, 44, "amplitude"), card.number(45, 50, "period"))
    else:
        parameters = {"polarity": card.polarity(44)}
    _add_reading(
        block,
        card,
        27,
        card.number(31, 37, "second"),
        channel=card.line[6:9].replace(" ", "") or None,
        network=card.text(11, 12),
        location=card.line[12:14].strip("- ") or None,
        onset=card.onset(16),
        phase=phase or None,
        weight_code=card.weight_code(25),
        **parameters,
    )


FORMATS = (Format("nordic", ("picks", "bulletin"), _is_nordic, _read),)
