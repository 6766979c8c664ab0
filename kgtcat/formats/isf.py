"""Bulletins in IMS1.0 and in the IASPEI Seismic Format that extends it (isc.ac.uk/standards/isf)."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial

from kgtcat.formats.base import Batch, Format, Reading
from kgtcat.formats.blocks import (
    Block,
    Lines,
    Row,
    extra,
    first_lines,
    new_stations,
    read_events,
    split_events,
)
from kgtcat.formats.columns import (
    KM_PER_DEGREE,
    SECOND_US,
    BadLine,
    Card,
    after,
    minute_us,
    on_nearest_day,
    positive,
    time_of_day_us,
)
from kgtcat.formats.source import Source

ELLIPSE_SIGMAS = 2.146
"""The format's errors are at 90 %: this many sigmas for the ellipse."""
DEPTH_SIGMAS = 1.645
EVENT_TYPES = {
    "ke": "earthquake",
    "kr": "rock burst",
    "ki": "induced or triggered event",
    "km": "mining explosion",
    "kh": "chemical explosion",
    "kx": "experimental explosion",
    "kn": "nuclear explosion",
    "ls": "landslide",
}
IN_FULL = "#KGTCAT"
"""Starts a comment that gives, as JSON, the values of the line above that its columns cannot hold."""

_IN_FULL_NAMES = ("station", "network", "phase", "author", "magnitude_type", "event_type")
_DATA_TYPE = re.compile(r"\s*DATA_TYPE\s", re.IGNORECASE)
_BULLETIN = re.compile(r"\s*DATA_TYPE\s+(BULLETIN|EVENT|ORIGIN)\s+(IMS1\.0|ISF)", re.IGNORECASE)
_EVENT = re.compile(r"EVENT\s+(\S+)\s*(.*)", re.IGNORECASE)
_ORIGIN = re.compile(r"\d{4}/")
_HEADINGS = {
    "origins": re.compile(r"\s*Date\s+Time\s+Err\s+RMS", re.IGNORECASE),
    "magnitudes": re.compile(r"Magnitude\s+Err\s+Nsta", re.IGNORECASE),
    "picks": re.compile(r"Sta\s+Dist\s+EvAz\s+Phase", re.IGNORECASE),
    "other": re.compile(r"Year\s+Volume\s|Effects\s+Loctyp\s|Net\s+Chan\s", re.IGNORECASE),
}
_LEVEL = re.compile(r"GT ?(\d+(?:\.\d+)?)\b")


def _is_bulletin(source: Source) -> bool:
    return any(map(_BULLETIN.match, source.head_lines)) or any(
        map(_HEADINGS["origins"].match, first_lines(source)[:5])
    )


def _bulletin_lines(reading: Reading) -> Iterator[tuple[int, str]]:
    """From each message's first event to its STOP, which leaves out the mail around it."""
    in_message = not any(map(_DATA_TYPE.match, reading.source.head_lines))
    in_events = False
    for number, line in reading.source.lines():
        if _DATA_TYPE.match(line) or line.strip().upper() == "STOP":
            in_message, in_events = bool(_BULLETIN.match(line)), False
            if not in_message and _DATA_TYPE.match(line):
                reading.note(f"a section was not read: {line.strip()[:60]}")
            continue
        in_events = in_events or (in_message and bool(_EVENT.match(line) or _ORIGIN.match(line)))
        if in_events:
            yield number, line
    if in_events:
        reading.note("the bulletin does not end with STOP: check that it is whole")


def _read(reading: Reading) -> Iterator[Batch]:
    """In a list of origins without event lines, each origin is an event."""
    has_titles = any(map(_EVENT.match, reading.source.head_lines))
    events = split_events(_bulletin_lines(reading), starts=(_EVENT if has_titles else _ORIGIN).match)
    return read_events(reading, events, partial(_parse_event, set()))


@dataclass
class _Event:
    block: Block
    region: str | None = None
    section: str = "origins"
    heading: str = ""
    """That of the section. It shows which of ISF 2.1's further columns there are, and where."""
    origins: dict[str | None, Row] = field(default_factory=dict)
    """By the bulletin's ids."""
    magnitudes: list[tuple[str | None, Row]] = field(default_factory=list)
    last_row: Row | None = None
    """What a comment refers to."""


def _parse_event(sites: set[tuple[object, ...]], block: Block, lines: Lines) -> None:
    event = _Event(block)
    for number, line in lines:
        with block.at(number):
            _parse_line(event, line)
    block.rows["stations"] = list(new_stations(block.rows["stations"], sites))
    origins = block.rows["origins"]
    if origins:
        prime = next((origin for origin in reversed(origins) if origin.get("preferred")), origins[-1])
        for origin in origins:
            origin["preferred"] = origin is prime
            origin["comment"] = " ".join(filter(None, (event.region, origin.get("comment")))) or None
        block.agency = prime["author"]
    block.doubt_distant_picks()
    block.rows["origins"] = [origin for origin in origins if not origin.pop("dates_picks_only", False)]
    for origin_id, magnitude in event.magnitudes:
        owner = event.origins.get(origin_id) if origin_id else None
        if owner is not None and "magnitude" not in owner:
            owner.update(magnitude=magnitude["magnitude"], magnitude_type=magnitude["magnitude_type"])
        else:
            block.rows["magnitudes"].append(magnitude)


def _parse_line(event: _Event, line: str) -> None:
    if line.lstrip().startswith("("):
        _parse_comment(event, line.strip()[1:].removesuffix(")").strip())
        return
    event.last_row = None
    if title := _EVENT.match(line):
        label, _, in_full = title[2].partition(IN_FULL)
        event.block.source_id = _in_full(in_full).get("event_id", title[1]) if in_full else title[1]
        event.region = label.strip() or None
    elif section := next((name for name, heading in _HEADINGS.items() if heading.match(line)), None):
        event.section, event.heading = section, line
    elif event.section == "origins" or _ORIGIN.match(line):
        event.last_row = event.origins[line[128:139].strip()] = _add_origin(event.block, Card(line))
        if column := event.heading.find("Sgp") + 1:
            event.last_row["secondary_gap_deg"] = Card(line).number(column, column + 3, "secondary gap")
    elif event.section == "magnitudes":
        event.last_row = _magnitude(Card(line)) | {"source_line": event.block.line}
        event.magnitudes.append((line[30:41].strip(), event.last_row))
    elif event.section == "picks":
        event.last_row = _add_pick(event.block, Card(line), event.heading)


def _parse_comment(event: _Event, text: str) -> None:
    row = event.last_row
    if text.startswith("#OrigID"):
        if (origin_id := text.removeprefix("#OrigID").strip()) not in event.origins:
            event.block.remark(
                "unknown_origin_id",
                f"#OrigID {origin_id} names none of this event's origins. Its picks stay with the event: "
                "check that they belong to it.",
            )
    elif row is not None and text.startswith(IN_FULL):
        values = _in_full(text.removeprefix(IN_FULL))
        row.update({name: values[name] for name in _IN_FULL_NAMES if name in values and name in row})
        if "time" in values and "time" in row:
            row["time"] = _iso_us(values["time"])
        if event.section == "picks" and re.fullmatch("[0-9]", values.get("weight_code", "")):
            row["weight_code"] = int(values["weight_code"])
        if "origin" in values and event.section == "origins":
            row["dates_picks_only"] = True
    elif row is not None and event.section == "origins":
        if text.upper().startswith("#PRIME"):
            row["preferred"] = True
        elif not text.startswith(("#", "+")):
            row["comment"] = f"{row.get('comment', '')} ({text})".lstrip()
            if level := _LEVEL.match(text):
                row["claimed_gt_level"] = f"GT{level[1]}"


def _in_full(text: str) -> dict[str, str]:
    try:
        return {name: value for name, value in json.loads(text).items() if isinstance(value, str)}
    except (ValueError, AttributeError, RecursionError):
        raise BadLine(f"the {IN_FULL} comment is not a JSON object.") from None


def _iso_us(text: str) -> int:
    try:
        time = datetime.fromisoformat(text + "+00:00")
    except ValueError:
        raise BadLine(f'"{text[:40]}" is not a time.') from None
    return int(time.replace(microsecond=0).timestamp()) * SECOND_US + time.microsecond


def _add_origin(block: Block, card: Card) -> Row:
    line = card.line
    if not _ORIGIN.match(line):
        raise BadLine("this is not an origin line.", "Begin it with yyyy/mm/dd hh:mm:ss.ss.")
    second, code = card.number(18, 22, "second"), line[115:117].strip().lower()
    nearest_deg = card.number(98, 103, "nearest distance")
    major_km, depth_error_km = card.number(56, 60, "semi-major axis"), card.number(79, 82, "depth error")
    event_type = EVENT_TYPES.get(code) or EVENT_TYPES.get("k" + code[1:]) or code
    return block.add(
        "origins",
        time=after(minute_us(line[:4], line[5:7], line[8:10], line[11:13], line[14:16]), second or 0),
        time_precision_s=60.0 if second is None else None,
        rms_s=card.number(31, 35, "RMS"),
        latitude=card.number(37, 44, "latitude"),
        longitude=card.number(46, 54, "longitude"),
        seh_km=positive(major_km and round(major_km / ELLIPSE_SIGMAS, 4)),
        depth_km=card.number(72, 76, "depth"),
        depth_fixed=card.letter(77) in "fFdD" or None,
        sez_km=positive(depth_error_km and round(depth_error_km / DEPTH_SIGMAS, 4)),
        n_picks=card.integer(84, 87, "number of defining phases"),
        n_stations=card.integer(89, 92, "number of stations"),
        gap_deg=card.number(94, 96, "gap"),
        nearest_km=nearest_deg and round(nearest_deg * KM_PER_DEGREE, 2),
        event_type=None if code in ("", "uk") else event_type,
        author=card.text(119, 127),
        extra=extra(type_code=code if code not in (*EVENT_TYPES, "", "uk") else None),
    )


def _magnitude(card: Card) -> Row:
    return {
        "magnitude_type": card.text(1, 5),
        "magnitude": card.number(7, 10, "magnitude"),
        "n_stations": card.integer(16, 19, "number of stations"),
        "author": card.text(21, 29),
    }


def _add_pick(block: Block, card: Card, heading: str) -> Row:
    line = card.line
    time = None
    if card.text(29, 40):
        if line[30:31] != ":" or line[33:34] != ":":
            raise BadLine(f'"{card.text(29, 40)}" is not a time.', "Write hh:mm:ss.sss from column 29.")
        clock_us = time_of_day_us(line[28:30], line[31:33], card.given(35, 40, "second"))
        time = on_nearest_day(clock_us, block.origin_us())
    elif len(line) < 76:
        raise BadLine("this is not a phase line.", "Put a comment in brackets; check that the file is whole.")
    card.number(7, 12, "distance")  # A code too long for its columns would run into it.
    amplitude = card.number(84, 92, "amplitude")
    pick = block.add(
        "picks",
        station=card.text(1, 6),
        network=None,
        phase=card.text(20, 27),
        time=time,
        amplitude=amplitude,
        amplitude_unit=None if amplitude is None else "nm",
        period_s=card.number(94, 98, "period"),
        polarity=card.polarity(101),
        onset=card.onset(102),
    )
    if "Deploy" in heading:
        pick.update(_sensor(line, heading))
    if "Elev" in heading:
        _add_station(block, card, pick)
    return pick


def _add_station(block: Block, card: Card, pick: Row) -> None:
    """ISF 2.1 ends each phase line with its station's position. Zeros stand for one that is not known."""
    latitude, longitude = (
        card.number(167, 174, "station latitude"),
        card.number(176, 184, "station longitude"),
    )
    if latitude or longitude:
        block.add(
            "stations",
            **{name: pick.get(name) for name in ("network", "station", "location")},
            latitude=latitude,
            longitude=longitude,
            elevation_m=card.number(186, 192, "station elevation"),
            sensor_depth_m=positive(card.number(194, 199, "sensor depth")),
        )


def _sensor(line: str, heading: str) -> Row:
    """A deployment is a network only among FDSN's, and IR there is the registry of all stations."""

    def under(title: str, width: int) -> str | None:
        start = heading.find(title)
        return (line[start : start + width + 1].strip("-? ") or None) if start > 0 else None

    deployment = under("Deploy", 8)
    return {
        "network": deployment if under("Agy", 5) == "FDSN" and deployment != "IR" else None,
        "location": under("Ln", 2),
        "channel": under("PCh", 3),
    }


FORMATS = (Format("isf", ("picks", "bulletin", "stations"), _is_bulletin, _read),)
