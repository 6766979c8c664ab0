"""SeisComP XML. Events refer to origins, and those to picks, in any order, so a file is read as a whole."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from kgtcat.formats.base import Batch, Format, Reading
from kgtcat.formats.markup.columns import Dialect
from kgtcat.formats.markup.events import Event, Origin, Part, event_batches, origin, part
from kgtcat.formats.markup.stream import Element, elements, local_name, root_name
from kgtcat.formats.obspy_fallback import read_inventory_through_obspy

DIALECT = Dialect("magnitude", "amplitude", "uncertainty", 1, 1)
_UNREAD = ("focalMechanism", "reading", "stationMagnitude", "stationMagnitudeContribution")
_INVENTORY = ("station", "sensor", "datalogger", "responsePAZ", "responseFIR")


@dataclass
class _Contents:
    events: list[Part] = field(default_factory=list)
    origins: dict[str, tuple[Origin, list[Part]]] = field(default_factory=dict)
    """Each with its magnitudes."""
    picks: dict[str, Part] = field(default_factory=dict)
    amplitudes: dict[str, list[Part]] = field(default_factory=dict)
    """By the pick's id."""
    unread: Counter[str] = field(default_factory=Counter)


def read_seiscomp(reading: Reading) -> Iterator[Batch]:
    contents, has_inventory = _Contents(), False
    names = ("event", "origin", "pick", "amplitude", *_UNREAD[:2], *_INVENTORY)
    for element in elements(reading, names, ["EventParameters", "Inventory", "network"]):
        if local_name(element) in _INVENTORY:
            has_inventory = True
        else:
            _collect(reading, element, contents)
    yield from event_batches(reading, _events(contents), DIALECT, contents.unread)
    if has_inventory:
        yield from read_inventory_through_obspy(reading, "SCML")


def _collect(reading: Reading, element: Element, contents: _Contents) -> None:
    name, public_id = local_name(element), element.get("publicID") or f"line {element.sourceline}"
    if public_id in contents.picks or public_id in contents.origins:
        reading.bad_row(element.sourceline, f'the id "{public_id}" is used twice.', "Remove one of the two.")
    elif name == "event":
        contents.events.append(part(element))
    elif name == "pick":
        contents.picks[public_id] = part(element)
    elif name == "amplitude":
        amplitude = part(element)
        contents.amplitudes.setdefault(amplitude.found.get("pickID", ""), []).append(amplitude)
    elif name == "origin":
        apart: dict[str, list[Element]] = {"magnitude": [], "stationMagnitude": []}
        contributions: dict[str, list[Element]] = {"stationMagnitudeContribution": []}
        found = origin(element, apart)
        contents.origins[public_id] = found, [part(one, contributions) for one in apart.pop("magnitude")]
        contents.unread.update({name: len(rest) for name, rest in (apart | contributions).items()})
    else:
        contents.unread[name] += 1


def _events(contents: _Contents) -> Iterator[Event]:
    """The events; then each origin that is in none, as an event; then the picks that are in none."""
    groups = []
    for event in contents.events:
        references = f"{event.found.pop('originReference', '')}\n{event.found.get('preferredOriginID', '')}"
        groups.append((event, list(dict.fromkeys(line.strip() for line in references.splitlines()))))
    claimed = {origin_id for _, origin_ids in groups for origin_id in origin_ids}
    for origin_id, (found, _) in contents.origins.items():
        if origin_id not in claimed:
            groups.append((Part({"@publicID": origin_id}, found.line), [origin_id]))
    associated = set[str]()
    for event, origin_ids in groups:
        members = [contents.origins[origin_id] for origin_id in origin_ids if origin_id in contents.origins]
        pick_ids = {pick_id for one, _ in members for pick_id in one.arrivals if pick_id in contents.picks}
        associated |= pick_ids
        yield Event(
            event,
            [one for one, _ in members],
            *_picks_and_amplitudes(contents, pick_ids),
            [magnitude for _, magnitudes in members for magnitude in magnitudes],
        )
    rest = (contents.picks.keys() | contents.amplitudes.keys()) - associated
    yield Event(None, [], *_picks_and_amplitudes(contents, rest))


def _picks_and_amplitudes(contents: _Contents, pick_ids: set[str]) -> tuple[list[Part], list[Part]]:
    """In the file's order."""
    ordered = sorted(pick_ids)
    picks = [contents.picks[pick_id] for pick_id in ordered if pick_id in contents.picks]
    amplitudes = [one for pick_id in ordered for one in contents.amplitudes.get(pick_id, ())]
    return sorted(picks, key=lambda one: one.line), sorted(amplitudes, key=lambda one: one.line)


FORMATS = (
    Format(
        "seiscomp",
        ("picks", "bulletin", "stations"),
        lambda source: root_name(source) == "seiscomp",
        read_seiscomp,
    ),
)
