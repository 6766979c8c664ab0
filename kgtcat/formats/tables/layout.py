"""Which kind of table a header describes, and which column is which."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace

from kgtcat.formats.base import ReadOptions
from kgtcat.formats.tables.labels import Label, parse_label
from kgtcat.formats.tables.numbers import plain, unit_factor
from kgtcat.formats.tables.synonyms import COLUMNS, REQUIRED, SCALES, spellings, unit_of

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
_OF_LOCATED_EVENTS = {
    "magnitude",
    *SCALES,
    "event_type",
    "n_picks",
    "n_stations",
    "gap_deg",
    "rms_s",
    "seh_km",
}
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
        if present & {"date", "p_time", "s_time"} or present >= {"year", "month", "day"}:
            present |= {"time"}
        present |= {"phase"} if present & {"p_time", "s_time"} else set()
        present |= {"top_km"} if "thickness_km" in present else set()
        halves = {"latitude", "longitude"} if present & {"latitude", "longitude"} else set()
        needed = (*REQUIRED[self.kind], *(sorted(halves) if self.kind == "blasts" else ()))
        return [name for name in needed if name not in present]


def find_layout(labels: list[Label], options: ReadOptions) -> Layout:
    """The layout under `--kind`, else the kind that fits, else the one that comes nearest."""
    layouts = {kind: _layout(kind, labels, options.columns) for kind in COLUMNS}
    if options.kind in layouts:
        return layouts[options.kind]
    return detected_layout(layouts, options)


def own_kind(labels: list[Label], options: ReadOptions) -> str:
    return find_layout(labels, replace(options, kind=None)).kind


def detected_layout(layouts: Mapping[str, Layout], options: ReadOptions) -> Layout:
    picks, stations, bulletin, blasts, model = (layouts[kind] for kind in COLUMNS)
    located = bool(bulletin.columns.keys() & _OF_LOCATED_EVENTS) or _states_unit(bulletin, "depth_km", "km")
    fired = "charge_kg" in blasts.columns or (
        not located
        and (
            any(
                word in label.key
                for label in blasts.columns.values()
                for word in ("shot", "blast", "quarry", "발파")
            )
            or _states_unit(blasts, "gt_km", "km")
            or (options.site is not None and "latitude" not in blasts.columns)
        )
    )
    events = blasts if fired else bulletin
    order = [picks, model, *((events, stations) if located or fired else (stations, events))]
    if (
        not stations.missing
        and stations.columns["station"].key in ("name", "id", "site")
        and not events.missing
    ):
        order.remove(stations)

    def nearness(layout: Layout) -> tuple[bool, int, int]:
        found = len(REQUIRED[layout.kind]) - len(layout.missing)
        return (True, 0, 0) if not layout.missing else (False, found, len(layout.columns))

    return max(order, key=nearness)


def _states_unit(layout: Layout, name: str, unit: str) -> bool:
    return name in layout.columns and layout.columns[name].unit == unit


def _layout(kind: str, labels: list[Label], forced: Mapping[str, str]) -> Layout:
    labels, parts = _without_coordinate_parts(labels)
    columns = match_columns(labels, COLUMNS[kind], forced)
    if kind == "stations" and "station" not in columns:
        named = [label for key in ("id", "site", "name") for label in labels if label.key == key]
        columns |= {"station": named[0]} if named else {}
    if (
        kind == "blasts"
        and "charge_kg" not in forced
        and columns.get("charge_kg", Label("", "")).text.lower() == "weight"
    ):
        columns = (
            columns if len(labels) < 5 else {name: columns[name] for name in columns if name != "charge_kg"}
        )
    columns |= {name: label for name, label in parts.items() if name.split("_")[0] in columns}
    several = kind == "bulletin" and "latitude" not in columns
    return Layout(kind, columns, _prefixed_solutions(labels) if several else {})


def match_columns(labels: list[Label], names: Collection[str], forced: Mapping[str, str]) -> Columns:
    """The best column for each name: the one that `--column` gives, else by synonyms."""
    columns: Columns = {}
    for given, heading in forced.items():
        name = given if given in names else name_of(parse_label(given), names)
        if name and (label := find_label(labels, heading)):
            columns[name] = label
    ranked = []
    previous = None
    for index, label in enumerate(labels):
        follower = _FOLLOWERS.get((previous or "", label.key))
        previous = name = follower if follower in names else name_of(label, names)
        if name and label not in columns.values():
            rank = 0 if name == follower else spellings(name).index(label.key)
            ranked.append((rank, label.zone not in ("UTC", None), label.unit != unit_of(name), index, name))
    for *_, index, name in sorted(ranked):
        columns.setdefault(name, labels[index])
    return dict(sorted(columns.items(), key=lambda item: int(item[1].column)))


def name_of(label: Label, names: Iterable[str]) -> str | None:
    fitting = [name for name in names if label.key in spellings(name) and _unit_fits(label, name)]
    return min(fitting, key=lambda name: spellings(name).index(label.key), default=None)


def _unit_fits(label: Label, name: str) -> bool:
    special = {"latitude": "ns", "longitude": "ew", "second": "s"}.get(name, "")
    if label.unit is None or label.unit in list(special) or name == "amplitude":
        return True
    return unit_factor(label.unit, unit_of(name)) is not None or (name, label.unit) == ("nearest_km", "deg")


def find_label(labels: list[Label], heading: str) -> Label | None:
    """The column that a user means by this heading: as written, else without case, else without unit."""
    key = parse_label(heading).key
    for matches in (
        [label for label in labels if label.text == heading],
        [label for label in labels if plain(label.text) == plain(heading)],
        [label for label in labels if label.key == key and key],
    ):
        if matches:
            return matches[0]
    return None


def _without_coordinate_parts(labels: list[Label]) -> tuple[list[Label], Columns]:
    """Set aside the minutes, seconds and hemispheres that both coordinates have in columns of their own."""
    found: dict[str, Columns] = {}
    for axis in ("latitude", "longitude"):
        degrees = next((label for label in labels if name_of(label, [axis]) and label.unit != "s"), None)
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
        columns = match_columns(own, COLUMNS["bulletin"], {})
        if columns.keys() >= {"latitude", "longitude"}:
            solutions[prefix] = columns
    return solutions
