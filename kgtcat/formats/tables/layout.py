"""Which kind of table a header describes, and which column is which."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from kgtcat.formats.base import ReadOptions
from kgtcat.formats.tables.labels import Label, parse_label
from kgtcat.formats.tables.numbers import plain, unit_factor
from kgtcat.formats.tables.synonyms import COLUMNS, REQUIRED, SCALES, VOCABULARIES, Vocabulary, unit_of

Columns = dict[str, Label]
"""The file's column for each of our names."""

# A letter that is too short to mean anything, except behind the part of a date that comes before it.
_FOLLOWERS = {
    ("year", "m"): "month",
    ("year", "mm"): "month",
    ("month", "d"): "day",
    ("day", "h"): "hour",
    ("hour", "m"): "minute",
    ("hour", "mm"): "minute",
    ("minute", "s"): "second",
    ("second", "ms"): "millisecond",
}
_OF_SOLUTIONS = {"n_picks", "n_stations", "gap_deg", "rms_s", "seh_km"}
_OF_EVENTS = {"magnitude", *SCALES, "event_type"}
_VAGUE_STATIONS = ("id", "site", "name")
_EARLY_GAMMA = {"id", "timestamp", "type", "prob"}
_OTHER_UNITS = {"latitude": ("n", "s"), "longitude": ("e", "w"), "second": ("s",), "nearest_km": ("deg",)}
_COORDINATE_PARTS = {
    "minutes": ("min", "m", "minute", "minutes", "분"),
    "seconds": ("sec", "s", "second", "seconds", "초"),
    "hemisphere": ("ns", "ew", "hemisphere", "hem", "dir", "direction"),
}


@dataclass(frozen=True)
class Layout:
    kind: str
    columns: Columns
    solutions: Mapping[str, Columns]
    """Where columns such as jhd_latitude give several origins in a row: each prefix's own columns."""

    @property
    def missing(self) -> list[str]:
        present = set(self.columns).union(*self.solutions.values())
        is_dated = present >= {"year", "month", "day"} or present >= {"year", "day_of_year"}
        if is_dated or present & {"date", "p_time", "s_time", "travel_time_s"}:
            present |= {"time"}
        present |= {"phase"} if present & {"p_time", "s_time"} else set()
        present |= {"top_km"} if "thickness_km" in present else set()
        halves = {"latitude", "longitude"} if present & {"latitude", "longitude"} else set()
        needed = (*REQUIRED[self.kind], *(sorted(halves) if self.kind == "blasts" else ()))
        return [name for name in needed if name not in present]


def find_layout(labels: list[Label], options: ReadOptions) -> Layout:
    """The layout under `--kind`, else the kind that fits, else the one that comes nearest."""
    if options.kind in COLUMNS:
        return _layout(options.kind, labels, options.columns)
    picks, stations, bulletin, blasts, model = (_layout(kind, labels, options.columns) for kind in COLUMNS)
    events = blasts if _is_blast_log(blasts, bulletin, options) else bulletin
    station = stations.columns.get("station")
    surely_stations = station and station.key not in _VAGUE_STATIONS and not _is_of_events(bulletin)
    order = [stations, events] if surely_stations else [events, stations]
    if picks.columns.keys() & {"station", "phase"}:
        order.insert(0, picks)
    if any(label.key not in ("depth", "h", "name", "model") for label in model.columns.values()):
        order.insert(1, model)

    def nearness(layout: Layout) -> tuple[bool, int, int]:
        found = len(REQUIRED[layout.kind]) - len(layout.missing)
        return (False, found, len(layout.columns)) if layout.missing else (True, 0, 0)

    nearest = max(order, key=nearness)
    # Events whose time column is not understood must not pass for stations named by their ids.
    are_events = not surely_stations and (events is blasts or _is_of_events(bulletin))
    return events if nearest is stations and are_events else nearest


def _is_of_events(bulletin: Layout) -> bool:
    depth = bulletin.columns.get("depth_km")
    return bool(
        bulletin.columns.keys() & (_OF_SOLUTIONS | _OF_EVENTS - {"event_type"})
        or (depth and depth.unit == "km")
    )


def _is_blast_log(blasts: Layout, bulletin: Layout, options: ReadOptions) -> bool:
    """A blast log confers a level, so a table of events is one only where its columns say so."""
    charge, level = blasts.columns.get("charge_kg"), blasts.columns.get("gt_km")
    placed = "latitude" in blasts.columns
    if bulletin.columns.keys() & _OF_SOLUTIONS:
        return False
    if charge and (charge.key != "weight" or charge.unit or not placed):
        return True
    worded = any(re.search("shot|blast|quarry|발파", label.key) for label in blasts.columns.values())
    return not _is_of_events(bulletin) and bool(
        worded or (level and level.unit) or (options.site and not placed)
    )


def _layout(kind: str, labels: list[Label], forced: Mapping[str, str]) -> Layout:
    labels, parts = _without_coordinate_parts(labels, VOCABULARIES[kind])
    keys = {label.key for label in labels}
    if kind == "picks" and keys >= _EARLY_GAMMA and keys.isdisjoint(VOCABULARIES[kind]["station"]):
        forced = {"station": "id", **forced}
    columns = match_columns(labels, VOCABULARIES[kind], forced)
    if kind == "stations" and "station" not in columns:
        named = [label for key in _VAGUE_STATIONS for label in labels if label.key == key]
        columns |= {"station": named[0]} if named else {}
    if kind == "picks":
        columns = _with_one_pick_time(columns)
    several = kind == "bulletin" and "latitude" not in columns
    return Layout(kind, columns | parts, _prefixed_solutions(labels) if several else {})


def _with_one_pick_time(columns: Columns) -> Columns:
    """An origin time and a travel time count only together, and where no column has the arrival's time."""
    pair = {"origin_time", "travel_time_s"}
    if columns.keys() >= pair | {"phase"} and not columns.keys() & {"time", "hour", "p_time", "s_time"}:
        return columns
    return {name: label for name, label in columns.items() if name not in pair}


def match_columns(labels: list[Label], vocabulary: Vocabulary, forced: Mapping[str, str]) -> Columns:
    """The best column for each name: the one that `--column` gives, else by synonyms."""
    headings = {
        given if given in vocabulary else name_of(parse_label(given), vocabulary): heading
        for given, heading in forced.items()
    }
    columns = {name: label for name, text in headings.items() if name and (label := find_label(labels, text))}
    ranked = []
    previous = None
    for index, label in enumerate(labels):
        follower = _FOLLOWERS.get((previous or "", label.key))
        previous = name = follower if follower in vocabulary else name_of(label, vocabulary)
        if name and label not in columns.values() and headings.get(name) != "":
            rank = 0 if name == follower else vocabulary[name].index(label.key)
            ranked.append((rank, label.zone != "UTC", label.unit != unit_of(name), index, name))
    for *_, index, name in sorted(ranked):
        columns.setdefault(name, labels[index])
    return dict(sorted(columns.items(), key=lambda item: int(item[1].column)))


def name_of(label: Label, vocabulary: Vocabulary) -> str | None:
    fitting = [name for name, words in vocabulary.items() if label.key in words and unit_fits(label, name)]
    return min(fitting, key=lambda name: vocabulary[name].index(label.key), default=None)


def unit_fits(label: Label, name: str) -> bool:
    if label.unit is None or label.unit in _OTHER_UNITS.get(name, ()) or name == "amplitude":
        return True
    return unit_factor(label.unit, unit_of(name)) is not None


def find_label(labels: list[Label], heading: str) -> Label | None:
    """The column that a user means by this heading: as written, else without case, else without unit."""
    key = parse_label(heading).key
    matches = (
        [label for label in labels if label.text == heading]
        or [label for label in labels if plain(label.text) == plain(heading)]
        or [label for label in labels if label.key == key and key]
    )
    return matches[0] if matches and heading else None


def _without_coordinate_parts(labels: list[Label], vocabulary: Vocabulary) -> tuple[list[Label], Columns]:
    """Set aside the minutes, seconds and hemispheres that both coordinates have in columns of their own."""
    found: dict[str, Columns] = {}
    for axis in ("latitude", "longitude"):
        degrees = next(
            (label for label in labels if name_of(label, vocabulary) == axis and label.unit != "s"), None
        )
        found[axis] = {}
        after = labels.index(degrees) + 1 if degrees else len(labels)
        for part, words in _COORDINATE_PARTS.items():
            named = [label for label in labels if degrees and _is_part(label, degrees.key, words)]
            beside = [label for label in labels[after : after + 1] if label.key in words]
            if (named or beside) and (part != "seconds" or "minutes" in found[axis]):
                found[axis][part] = (named or beside)[0]
                after += 1
    parts = {
        f"{axis}_{part}": label
        for axis in found
        for part, label in found[axis].items()
        if all(part in others for others in found.values())
    }
    return [label for label in labels if label not in parts.values()], parts


def _is_part(label: Label, key: str, words: tuple[str, ...]) -> bool:
    return (label.key == key and label.unit in words) or any(label.key == key + word for word in words)


def _prefixed_solutions(labels: list[Label]) -> dict[str, Columns]:
    solutions = {}
    for prefix in dict.fromkeys(label.words[0] for label in labels if len(label.words) > 1):
        own = [
            replace(label, key="".join(label.words[1:])) for label in labels if label.words[:1] == (prefix,)
        ]
        columns = match_columns(own, VOCABULARIES["bulletin"], {})
        if columns.keys() >= {"latitude", "longitude"} and prefix not in ("station", "sta"):
            solutions[prefix] = columns
    return solutions if len(solutions) > 1 else {}
