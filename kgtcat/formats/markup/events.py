"""Events as QuakeML and SeisComP XML both describe them, turned into records."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from kgtcat.formats.base import Batch, Reading
from kgtcat.formats.markup import columns
from kgtcat.formats.markup.columns import EXTENSION, Dialect
from kgtcat.formats.markup.ids import OWN_PREFIX, event_id
from kgtcat.formats.markup.stream import Element, Leaves, leaves
from kgtcat.formats.markup.values import take

BATCH_ROWS = 50_000
_UNUSED_WEIGHT_CODE = "4"


class Part(NamedTuple):
    """A pick, amplitude, magnitude or event's own fields."""

    found: Leaves
    line: int


class Origin(NamedTuple):
    found: Leaves
    line: int
    arrivals: dict[str, tuple[str | None, bool | None]]
    """By the pick's id: the phase, and whether its time had any weight."""


@dataclass
class Event:
    own: Part | None
    """None for picks that belong to no event."""
    origins: list[Origin] = field(default_factory=list)
    picks: list[Part] = field(default_factory=list)
    amplitudes: list[Part] = field(default_factory=list)
    magnitudes: list[Part] = field(default_factory=list)


def part(element: Element, apart: dict[str, list[Element]] | None = None) -> Part:
    return Part(leaves(element, apart), element.sourceline)


def origin(element: Element, apart: dict[str, list[Element]] | None = None) -> Origin:
    arrivals: list[Element] = []
    found = leaves(element, {"arrival": arrivals, **(apart or {})})
    namespace = element.tag.removesuffix("origin")
    pick, phase, used = (namespace + name for name in ("pickID", "phase", "timeUsed"))
    weights = namespace + "timeWeight", namespace + "weight"
    by_pick = {}
    for arrival in arrivals:
        texts = {child.tag: child.text or "" for child in arrival}
        weight = "0" if texts.get(used) == "false" else texts.get(weights[0]) or texts.get(weights[1])
        counts = bool(weight.strip("0. \n\t")) if weight else None
        by_pick[texts.get(pick, "").strip()] = texts.get(phase), counts
    return Origin(found, element.sourceline, by_pick)


def event_batches(
    reading: Reading, events: Iterable[Event], dialect: Dialect, unread: Counter[str]
) -> Iterator[Batch]:
    """The events' records. `unread` counts, by the end, the elements that records have no place for."""
    rows = _Rows(reading, dialect)
    for block, event in enumerate(events):
        rows.add(event, block)
        unread["arrival (residual, distance and azimuth)"] += sum(len(one.arrivals) for one in event.origins)
        if len(rows.picks) + 4 * len(rows.origins) >= BATCH_ROWS:
            yield rows.batch()
            rows = _Rows(reading, dialect)
    yield rows.batch()
    if counts := [f"{count} {name}" for name, count in sorted(unread.items()) if count]:
        reading.note(f"kept in the logged file only: {', '.join(counts)}")


@dataclass
class _Rows:
    reading: Reading
    dialect: Dialect
    reports: list[tuple[int, str | None, str | None]] = field(default_factory=list)
    origins: list[list[Any]] = field(default_factory=list)
    magnitudes: list[list[Any]] = field(default_factory=list)
    picks: list[list[Any]] = field(default_factory=list)
    remarks: list[tuple[int, int, str, str]] = field(default_factory=list)

    def batch(self) -> Batch:
        return columns.as_batch(
            self.reading, self.dialect, self.reports, self.origins, self.magnitudes, self.picks, self.remarks
        )

    def add(self, event: Event, block: int) -> None:
        if event.own is None:
            self._add_picks(event, None, None, infer_unused=False)
            return
        own, line = event.own
        public_id = own.get("@publicID", "")
        prime = self._preferred(event.origins, own.pop("preferredOriginID", None), "origin", block, line)
        agency = own.pop("creationInfo/agencyID", None) or (
            prime and prime.found.get("creationInfo/agencyID")
        )
        self.reports.append((block, event_id(public_id), (agency or "").strip() or None))
        # Our own files state each pick's weight code, and a zero weight there is only the locator's verdict.
        self._add_picks(event, prime, block, infer_unused=not public_id.startswith(OWN_PREFIX))
        self._add_origins(event, event.own, prime, block)

    def _preferred(self, among: list[Any], wanted: str | None, name: str, block: int, line: int) -> Any:
        """The one that the event names, else the first that is not rejected."""
        if not among:
            return None
        for one in among:
            if wanted and one.found.get("@publicID") == wanted.strip():
                return one
        if wanted:
            message = (
                f"The preferred {name} {wanted.strip()} is not in the file, so its first {name} was taken."
            )
            self.remarks.append((block, line, "broken_reference", message))
        return next((one for one in among if one.found.get("evaluationStatus") != "rejected"), among[0])

    def _add_origins(self, event: Event, own: Part, prime: Origin | None, block: int) -> None:
        wanted = own.found.pop("preferredMagnitudeID", None)
        magnitude = self._preferred(event.magnitudes, wanted, "magnitude", block, own.line)
        for other in event.magnitudes:
            if other is not magnitude:
                self.magnitudes.append(take(dict(other.found), self.dialect.magnitudes, other.line, block))
        # An event with neither origin nor pick, or with a type or magnitude to keep, still needs a row.
        needs_row = magnitude or not event.picks or own.found.get("type", "not reported") != "not reported"
        origins = event.origins or ([Origin({}, own.line, {})] if needs_row else [])
        for one in origins:
            found = dict(one.found)
            if one is prime or prime is None:
                found["preferred"] = "true"
                found |= {f"event/{path}": text for path, text in own.found.items()}
                found |= {f"magnitude/{path}": text for path, text in (magnitude or ({},))[0].items()}
            elif "type" in own.found:
                found["event/type"] = own.found["type"]
            self.origins.append(take(found, self.dialect.origins, one.line, block))

    def _add_picks(self, event: Event, prime: Origin | None, block: int | None, infer_unused: bool) -> None:
        arrivals = {pick: arrival for one in event.origins for pick, arrival in one.arrivals.items()}
        decisive = prime.arrivals if prime else {}
        arrivals |= decisive
        # Some programs write a zero for every weight, meaning none.
        infer_unused &= any(counts for _, counts in decisive.values())
        amplitudes: dict[str | None, list[Part]] = {}
        for amplitude in event.amplitudes:
            amplitudes.setdefault(amplitude.found.get("pickID"), []).append(amplitude)
        for given, line in event.picks:
            found = dict(given)
            public_id = found.get("@publicID", "")
            phase, counts = arrivals.pop(public_id, (None, None))
            if phase and phase.strip():
                hint, found["phaseHint"] = found.get("phaseHint", phase), phase
                if hint != phase:
                    found["hint"] = hint
            unused = infer_unused and counts is False and public_id in decisive
            if unused or found.get("evaluationStatus") == "rejected":
                found.setdefault(f"{EXTENSION}weight_code", _UNUSED_WEIGHT_CODE)
                self.reading.note(
                    "picks that are rejected, or have no weight in their origin, get weight code 4"
                )
            if public_id in amplitudes:
                self._attach(found, amplitudes.pop(public_id))
            self.picks.append(take(found, self.dialect.picks, line, block))
        self._add_lone_amplitudes([one for rest in amplitudes.values() for one in rest], block)
        if arrivals and event.own and block is not None:
            message = (
                f"{len(arrivals)} arrivals refer to picks that the file lacks. Export it with its picks."
            )
            self.remarks.append((block, event.own.line, "broken_reference", message))

    def _attach(self, pick: Leaves, amplitudes: list[Part]) -> None:
        """The first amplitude and the first duration fill the pick's columns; the rest go to `extra`."""
        seen: Counter[str] = Counter()
        # SeisComP gives most picks a signal-to-noise ratio before any true amplitude.
        for found, _ in sorted(amplitudes, key=lambda one: one.found.get("type", "").lower() == "snr"):
            is_duration = found.get("category") == "duration" or found.get("unit") == "s"
            role = "duration" if is_duration else "amplitude"
            seen[role] += 1
            prefix = role if seen[role] == 1 else f"{role}{seen[role]}"
            pick |= {f"{prefix}/{path}": text for path, text in found.items() if path != "pickID"}

    def _add_lone_amplitudes(self, amplitudes: list[Part], block: int | None) -> None:
        for one in amplitudes:
            found = {path: text for path, text in one.found.items() if path.startswith("waveformID/")}
            if "waveformID/@stationCode" not in found:
                self.reading.note("amplitudes that name no station or pick are kept in the logged file only")
                continue
            if time := one.found.get("scalingTime/value") or one.found.get("timeWindow/reference"):
                found["time/value"] = time
            self._attach(found, [one])
            self.picks.append(take(found, self.dialect.picks, one.line, block))
