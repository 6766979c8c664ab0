"""Phase and summary cards of HYPO71 and HYPOELLIPSE, and the archives that join the two.

Lee and Lahr (1975), USGS Open-File Report 75-311; Lahr (1999), Open-File Report 99-23.
"""

import re
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

from kgtcat.formats.base import Batch, Format, Reading
from kgtcat.formats.blocks import Block, Lines, extra, first_lines, mostly, read_events, split_events
from kgtcat.formats.columns import (
    BadLine,
    Card,
    after,
    coordinate,
    packed_minute_us,
    positive,
)
from kgtcat.formats.hypoellipse import COMMENTS, is_summary_card, parse_summary_card, station_code
from kgtcat.formats.hypoinverse import MAGNITUDE_TYPES
from kgtcat.formats.source import Source

_PHASE_CARD = re.compile(
    r"(?! {4})[\w .-]{4}[A-Za-z ?][A-Za-z ].[\d ].[\d ]\d[01 ]\d[0-3 ]\d[\d ]{4}([-\d. ]|$)"
)
_SUMMARY = re.compile(r"(\d\d)?[\d ]\d[01 ]\d[0-3 ]\d [\d ]{4}[-\d ]{3}\.\d\d[\d ]{3}[-NS ][\d ]{2}\.\d\d")
_SUMMARY_TITLE = re.compile(r"\s*DATE\s+ORIGIN\s+LAT")
_LONG_NAME = re.compile(
    r"(?P<fifth>[A-Z\d ])((?P<channel>[A-Z]{2}[A-Z\d])(?P<network>\w\w)?(?P<location>..)?)?"
)
_OLD_HYPOINVERSE = re.compile(r"[\d ]\d[01 ]\d[0-3 ]\d[\d ]{9}\d[NS ][\d ]{6}\d[EW ][\d ]{3}\d[-\d ]{4}\d")
_S_MINUS_P = 9


def _is_summary(line: str) -> bool:
    return is_summary_card(line) or bool(_SUMMARY.match(line))


def _is_terminator(line: str) -> bool:
    return not line[:4].strip()


def _is_card_file(source: Source) -> bool:
    lines = [line for line in first_lines(source, COMMENTS) if not _is_terminator(line)]
    lines = [line for line in lines if not _SUMMARY_TITLE.match(line)]
    return mostly(lines, lambda line: _PHASE_CARD.match(line) or _is_summary(line))


def _starts_event(line: str) -> bool:
    """A summary card does, unless a backslash marks it as an earlier solution of the same event."""
    return _is_summary(line) and "\\" not in line[80:83]


def read_cards(reading: Reading, lines: Iterable[tuple[int, str]]) -> Iterator[Batch]:
    cards = (entry for entry in lines if not entry[1].startswith(COMMENTS))
    cards = (entry for entry in cards if not _SUMMARY_TITLE.match(entry[1]))
    events = split_events(cards, starts=_starts_event, ends=_is_terminator)
    return read_events(reading, events, partial(_parse_event, _hemispheres(reading.source)))


def _hemispheres(source: Source) -> tuple[str, str]:
    """HYPO71 names them once, in the title of its summary cards."""
    title = next(filter(_SUMMARY_TITLE.match, first_lines(source)), "")
    return "SN" if "LAT S" in title else "NS", "EW" if "LONG E" in title else "WE" if title else ""


def _parse_event(hemispheres: tuple[str, str], block: Block, lines: Lines) -> None:
    for number, line in lines:
        with block.at(number):
            if is_summary_card(line):
                parse_summary_card(block, line)
            elif summary := _SUMMARY.match(line):
                _parse_summary(block, line, summary[1] or "", hemispheres)
            elif _is_terminator(line):
                _parse_terminator(block, line)
            elif _OLD_HYPOINVERSE.match(line):
                raise block.reading.error(
                    "this heads an event in Hypoinverse's archive of before 2000, which is not read: "
                    "its phase cards look like HYPO71's, but their later columns mean other things.",
                    "Convert the file to the Y2000 archive format, with four-digit years.",
                    number,
                )
            else:
                _parse_phase_card(block, Card(line))
    block.refuse_joined_events()


def _parse_terminator(block: Block, line: str) -> None:
    if _PHASE_CARD.match("CODE" + line[4:]) and line[9:15].strip():
        raise BadLine("the phase card has no station in columns 1-4.", "Fill it in.")
    if line[62:72].strip().isdigit():  # Where Hypoinverse puts the event's id.
        block.source_id = line[62:72].strip()


def _parse_phase_card(block: Block, card: Card) -> None:
    if len(card.line) < 19:
        raise BadLine("the line is too short for a phase card.", "Check that the file is whole.")
    minute = after(packed_minute_us(card.line[9:19]), card.number(66, 70, "clock correction", 2) or 0)
    p_second, s_second = card.number(20, 24, "P second", 2), card.number(32, 36, "S second", 2)
    p_code, s_code = card.weight_code(8), card.weight_code(40)
    sensor = _sensor(card)
    amplitude = positive(abs(card.number(44, 47, "amplitude") or 0))
    measures = {
        "amplitude": amplitude and amplitude * (10_000 if "-" in card.line[43:47] else 1),
        "period_s": positive(card.number(48, 50, "period", 2)),
        "duration_s": positive(card.number(71, 75, "coda duration")) if card.line[70:71] < "A" else None,
    }
    # A second of 0.00 is a time where the card has a remark for it, and padding where it has none.
    has_p = p_second is not None and bool(p_second or card.text(5, 6))
    has_s = s_second is not None and bool(s_second or card.text(37, 38))
    if has_p and p_second is not None:
        first_motion = {"onset": card.onset(5), "polarity": card.polarity(7)}
        time = after(minute, p_second)
        block.add("picks", phase="P", time=time, weight_code=p_code, **sensor, **first_motion, **measures)
    if has_s and s_second is not None:
        pick = block.add("picks", phase="S", time=after(minute, s_second), weight_code=s_code, **sensor)
        pick |= {"onset": card.onset(37)} | ({} if has_p else measures)
        if has_p and p_code == _S_MINUS_P:
            pick |= {"weight_code": _S_MINUS_P, "extra": extra(s_weight_code=s_code)}
            block.remark(
                "untimed_station",
                f"{sensor['station']} has P weight code 9, which trusts only its S-P interval. "
                "Neither pick is used to locate.",
            )
    if not has_p and not has_s:
        block.reading.note("cards with neither a P nor an S time hold no pick")


def _sensor(card: Card) -> dict[str, Any]:
    """Hypoinverse continues the name from column 78, where a HYPOELLIPSE archive has residuals."""
    component = card.letter(6).upper()
    sensor = {"station": station_code(card.line[:4]), "channel": component if component in "ZNE" else None}
    if name := _LONG_NAME.fullmatch(card.line[77:].rstrip()):
        sensor["station"] = station_code(card.line[:4] + name["fifth"])
        sensor["channel"] = name["channel"] or sensor["channel"]
        sensor |= {"network": name["network"], "location": (name["location"] or "").strip("- ") or None}
    return sensor


def _parse_summary(block: Block, line: str, century: str, hemispheres: tuple[str, str]) -> None:
    """With a century, the card is the HYPO71-like one of Hypoinverse, which goes on to give an id."""
    card = Card(line[len(century) :])
    north, east = card.letter(21).strip("-"), card.letter(31).strip("-")
    if not east.strip() and not hemispheres[1] and not century:
        raise BadLine(
            "nothing says whether the longitude is east or west.",
            "Put E or W in column 31, or begin with HYPO71's title line (DATE ORIGIN LAT N LONG E).",
        )
    if century:
        block.source_id = card.text(82, 91)
    block.add(
        "origins",
        time=after(packed_minute_us(century + card.line[:6] + card.line[7:11]), card.given(12, 17, "second")),
        latitude=coordinate(
            card.number(18, 20, "latitude"), card.number(22, 26, "latitude", 2), north, hemispheres[0]
        ),
        longitude=coordinate(
            card.number(27, 30, "longitude"),
            card.number(32, 36, "longitude", 2),
            east,
            hemispheres[1] or "WE",
        ),
        depth_km=card.number(37, 43, "depth", 2),
        depth_fixed=True if card.letter(44) == "*" or (century and card.letter(81) == "-") else None,
        magnitude=card.number(46, 50, "magnitude", 2),
        magnitude_type=MAGNITUDE_TYPES.get(card.letter(45)),
        n_picks=card.integer(51, 53, "number of readings"),
        gap_deg=card.number(54, 57, "gap"),
        nearest_km=card.number(58, 62, "nearest distance", 1),
        rms_s=card.number(63, 67, "RMS", 2),
        seh_km=positive(card.number(68, 72, "horizontal error", 1)),
        sez_km=positive(card.number(73, 77, "vertical error", 1)),
        method="Hypoinverse" if century else "HYPO71",
    )


FORMATS = (
    Format(
        "hypo71",
        ("picks", "bulletin"),
        _is_card_file,
        lambda reading: read_cards(reading, reading.source.lines()),
    ),
)
