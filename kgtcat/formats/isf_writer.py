"""A bulletin in IMS1.0:short, the core of ISF.

A value that does not fit its columns is never cut: they get a stand-in, and a comment gives it in full.
"""

import json
import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import count

from kgtcat.formats.blocks import Row
from kgtcat.formats.columns import KM_PER_DEGREE
from kgtcat.formats.event_rows import ByEvent, clock, stand_ins
from kgtcat.formats.isf import DEPTH_SIGMAS, ELLIPSE_SIGMAS, EVENT_TYPES, IN_FULL
from kgtcat.formats.outgoing import SIMULATED_LABEL, Outgoing

_ORIGIN_HEADING = (
    "   Date       Time        Err   RMS Latitude Longitude  Smaj  Smin  Az Depth   Err Ndef Nsta Gap  mdist"
    "  Mdist Qual   Author      OrigID\n"
)
_MAGNITUDE_HEADING = "Magnitude  Err Nsta Author      OrigID\n"
_PHASE_HEADING = (
    "Sta     Dist  EvAz Phase        Time      TRes  Azim AzRes   Slow   SRes Def   SNR       Amp   Per Qual"
    " Magnitude    ArrID\n"
)
_WORD = re.compile(r"(?!EVENT$|STOP)\w[\w.*'/+-]*", re.ASCII | re.IGNORECASE)
_TYPE_CODES = {name: code for code, name in EVENT_TYPES.items()}
_NEAREST_TYPE_CODES = {"quarry blast": "km", "explosion": "sh", "controlled explosion": "kh"}
_METHODS = {"located": "i", "graded": "i", "blast_log": "g"}
_OWN_AUTHOR = "KGTCAT"
_POLARITIES = {"up": "c", "down": "d"}
_DATED_BY_ORIGIN = timedelta(hours=6)
_PICK_COLUMNS = ("event_id", "pick_id", "network", "station", "phase", "time", "polarity", "onset")
_MEASURES = ("weight_code", "amplitude", "amplitude_unit", "period_s")


def write_isf(outgoing: Outgoing) -> Iterator[str]:
    title = f"{SIMULATED_LABEL}. {outgoing.title}" if outgoing.simulated else outgoing.title
    yield "BEGIN IMS1.0\nMSG_TYPE DATA\nDATA_TYPE BULLETIN IMS1.0:short\n"
    yield f"Bulletin: {' '.join(title.split())}\n"
    labels = stand_ins(outgoing.events["event_id"].to_list(), lambda name: _fits(name, 8))
    stations = _StationNames(outgoing)
    origin_numbers, arrival_numbers = count(1), count(1)
    for event, origins, magnitudes, picks, arrivals in _with_their_rows(outgoing):
        event_id = event["event_id"]
        in_full = f" {_in_full(event_id=event_id)}" if labels[event_id] != event_id else ""
        yield f"\nEvent {labels[event_id]:>8}{in_full}\n"
        its_origins = _ordered_origins(event, origins, picks)
        if its_origins:
            numbers = {origin["origin_id"]: next(origin_numbers) for origin in its_origins}
            prime = its_origins[-1]
            yield "".join(_origin_block(event, its_origins, numbers))
            yield "".join(_magnitude_block(event, magnitudes, numbers[prime["origin_id"]]))
            yield "".join(_phase_block(picks, arrivals, prime, numbers, stations, arrival_numbers))
    yield "\nSTOP\n"


def _with_their_rows(outgoing: Outgoing) -> Iterator[tuple[Row, list[Row], list[Row], list[Row], list[Row]]]:
    for part in outgoing.parts():
        origins, magnitudes, arrivals = map(ByEvent, (part.origins, part.magnitudes, part.arrivals))
        picks = ByEvent(part.picks.select(*_PICK_COLUMNS, *_MEASURES))
        for event in part.events.iter_rows(named=True):
            name = event["event_id"]
            yield event, origins[name], magnitudes[name], picks[name], arrivals[name]


def _fits(text: str | None, width: int) -> bool:
    return text is None or (len(text) <= width and bool(_WORD.fullmatch(text)))


class _StationNames:
    """The format has five columns for a station and none for its network."""

    def __init__(self, outgoing: Outgoing) -> None:
        pairs = outgoing.picks.select("station", "network").unique()
        self.labels = stand_ins(pairs["station"].unique().sort().to_list(), lambda name: _fits(name, 5))
        self.in_two_networks = set(pairs.filter(pairs["station"].is_duplicated())["station"])


def _in_full(**values: str | None) -> str:
    given = json.dumps({name: value for name, value in values.items() if value is not None})
    return f"{IN_FULL} " + given.replace("#", r"\u0023")  # Lest a reader find #PRIME in it.


def _comment(**values: str | None) -> str:
    return f" ({_in_full(**values)})\n" if any(value is not None for value in values.values()) else ""


def _word(text: str | None, width: int) -> tuple[str, str | None]:
    """The field, and the text if it has to go in a comment instead."""
    return ((text or "").ljust(width), None) if _fits(text, width) else (" " * width, text)


def _number(value: float | None, width: int, decimals: int, scale: float = 1) -> str:
    """With as many of the decimals as fit. Blank if none does."""
    if value is not None:
        for shown in range(decimals, -1, -1):
            if len(text := f"{value * scale:{width}.{shown}f}") == width:
                return text
    return " " * width


def _ordered_origins(event: Row, origins: list[Row], picks: list[Row]) -> list[Row]:
    """The prime last. Picks have no date of their own, so an event without an origin gets a bare time."""
    timed = [origin for origin in origins if origin["time"]]
    times = [pick["time"] for pick in picks if pick["time"]]
    if not timed and times:
        return [{"origin_id": None, "time": min(times), "dates_picks_only": True}]
    return sorted(timed, key=lambda origin: origin["origin_id"] == event["origin_id"])


def _origin_block(event: Row, origins: list[Row], numbers: dict[str, int]) -> Iterator[str]:
    yield "\n" + _ORIGIN_HEADING
    for origin in origins:
        is_prime = origin is origins[-1]
        author, long_author = _word(_author(event, origin), 9)
        event_type = event["event_type"] if is_prime else origin["event_type"]
        code = _TYPE_CODES.get(event_type) or _NEAREST_TYPE_CODES.get(event_type, "uk")
        method = _METHODS.get(origin.get("origin_kind", ""), " ")
        yield f"{_solution(origin)}   {method} {code} {author} {numbers[origin['origin_id']]:8}\n"
        if is_prime:
            yield " (#PRIME)\n"
        if origin.get("gt_level"):
            yield f" ({origin['gt_level']} by {json.dumps(origin['gt_basis'])})\n"
        yield _comment(
            author=long_author,
            event_type=None if event_type in _TYPE_CODES else event_type,
            origin="none: the time of the first pick" if origin.get("dates_picks_only") else None,
        )


def _author(event: Row, origin: Row) -> str:
    """A solution of this catalog's is never credited to the agency whose picks it rests on."""
    if event["simulated"]:
        return str(event["agency"])
    return str(origin.get("author") or origin.get("agency") or _OWN_AUTHOR)


def _solution(origin: Row) -> str:
    """Columns 1-110."""
    time, second = clock(origin["time"], 2)
    get = origin.get
    return (
        f"{time.year:04}/{time:%m/%d %H:%M}:{second}{'':8}{_number(get('rms_s'), 5, 3)} "
        f"{_number(get('latitude'), 8, 4)} {_number(get('longitude'), 9, 4)} "
        f"{_number(get('seh_km'), 5, 3, ELLIPSE_SIGMAS)} "
        f"{_number(_minor_sigma_km(origin), 5, 3, ELLIPSE_SIGMAS)} "
        f"{_number(get('ellipse_azimuth_deg'), 3, 0)} "
        f"{_number(get('depth_km'), 5, 2)}{'f' if get('depth_fixed') else ' '} "
        f"{_number(get('sez_km'), 4, 2, DEPTH_SIGMAS)} {_number(get('n_picks'), 4, 0)} "
        f"{_number(get('n_stations'), 4, 0)} {_number(get('gap_deg'), 3, 0)} "
        f"{_number(get('nearest_km'), 6, 4, 1 / KM_PER_DEGREE)}{'':7}"
    )


def _minor_sigma_km(origin: Row) -> float | None:
    seh_km, major_km, minor_km = map(origin.get, ("seh_km", "ellipse_major_km", "ellipse_minor_km"))
    return seh_km * minor_km / major_km if seh_km and major_km and minor_km is not None else None


def _magnitude_block(event: Row, magnitudes: list[Row], prime_number: int) -> Iterator[str]:
    """The event's own magnitude comes first, and only it is tied to the prime origin."""
    own = {"magnitude": event["magnitude"], "magnitude_type": event["magnitude_type"]}
    first = next((row for row in magnitudes if own.items() <= row.items()), own)
    ordered = [first, *(row for row in magnitudes if row is not first)]
    rows = [row for row in ordered if row["magnitude"] is not None]
    if rows:
        yield "\n" + _MAGNITUDE_HEADING
    for row in rows:
        scale, long_scale = _word(row["magnitude_type"], 5)
        author, long_author = _word(row.get("agency"), 9)
        value, n_stations = _number(row["magnitude"], 4, 2), _number(row.get("n_stations"), 4, 0)
        yield f"{scale} {value}     {n_stations} {author} {prime_number if row is first else '':8}\n"
        yield _comment(magnitude_type=long_scale, author=long_author)


def _phase_block(
    picks: list[Row],
    arrivals: list[Row],
    prime: Row,
    numbers: dict[str, int],
    stations: _StationNames,
    arrival_numbers: Iterator[int],
) -> Iterator[str]:
    """Distances and residuals are the prime's, or those of a located origin if the prime is not one."""
    if not picks:
        return
    yield "\n" + _PHASE_HEADING
    solved = [arrival["origin_id"] for arrival in arrivals if arrival["origin_id"] in numbers]
    origin_id = solved[0] if solved and prime["origin_id"] not in solved else prime["origin_id"]
    if origin_id != prime["origin_id"]:
        yield f" (#OrigID {numbers[origin_id]})\n"
    arrival_of = {arrival["pick_id"]: arrival for arrival in arrivals if arrival["origin_id"] == origin_id}
    for pick in picks:
        yield _phase_line(
            pick, arrival_of.get(pick["pick_id"], {}), prime["time"], stations, next(arrival_numbers)
        )


def _phase_line(pick: Row, arrival: Row, origin_time: datetime, stations: _StationNames, number: int) -> str:
    label = stations.labels[pick["station"]]
    phase, long_phase = _word(pick["phase"], 8)
    time_text, distant_time = " " * 12, None
    if pick["time"]:
        time, second = clock(pick["time"], 3)
        time_text = f"{time.hour:02}:{time.minute:02}:{second}"
        if abs(time - origin_time) > _DATED_BY_ORIGIN:
            distant_time = time.replace(tzinfo=None).isoformat()
    amplitude_nm, period_s = (
        (pick["amplitude"], pick["period_s"]) if pick["amplitude_unit"] == "nm" else (None, None)
    )
    line = (
        f"{label:5} {_number(arrival.get('distance_km'), 6, 4, 1 / KM_PER_DEGREE)} "
        f"{_number(arrival.get('azimuth_deg'), 5, 1)} {phase} {time_text} "
        f"{_number(arrival.get('residual_s'), 5, 2)}{'':27}{'T' if arrival.get('used') else '_'}__{'':7}"
        f"{_number(amplitude_nm, 9, 2)} {_number(period_s, 5, 2)} "
        f"_{_POLARITIES.get(pick['polarity'], '_')}{(pick['onset'] or '_')[0]}{'':12}{number:8}\n"
    )
    return line + _comment(
        station=None if label == pick["station"] else pick["station"],
        network=pick["network"] if pick["station"] in stations.in_two_networks else None,
        phase=long_phase,
        time=distant_time,
        # The format has no weights, and a poor or rejected pick must not come back as a good one.
        weight_code=str(pick["weight_code"]) if pick["weight_code"] else None,
    )
