"""HYPOELLIPSE's station lists, velocity models and summary cards (Lahr 1999, USGS Open-File Report 99-23).

Its phase cards are HYPO71's.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from kgtcat.formats.base import Batch, Format, Reading
from kgtcat.formats.blocks import Block, Row, batches, first_lines, mostly
from kgtcat.formats.columns import (
    BadLine,
    Card,
    after,
    coordinate,
    given_number,
    major_sigma,
    minute_us,
    packed_minute_us,
    positive,
)
from kgtcat.formats.source import Source

COMMENTS = ("C*", "c*", "!")

_STATION = re.compile(r"[\w .-]{4}([\d ]\d[NSns ][\d. ]{5} [\d ]{2}\d[EWew ][\d. ]{5}[-\d ]{0,5}|\*)")
_SUMMARY = re.compile(r"[\d ]{14}.{66}[/\\]|[\d ]{16}.{66}[/\\]")
_LAYER = re.compile(r"(velo|crus)\S*\s", re.IGNORECASE)
_LAYER_VALUES = re.compile(r"\s*[\d.]+([\s,]+[\d.]+){2}")
_RESET = re.compile(r"reset\s+test\s+(\d+)\s+(\S+)", re.IGNORECASE)
_ELLIPSOID_SIGMAS = 1.87
_VP_VS_TEST, _MODEL_TOP_TEST = "1", "8"
_DEFAULT_TESTS = {_VP_VS_TEST: 1.78, _MODEL_TOP_TEST: 0.0}
_GRADIENT_OVER_HALF_SPACE = 200
_EVENT_TYPES = {"E": "earthquake", "Q": "quarry blast", "N": "nuclear explosion", "G": "ice quake"}


def station_code(field: str) -> str:
    """The program ignores case, and its lists are often in lower case where its picks are not."""
    code = field.strip()
    return code.upper() if code.islower() else code


def is_summary_card(line: str) -> bool:
    return bool(_SUMMARY.match(line))


def parse_summary_card(block: Block, line: str) -> None:
    """The card of 117 columns, or the older one without the century."""
    century = line[:2] if line[82:83] in ("/", "\\") else ""
    card = Card(line[len(century) :])
    depth_km = card.number(111, 115, "depth", 2)  # Columns 30-34 may hold -00 for any depth above sea level.
    seh_km, sez_km = _errors_km(card)
    block.add(
        "origins",
        preferred=card.letter(81) == "/",
        time=after(packed_minute_us(century + card.line[:10]), card.given(11, 14, "second", 2)),
        latitude=coordinate(
            card.number(15, 16, "latitude"), card.number(18, 21, "latitude", 2), card.letter(17), "NS"
        ),
        longitude=coordinate(
            card.number(22, 24, "longitude"), card.number(26, 29, "longitude", 2), card.letter(25), "WE"
        ),
        depth_km=card.number(30, 34, "depth", 2) if depth_km is None else depth_km,
        magnitude=card.number(35, 36, "magnitude", 1),
        n_picks=card.integer(37, 39, "number of readings"),
        gap_deg=card.number(40, 42, "gap"),
        nearest_km=card.number(43, 45, "nearest distance"),
        rms_s=card.number(46, 49, "RMS", 2),
        seh_km=seh_km,
        sez_km=sez_km,
        event_type=_EVENT_TYPES.get(card.letter(90).upper()),
        method="HYPOELLIPSE",
    )


def _errors_km(card: Card) -> tuple[float | None, float | None]:
    """SEH and SEZ from the card's 68 % ellipsoid: two axes with azimuth and dip, and the third's length."""
    lengths = [positive(card.number(first, first + 3, "error", 2)) for first in (55, 64, 73)]
    sigmas = [length / _ELLIPSOID_SIGMAS for length in lengths if length]
    if len(sigmas) < 3:
        return None, None
    # The third axis is at right angles to the others, so it is enough to add their excess over it.
    north = east = down = sigmas[2] ** 2
    north_east = 0.0
    for sigma, first in zip(sigmas, (50, 59), strict=False):
        azimuth = math.radians(card.number(first, first + 2, "azimuth") or 0)
        dip = math.radians(card.number(first + 3, first + 4, "dip") or 0)
        excess = sigma**2 - sigmas[2] ** 2
        north += excess * (math.cos(dip) * math.cos(azimuth)) ** 2
        east += excess * (math.cos(dip) * math.sin(azimuth)) ** 2
        north_east += excess * math.cos(dip) ** 2 * math.cos(azimuth) * math.sin(azimuth)
        down += excess * math.sin(dip) ** 2
    return major_sigma(north, east, north_east), round(math.sqrt(max(down, 0)), 4)


def _is_station_list(source: Source) -> bool:
    lines = first_lines(source, COMMENTS)
    return mostly(lines, _STATION.match) and any(_STATION.match(line) and line[4] != "*" for line in lines)


@dataclass
class _History:
    """A station's primary card, its newest epoch, and when its last time-dependent card expires."""

    primary: Card
    epoch: Row
    expiry: str | None = None


def _read_stations(reading: Reading) -> Iterator[Batch]:
    block = Block(reading)
    history = None
    for number, line in reading.source.lines():
        card = Card(line)
        if not line.strip() or line.startswith(COMMENTS) or line.strip().lower() == "end":
            continue
        with block.at(number):
            if card.letter(5) != "*":
                history = None
                history = _History(card, block.add("stations", **_position(card), start=None, end=None))
            elif history is None or station_code(line[:4]) != history.epoch["station"]:
                raise BadLine("this time-dependent card does not follow its station's position.")
            else:
                _follow_move(block, history, card)
    block.drop_repeated_stations()
    return batches(reading, [block])


def _position(primary: Card, moved: Card | None = None) -> Row:
    """A time-dependent card may replace the minutes and the elevation."""
    card, north, east, up = (moved, 119, 124, (129, 132)) if moved else (primary, 8, 18, (23, 27))
    return {
        "station": station_code(primary.line[:4]) or None,
        "latitude": coordinate(
            primary.number(5, 6, "latitude"),
            card.number(north, north + 4, "latitude", 3),
            primary.letter(7),
            "NS",
        ),
        "longitude": coordinate(
            primary.number(14, 16, "longitude"),
            card.number(east, east + 4, "longitude", 3),
            primary.letter(17),
            "WE",
        ),
        "elevation_m": card.number(*up, "elevation"),
    }


def _follow_move(block: Block, history: _History, card: Card) -> None:
    position = _position(history.primary, card if card.text(119, 123) else None)
    if any(history.epoch[name] != value for name, value in position.items()):
        if history.expiry is None:
            history.epoch.update(position)
        else:
            date = history.expiry
            month, day = (part if part.strip("0 ") else "1" for part in (date[4:6], date[6:8]))
            history.epoch["end"] = moved_us = minute_us(date[:4], month, day, date[8:])
            history.epoch = block.add("stations", **position, start=moved_us, end=None)
    if card.line[37:45].strip("09 "):
        history.expiry = card.line[37:47]


def _is_model_file(source: Source) -> bool:
    return any(_LAYER.match(line) and _LAYER_VALUES.match(line[18:]) for line in first_lines(source))


def _read_models(reading: Reading) -> Iterator[Batch]:
    block = Block(reading)
    tests = dict(_DEFAULT_TESTS)
    models: list[list[tuple[int, list[float]]]] = []
    for number, line in reading.source.lines():
        with block.at(number):
            if (reset := _RESET.match(line)) and reset[1] in tests:
                tests[reset[1]] = given_number(reset[2], f"TEST({reset[1]})")
            elif _LAYER.match(line):
                words = line[18:].replace(",", " ").split()[:3]
                if len(words) < 3:
                    raise BadLine("the layer lacks a value.", "Write Vp, depth and Vp/Vs from column 19 on.")
                layer = [given_number(word, "layer's value") for word in words]
                if layer[1] == 0 or not models:
                    models.append([])
                models[-1].append((number, layer))
    names = [reading.source.stem + (f"-{index + 1}" if index else "") for index in range(len(models))]
    for name, layers in zip(names, models, strict=True):
        _add_model(block, name, layers, tests)
    if len(models) > 1:
        reading.note(f"{len(models)} models, named {', '.join(names)}")
    reading.note(f"the top of a model taken as {tests[_MODEL_TOP_TEST]:g} km above sea level, by TEST(8)")
    return batches(reading, [block])


def _add_model(
    block: Block, name: str, layers: list[tuple[int, list[float]]], tests: dict[str, float]
) -> None:
    def layer(vp: float, depth_km: float, ratio: float) -> Row:
        if ratio <= 0:
            block.reading.note(f"a Vp/Vs of 0 taken as {tests[_VP_VS_TEST]:g}, by TEST(1)")
        vs = vp / (positive(ratio) or positive(tests[_VP_VS_TEST]) or _DEFAULT_TESTS[_VP_VS_TEST])
        return {"name": name, "top_km": depth_km - tests[_MODEL_TOP_TEST], "vp_km_s": vp, "vs_km_s": vs}

    velocities = [values[0] for _, values in layers]
    if velocities[4:] == [_GRADIENT_OVER_HALF_SPACE] and velocities[0] > 0:
        top_vp, gradient, thickness_km, bottom_vp, _ = velocities
        ratio = layers[0][1][2]
        with block.at(layers[0][0]):
            top = layer(top_vp, 0, ratio)
            block.add_gradient(
                thickness_km, top, {"vp_km_s": gradient, "vs_km_s": gradient * top["vs_km_s"] / top_vp}
            )
            block.add("models", **layer(bottom_vp, thickness_km, ratio))
        return
    for number, values in layers:
        block.at(number).add("models", **layer(*values))


FORMATS = (
    Format("hypoellipse-stations", ("stations",), _is_station_list, _read_stations),
    Format("hypoellipse-model", ("model",), _is_model_file, _read_models),
)
