"""hypoDD's phase, station and relocation files (Waldhauser 2001, USGS Open-File Report 01-113)."""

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
from kgtcat.formats.columns import BadLine, after, given_number, minute_us, positive, to_number
from kgtcat.formats.source import Source

WEIGHTS = (1.0, 0.5, 0.2, 0.1, 0.0)
"""The weight of each weight code."""

_HEADER = re.compile(r"\s*#\s*\d{2,4}(\s+\d{1,2}){4}(\s+\S+){4}")
_DEGREES = r"[-+]?\d{1,3}\.\d*"
_STATION = re.compile(
    rf"\s*(\w{{1,2}}\s+)?[\d_.-]*[A-Za-z][\w.-]*\s+{_DEGREES}\s+{_DEGREES}(\s+[-+]?[\d.]+)?\s*", re.ASCII
)
_LONGITUDE_FIRST = re.compile(r"\b(lon\w*|x)\W+(lat\w*|y)\b", re.IGNORECASE)
_RELOCATION = re.compile(rf"\s*\d+\s+{_DEGREES}\s+{_DEGREES}(\s+[-\d.*]+){{7}}\s+\d{{4}}(\s+\d\d?){{4}}\s")


def _is_phase_file(source: Source) -> bool:
    return any(map(_HEADER.match, first_lines(source)[:10]))


def _read_phases(reading: Reading) -> Iterator[Batch]:
    events = split_events(reading.source.lines(), starts=lambda line: line.lstrip().startswith("#"))
    return read_events(reading, events, _parse_event)


def _parse_event(block: Block, lines: Lines) -> None:
    origin_us = None
    for number, line in lines:
        with block.at(number):
            if not line.lstrip().startswith("#"):
                _parse_pick(block, line.split(), origin_us or block.origin_us())
            elif len(lines) > 1 or line.lstrip("# \t")[:1].isdigit():  # Else it is a comment.
                _parse_header(block, line.lstrip()[1:].split())
                origin_us = block.origin_us()


def _parse_header(block: Block, words: list[str]) -> None:
    if len(words) < 14:
        raise BadLine(
            f"the event line has {len(words)} values, not 14.",
            "Write: # year month day hour minute second latitude longitude depth magnitude EH EZ RMS id.",
        )
    block.source_id = words[13]
    block.add(
        "origins",
        time=after(minute_us(*words[:5]), given_number(words[5], "second")),
        latitude=to_number(words[6], "latitude"),
        longitude=to_number(words[7], "longitude"),
        depth_km=to_number(words[8], "depth"),
        magnitude=_magnitude(words[9]),
        seh_km=positive(to_number(words[10], "horizontal error")),
        sez_km=positive(to_number(words[11], "vertical error")),
        rms_s=positive(to_number(words[12], "RMS")),
        comment=" ".join(words[14:]) or None,
    )


def _magnitude(word: str) -> float | None:
    magnitude = to_number(word, "magnitude")
    return magnitude if magnitude is not None and magnitude > -9 else None


def _parse_pick(block: Block, words: list[str], origin_us: int) -> None:
    if len(words) < 4:
        raise BadLine(f"the pick has {len(words)} values, not 4.", "Write: station travel-time weight phase.")
    weight = given_number(words[2], "weight")
    size = abs(weight)  # A minus sign only tells ph2dt to keep the pick.
    code = 0 if size >= 0.75 else 1 if size >= 0.35 else 2 if size >= 0.15 else 3 if size > 0 else 4
    rest = " ".join(words[4:]) or None
    block.add(
        "picks",
        station=words[0],
        time=after(origin_us, given_number(words[1], "travel time")),
        weight_code=code,
        phase=words[3],
        extra=extra(weight=weight, rest=rest) if rest or weight != WEIGHTS[code] else None,
    )


def _is_station_file(source: Source) -> bool:
    lines = first_lines(source, comment="#")
    # Under a header of its own a table may hold other columns, or these in another order.
    return mostly(lines, _STATION.fullmatch) and bool(re.search(r"\d\.\d", lines[0]))


def _read_stations(reading: Reading) -> Iterator[Batch]:
    reading.note("columns taken as [network] station latitude longitude [elevation in m]")
    return batches(reading, [read_each_line(reading, reading.source.lines(), _parse_station)])


def _parse_station(block: Block, line: str) -> None:
    words = line.split()
    if words[0].startswith("#"):
        if _LONGITUDE_FIRST.search(line):
            cause = "this comment puts the longitude first, and such a list has the latitude first."
            raise block.reading.error(cause, "Make it a header: station longitude latitude.", block.line)
        return
    network = words.pop(0) if len(words) > 3 and len(words[0]) <= 2 and "." not in words[1] else None
    if len(words) not in (3, 4):
        raise BadLine(
            f"the station has {len(words)} values.", "Write: station latitude longitude [elevation]."
        )
    block.add(
        "stations",
        network=network,
        station=words[0],
        latitude=to_number(words[1], "latitude"),
        longitude=to_number(words[2], "longitude"),
        elevation_m=to_number(words[3], "elevation") if len(words) == 4 else None,
    )


def _read_relocations(reading: Reading) -> Iterator[Batch]:
    reading.note("hypoDD's errors are relative to the cluster, so they are not taken as those of an origin")
    events = split_events(reading.source.lines(), starts=bool)
    return read_events(reading, events, _parse_relocation)


def _parse_relocation(block: Block, lines: Lines) -> None:
    number, line = lines[0]
    words = line.split()
    with block.at(number):
        if len(words) not in (18, 24):
            raise BadLine(
                f"the line has {len(words)} values, not the 18 of a .loc or the 24 of a .reloc file."
            )
        block.source_id = words[0]
        block.add(
            "origins",
            time=after(minute_us(*words[10:15]), given_number(words[15], "second")),
            latitude=to_number(words[1], "latitude"),
            longitude=to_number(words[2], "longitude"),
            depth_km=to_number(words[3], "depth"),
            magnitude=_magnitude(words[16]),
            method="hypoDD" if len(words) == 24 else None,
            extra=extra(cluster=words[-1], relative_errors_m=" ".join(words[7:10])),
        )


FORMATS = (
    Format("hypodd", ("picks", "bulletin"), _is_phase_file, _read_phases),
    Format("hypodd-stations", ("stations",), _is_station_file, _read_stations),
    Format(
        "hypodd-reloc",
        ("bulletin",),
        lambda source: mostly(first_lines(source), _RELOCATION.match),
        _read_relocations,
    ),
)
