"""The earthquake, station and model files of SIMULPS (Thurber and Eberhart-Phillips).

SIMULPS counts longitude and x positive west, and gives S as S-P times.
"""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl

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
from kgtcat.formats.columns import BadLine, Card, after, coordinate, packed_minute_us
from kgtcat.formats.source import Source

_STARTS_EVENT = re.compile(r"[\d ]\d[\d ]\d[\d ]\d [\d ]{4} [-\d ]{2}\.")
_HEADER = re.compile(
    _STARTS_EVENT.pattern + r"\d\d[-\d ]{3}[NSns ][\d ]{2}\.\d\d[-\d ]{4}[EWew ][\d ]{2}\.\d\d"
)
_CELLS = (
    re.compile(r"(.{4})(.)([PSps ])(.)([\d ])([-\d ]{3}\.\d\d)"),
    re.compile(r"(.{4})(.)([PSps ])(.)([\d ])([-\d ]{2}\.\d{4})"),
    re.compile(r"(.{4})()([PSps])()([\d ])([-\d ]{3}\.\d\d)"),
)
"""Station, onset, wave, first motion, weight code and time: the usual cell, Michelini's, and the old one."""
_STATION = re.compile(r".{6}[-\d ]\d[NSns ][\d ]{2}\.\d\d[-\d ]{4}[EWew ][\d ]{2}\.\d\d[-\d ]{4}\d")
_ORIGIN = re.compile(r"\s*(-?\d+)([NSns ]) *-?(\d*\.\d*)\s+(-?\d+)([EWew ]) *-?(\d*\.\d*)\s+(-?[\d.]+)")
_GRID_SIZE = re.compile(r"\s*(?:1\.0*|0?\.10*)\s+(\d+)\s+(\d+)\s+(\d+)(?:\s|$)")
_DEFAULT_VP_VS = 1.73


def _signed(degrees: float, minutes: float, letter: str, hemispheres: str) -> float:
    """Without a letter, negative degrees lie in the second hemisphere."""
    if np.signbit(degrees) and not letter.strip():
        degrees, letter = -degrees, hemispheres[1]
    return coordinate(degrees, minutes, letter, hemispheres) or 0.0


def _position(card: Card, first: int, letter: int) -> dict[str, float]:
    """The latitude starts in column `first` and has its letter in column `letter`; the longitude follows."""
    north = card.given(first, letter - 1, "latitude"), card.given(letter + 1, letter + 5, "latitude", 2)
    west = (
        card.given(letter + 6, letter + 9, "longitude"),
        card.given(letter + 11, letter + 15, "longitude", 2),
    )
    return {
        "latitude": _signed(*north, card.letter(letter), "NS"),
        "longitude": _signed(*west, card.letter(letter + 10), "WE"),
    }


def _cells(line: str) -> list[tuple[str, ...]]:
    for cell in _CELLS:
        cells = cell.findall(line)
        if sum(len(part) for found in cells for part in found) == len(line):
            return cells
    return []


def _is_event_file(source: Source) -> bool:
    lines = first_lines(source)
    return len(lines) > 1 and bool(_HEADER.match(lines[0]) and _cells(lines[1].rstrip()[:84]))


def _read_events(reading: Reading) -> Iterator[Batch]:
    lines = (entry for entry in reading.source.lines() if entry[1].strip() != "0")
    return read_events(reading, split_events(lines, starts=_STARTS_EVENT.match), _parse_event)


def _parse_event(block: Block, lines: Lines) -> None:
    with block.at(lines[0][0]):
        _parse_header(block, lines[0][1])
    readings: list[tuple[int, tuple[str, ...]]] = []
    for number, line in lines[1:]:
        with block.at(number):
            if not (cells := _cells(line.rstrip())):
                remedy = "Write each as station (4), remark such as IPU0 (4) and time (6), on a whole line."
                raise BadLine("the picks are not in cells of 14 columns.", remedy)
            readings += [(number, cell) for cell in cells if cell[0].strip()]
    p_times_us: dict[str, int] = {}
    for number, cell in sorted(readings, key=lambda reading: reading[1][2].upper() == "S"):
        with block.at(number):
            _add_pick(block, p_times_us, *cell)


def _parse_header(block: Block, line: str) -> None:
    if not _HEADER.match(line):
        remedy = (
            "Write yymmdd hhmm second, then degrees and minutes, depth and magnitude in SIMULPS's columns."
        )
        raise BadLine("this is not an event line.", remedy)
    card, (rest, _, label) = Card(line), line[50:].partition("EVID:")
    block.source_id = label.strip() or None
    block.add(
        "origins",
        time=after(packed_minute_us(line[:6] + line[7:11]), card.given(13, 17, "second")),
        **_position(card, 18, 21),
        depth_km=card.number(37, 43, "depth", 2),
        magnitude=card.number(44, 50, "magnitude", 2),
        extra=extra(rest=rest.strip() or None),
    )


def _add_pick(
    block: Block,
    p_times_us: dict[str, int],
    station: str,
    onset: str,
    wave: str,
    motion: str,
    weight: str,
    time: str,
) -> None:
    station, seconds = station.strip(), Card(time).given(1, len(time), "travel time")
    is_s = wave.upper() == "S"
    if is_s and station not in p_times_us:
        block.remark(
            "s_without_p", f"{station} has an S-P time of {seconds:g} s but no P time, so it gives no pick."
        )
        return
    time_us = after(p_times_us[station] if is_s else block.origin_us(), seconds)
    if is_s:
        block.reading.note("S times were read as S-P, as SIMULPS reads them")
    else:
        p_times_us[station] = time_us
    if motion in ("+", "-"):
        block.reading.note(
            'first motions "+" and "-" were not read, since converters fill the column with them'
        )
    block.add(
        "picks",
        station=station,
        phase="S" if is_s else "P",
        time=time_us,
        weight_code=int(weight.strip() or 0),
        onset=Card(onset).onset(1),
        polarity=Card(motion).polarity(1) if motion.isalpha() else None,
    )


def _is_station_file(source: Source) -> bool:
    lines = first_lines(source)
    return len(lines) > 2 and bool(_ORIGIN.match(lines[0])) and mostly(lines[2:], _STATION.match)


def _read_stations(reading: Reading) -> Iterator[Batch]:
    def parse(block: Block, line: str) -> None:
        card = Card(line)
        delays = card.number(30, 34, "P delay", 2) or None, card.number(35, 39, "S-P delay", 2) or None
        block.add(
            "stations",
            station=card.text(1, 6),
            **_position(card, 7, 9),
            elevation_m=card.number(25, 29, "elevation"),
            extra=extra(p_delay_s=delays[0], s_minus_p_delay_s=delays[1]),
        )

    lines = [entry for entry in reading.source.lines() if entry[1].strip()]
    number, count = lines[1][0], lines[1][1].split()[0]
    if not count.isdigit() or int(count) > len(lines) - 2:
        cause = f"{len(lines) - 2} stations follow, not the {count[:20]} announced."
        raise reading.error(cause, "Correct the count, and check that the file is whole.", number)
    return batches(reading, [read_each_line(reading, lines[2:], parse)])


def _stated_origin(stations: Source) -> tuple[float, ...] | None:
    """The origin and rotation on a station file's first line, if they lie near its stations."""
    lines = first_lines(stations)
    if not _is_station_file(stations) or not (found := _ORIGIN.match(lines[0])):
        return None
    latitude = _signed(float(found[1]), float(found[3]), found[2], "NS")
    longitude = _signed(float(found[4]), float(found[6]), found[5], "WE")
    station = _position(Card(next(filter(_STATION.match, lines[2:]))), 7, 9)
    apart = abs(station["latitude"] - latitude), abs((station["longitude"] - longitude + 180) % 360 - 180)
    return (latitude, longitude, float(found[7])) if max(apart) < 10 else None


def _grid_origin(reading: Reading) -> tuple[float, ...]:
    """From --origin, else from the station file in the model's folder."""
    if reading.options.origin:
        return (*reading.options.origin, 0.0)[:3]
    neighbours = (
        Source(path, path.name) for path in sorted(reading.source.path.parent.iterdir()) if path.is_file()
    )
    origins = {origin: source.name for source in neighbours if (origin := _stated_origin(source))}
    if len(origins) != 1:
        raise reading.error(
            "a 3-D model's file does not say where its grid lies, and "
            + (
                "the station files beside it disagree."
                if origins
                else "no SIMULPS station file beside it does."
            ),
            "Give --origin LAT,LON,ROTATION, with longitude positive east.",
        )
    [(origin, name)] = origins.items()
    reading.note(f"the grid's origin was taken from {name}")
    return origin


def _grid_numbers(reading: Reading) -> tuple[list[list[float]], list[tuple[int, float]]]:
    """The x, y and z of the nodes, and each value after them with its line."""
    lines = (entry for entry in reading.source.lines() if entry[1].strip())
    number, heading = next(lines, (1, ""))
    if not (size := _GRID_SIZE.match(heading)):
        raise reading.error(
            "the grid's size is missing.", "Begin with 1.0 or 0.1, then nx, ny and nz.", number
        )

    def numbers(number: int, line: str) -> list[float]:
        try:  # Fixed columns leave no blank before a wide negative number.
            return [float(word) for word in re.sub(r"(?<=[\d.])-", " -", line).replace(",", " ").split()]
        except ValueError:
            raise reading.error(
                "the line holds something other than numbers.", "Correct it.", number
            ) from None

    axes: list[list[float]] = []
    for name, count in zip("xyz", map(int, size.groups()), strict=True):
        axis: list[float] = []
        while len(axis) < count and (entry := next(lines, None)):
            number, axis = entry[0], axis + numbers(*entry)
        if len(axis) != count or count < 2 or not np.all(np.diff(axis) > 0):
            raise reading.error(
                f"{name} is not {count} rising numbers.", "Check it against the first line.", number
            )
        axes.append(axis)
    values: list[tuple[int, float]] = []
    for number, line in lines:
        if values or "." in line:
            values += [(number, value) for value in numbers(number, line)]
        elif any(numbers(number, line)):
            reading.note("its lists of fixed and linked nodes are not used")
    return axes, values


def _read_model(x_points_west: bool, reading: Reading) -> Iterator[Batch]:
    from kgtcat.formats.nodes import node_records  # These import numba, which other formats can do without.
    from kgtcat.seismo.grid import GridModel

    (x_km, y_km, depth_km), values = _grid_numbers(reading)
    shape, n_nodes = (len(depth_km), len(y_km), len(x_km)), len(depth_km) * len(y_km) * len(x_km)
    if len(values) not in (n_nodes, 2 * n_nodes):
        cause = f"{len(values):,} values follow, not {n_nodes:,} of Vp and none or as many of Vp/Vs."
        raise reading.error(cause, "Check the first line, and that the file is whole.")
    for index, (number, value) in enumerate(values):
        what, least, most = ("Vp", 0.01, 15.0) if index < n_nodes else ("Vp/Vs", 1.01, 10.0)
        if not least <= value <= most:
            raise reading.error(
                f"{what} {value:g} is outside {least:g} to {most:g}.", "Correct the value.", number
            )
    vp, *ratios = np.array([value for _, value in values]).reshape(-1, *shape)
    if not ratios:
        reading.note(f"it has no Vp/Vs, so {_DEFAULT_VP_VS} was taken")
    elif np.median(ratios[0]) > 2.5:
        raise reading.error(
            "the values after Vp look like Vs.", "Give Vp/Vs there, or leave them out.", values[n_nodes][0]
        )
    vs = vp / (ratios[0] if ratios else _DEFAULT_VP_VS)
    latitude, longitude, rotation_deg = _grid_origin(reading)
    if x_points_west:
        model = GridModel(
            0.0 - np.flip(x_km),
            np.array(y_km),
            np.array(depth_km),
            vp[..., ::-1],
            vs[..., ::-1],
            latitude,
            longitude,
            rotation_deg,
        )
    else:
        model = GridModel(
            np.array(x_km),
            np.array(y_km),
            np.array(depth_km),
            vp,
            vs,
            latitude,
            longitude,
            0.0 - rotation_deg,
        )
    reading.note(
        f"origin {latitude:.4f}, {longitude:.4f}; the file's x points {'west' if x_points_west else 'east'}, "
        f"turned {model.rotation_deg:g}° counterclockwise"
        + x_points_west
        * " (for hypoDD's grids give --format hypodd-grid)"
    )
    yield {"model_nodes": node_records(model).with_columns(name=pl.lit(reading.source.stem))}


FORMATS = (
    Format("simulps", ("picks", "bulletin"), _is_event_file, _read_events),
    Format("simulps-stations", ("stations",), _is_station_file, _read_stations),
    Format(
        "simulps-model",
        ("model",),
        lambda source: any(map(_GRID_SIZE.match, first_lines(source)[:1])),
        partial(_read_model, True),
    ),
    # The same layout with x east and the rotation clockwise; nothing in the file tells the two apart.
    Format("hypodd-grid", ("model",), lambda source: False, partial(_read_model, False)),
)
