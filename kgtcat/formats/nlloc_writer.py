"""Picks and stations for NonLinLoc. Blanks and the like in an id or a phase are written as %XX."""

import re
from collections.abc import Iterator
from urllib.parse import quote

from kgtcat.formats.blocks import Row
from kgtcat.formats.event_rows import CODE_SIGMAS_S, ByEvent, Sensor, clock, sensor_labels
from kgtcat.formats.outgoing import SIMULATED_LABEL, Outgoing

_LABEL = re.compile(r"(?!PUBLIC_ID)\w[\w.-]{0,31}", re.ASCII)
"""NonLinLoc makes file names of its labels."""
_POLARITIES = {"up": "U", "down": "D"}
_P_SIGMA_S, _S_SIGMA_S = 0.1, 0.2


def write_nlloc_obs(outgoing: Outgoing) -> Iterator[str]:
    """Every pick that has a time. One of weight code 4 or more gets a prior weight of 0."""
    yield _heading(outgoing)
    labels = sensor_labels(outgoing.picks, _LABEL)
    picks = ByEvent(outgoing.picks.drop_nulls("time"))
    for event_id in outgoing.events["event_id"]:
        if lines := [_pick_line(pick, labels[Sensor.of(pick)]) for pick in picks[event_id]]:
            yield f"PUBLIC_ID {_word(event_id)}\n{''.join(lines)}\n"


def write_nlloc_stations(outgoing: Outgoing) -> Iterator[str]:
    """A GTSRCE statement for each label of `write_nlloc_obs` that has a position."""
    yield _heading(outgoing)
    for sensor, label in sensor_labels(outgoing.picks, _LABEL).items():
        if label != sensor.station:
            yield f"# {label} is station {_word(sensor.station)} of network {_word(sensor.network)}\n"
        if sensor.station_latitude is not None and sensor.station_longitude is not None:
            depth_km, elevation_km = (
                (sensor.sensor_depth_m or 0) / 1000,
                (sensor.station_elevation_m or 0) / 1000,
            )
            position = f"{sensor.station_latitude:.6f} {sensor.station_longitude:.6f}"
            yield f"GTSRCE {label} LATLON {position} {depth_km:.4f} {elevation_km:.4f}\n"


def _heading(outgoing: Outgoing) -> str:
    title = f"# {' '.join(outgoing.title.split())}\n"
    return f"# {SIMULATED_LABEL}\n{title}" if outgoing.simulated else title


def _word(text: str | None) -> str:
    return quote(text, safe=":/=+@*'") if text else "?"


def _pick_line(pick: Row, label: str) -> str:
    time, second = clock(pick["time"], 4)
    is_used = (pick["weight_code"] or 0) < len(CODE_SIGMAS_S)
    measures = " ".join(f"{pick[name] or -1:9.6g}" for name in ("duration_s", "amplitude", "period_s"))
    return (
        f"{label:6} ?    {_word(pick['channel']):4} {(pick['onset'] or '?')[0]} {_word(pick['phase']):6} "
        f"{_POLARITIES.get(pick['polarity'], '?')} {time.year:04}{time:%m%d %H%M} {second} "
        f"GAU {_sigma_s(pick):9.6g} {measures} {is_used:d}\n"
    )


def _sigma_s(pick: Row) -> float:
    if pick["sigma_s"]:
        return float(pick["sigma_s"])
    if pick["weight_code"] is not None:
        return CODE_SIGMAS_S[min(int(pick["weight_code"]), len(CODE_SIGMAS_S) - 1)]
    return _S_SIGMA_S if (pick["phase"] or "").upper().startswith("S") else _P_SIGMA_S
