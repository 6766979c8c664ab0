"""HYPO71's input deck and SEISAN's STATION0.HYP, which grew from it, or a deck's stations or model alone.

A deck holds settings, stations, a blank line, layers, a blank line, a control card, and then
phase cards (HYPO71) or an agency's code (SEISAN).
"""

import re
from collections.abc import Iterator
from itertools import dropwhile, takewhile

from kgtcat.formats.base import Batch, Format, Reading
from kgtcat.formats.blocks import Block, Lines, batches, extra, first_lines, mostly, read_each_line
from kgtcat.formats.columns import BadLine, Card, coordinate, given_number, positive, to_number
from kgtcat.formats.hypo71 import read_cards
from kgtcat.formats.hypoellipse import station_code
from kgtcat.formats.source import Source

_SETTINGS = ("HEAD", "RESET")
_STATION = re.compile(
    r".[\w *][\w .-]{4}[\d ]\d([\d. ]{5}[NS][\d ]{2}\d[\d. ]{5}|[\d ]{2}\.\d\d [\d ]{5}\.\d\d)([EW ]|$)"
)
_THOUSANDTHS = re.compile(r".{8}[1-5]\d{4}|.{17}[1-5]\d{4}")
_LAYER = re.compile(r"[\d ]{3}\.[\d ]{3}[-\d ]{3}\.[\d ]{0,3}\s*")


def _is_deck(source: Source) -> bool:
    lines = [line for line in first_lines(source, _SETTINGS) if line.strip() != "1"]
    has_settings = any(line.startswith("RESET TEST(") for line in first_lines(source))
    return mostly(lines[:1] if has_settings else lines[:5], _STATION.match)


def _section(lines: Iterator[tuple[int, str]]) -> Lines:
    """The next lines that are not blank, up to one that is."""
    return list(
        takewhile(lambda entry: entry[1].strip(), dropwhile(lambda entry: not entry[1].strip(), lines))
    )


def _read_deck(reading: Reading) -> Iterator[Batch]:
    lines = reading.source.lines()
    # HYPO71 has a card between the settings and the stations: blank, or 1 for its variable first layer.
    cards = dropwhile(lambda entry: entry[1].startswith(_SETTINGS) or entry[1].strip() in ("", "1"), lines)
    stations, layers = _section(cards), _section(cards)
    while layers and _STATION.match(layers[0][1]):
        stations, layers = stations + layers, _section(cards)
    # SEISAN's high-accuracy minutes have three decimals and no point, where HYPO71 implies two.
    is_seisan = reading.source.name.upper().endswith(".HYP")
    decimals = 3 if is_seisan or any(_THOUSANDTHS.match(line) for _, line in stations) else 2
    block = read_each_line(reading, stations, lambda block, line: _parse_station(block, Card(line), decimals))
    block.drop_repeated_stations()
    vp_vs = None
    for number, line in cards:
        if line.strip():
            with block.at(number):
                vp_vs = positive(Card(line).number(16, 20, "Vp/Vs", 2))
            break
    _add_layers(block, layers, vp_vs)
    yield from batches(reading, [block])
    yield from read_cards(reading, dropwhile(lambda entry: len(entry[1].split()) <= 1, cards))  # The agency.


def _parse_station(block: Block, card: Card, decimals: int) -> None:
    if not card.text(15, 22):
        raise BadLine("the station card has no longitude.", "Check that the file is whole.")
    elevation_m = card.number(24, 27, "elevation")
    if elevation_m and card.letter(1) == "-":  # SEISAN's way to go below -999 m.
        elevation_m = -abs(elevation_m)
    if card.letter(23) == " ":
        block.reading.note("longitudes without a letter taken as W")
    block.add(
        "stations",
        station=station_code(card.line[1:6].lstrip("*")) or None,
        latitude=coordinate(
            card.number(7, 8, "latitude"), card.number(9, 13, "latitude", decimals), card.letter(14), "NS"
        ),
        longitude=coordinate(
            card.number(15, 17, "longitude"),
            card.number(18, 22, "longitude", decimals),
            card.letter(23),
            "WE",
        ),
        elevation_m=elevation_m,
        extra=extra(p_delay_s=card.number(28, 33, "delay", 2) or None),
    )


def _add_layers(block: Block, layers: Lines, vp_vs: float | None) -> None:
    """Vp and depth; SEISAN may add Vs, and N for the Moho or B for the Conrad."""
    for number, line in layers:
        words = line.partition("!")[0].split()  # Depths are often typed past their seven columns.
        values = [word.rstrip("NB") for word in words if word not in ("N", "B")] + [""] * 3
        with block.at(number):
            vp_km_s = given_number(values[0], "P velocity")
            vs_km_s = positive(to_number(values[2], "S velocity"))
            block.add(
                "models",
                vp_km_s=vp_km_s,
                top_km=to_number(values[1], "depth") or 0.0,
                vs_km_s=vs_km_s or (vp_km_s / vp_vs if vp_vs else None),
                is_moho=any(word.endswith("N") for word in words) or None,
            )


def _is_model(source: Source) -> bool:
    lines = first_lines(source)
    if len(lines) < 2 or not all(map(_LAYER.fullmatch, lines)):
        return False
    return not lines[0][7:].strip("0. ")  # Velocity first, then a depth that starts at 0.


def _read_model(reading: Reading) -> Iterator[Batch]:
    block = Block(reading)
    _add_layers(block, [entry for entry in reading.source.lines() if entry[1].strip()], vp_vs=None)
    return batches(reading, [block])


FORMATS = (
    Format("hypo71-deck", ("stations", "model", "picks"), _is_deck, _read_deck),
    Format("hypo71-model", ("model",), _is_model, _read_model),
)
