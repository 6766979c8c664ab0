"""Run HYPOELLIPSE 3.9, which KGTCAT_HYPOELLIPSE names, on the readings that kgtcat's locator takes.

It is set to do the least: one start, no global search and no distance weights. Its source needs one change
for gfortran, whose scratch files take no name (openfl.f).
"""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path

import numpy as np

from benchmarks.harness import Usage, peer_program, time_process
from kgtcat.seismo.arrays import FloatArray, IntArray
from kgtcat.seismo.layered import LayeredModel
from kgtcat.seismo.location import Readings

# TEST variables: no Poisson's ratio, start depth, no elevations, iterations, damping, and 20th-century dates.
_TESTS = {2: -1, 5: 5, 8: 0, 9: 0, 11: 5000, 12: 6000, 21: 20, 26: 1e-5, 35: 1e-5, 37: 5, 38: 2, 55: 19}
_PROMPTS = b"run.ctl\ny\nrun\n\n\nyes\n\nno\nno\nno\n"  # Overwrite; a summary file; no archive or tables


@dataclass(frozen=True)
class PeerRun:
    """The process's cost, and each event's hypocentre: NaN where it gave none."""

    usage: Usage
    latitude: FloatArray
    longitude: FloatArray
    depth_km: FloatArray


def _minute_of(event: int) -> datetime:
    return datetime(1984, 1, 2) + timedelta(minutes=5 * event)


def _station_cards(places: FloatArray) -> Iterator[str]:
    for number, (latitude, longitude) in enumerate(places):
        north, east = divmod(round(abs(latitude) * 6000), 6000), divmod(round(abs(longitude) * 6000), 6000)
        yield (
            f"S{number:03X}{north[0]:2d}{'NS'[bool(latitude < 0)]}{north[1] / 100:5.2f} "
            f"{east[0]:3d}{'EW'[bool(longitude < 0)]}{east[1] / 100:5.2f}    0\nS{number:03X}*    18\n"
        )


def _seconds(time_s: float) -> str:
    return f"{time_s:5.2f}" if time_s < 99.99 else f"{time_s:5.1f}"


def _phase_cards(readings: Readings, stations: IntArray, codes: IntArray) -> Iterator[str]:
    rows = list(
        zip(*(a.tolist() for a in (stations, readings.phase & 1, readings.time_s, codes)), strict=True)
    )
    for event, (first, end) in enumerate(pairwise(readings.offsets.tolist())):
        minute, zero = f"{_minute_of(event):%y%m%d%H%M}", min(row[2] for row in rows[first:end]) - 10
        waves: dict[int, dict[int, tuple[str, int]]] = {}
        for station, is_s, time_s, code in rows[first:end]:
            waves.setdefault(station, {})[is_s] = _seconds(time_s - zero), code
        for station, picks in waves.items():
            p_time, p_code = picks.get(0) or (picks[1][0], 4)
            s_part = f"       {picks[1][0]}IS {picks[1][1]}" if 1 in picks else ""
            yield f"S{station:03X}IP {p_code} {minute}{p_time}{s_part}\n"
        yield f"{10:19d}\n"


def _control(model: LayeredModel, sigmas_s: FloatArray, listing: bool) -> Iterator[str]:
    ratios = model.vp_km_s / model.vs_km_s
    for number, value in (_TESTS | {1: ratios[0], 29: -sigmas_s[0]}).items():
        yield f"reset test{number:11d}   {value:.6f}\n"
    yield f"weight option      {' '.join(f'{ratio:.6f}' for ratio in sigmas_s[1:] / sigmas_s[0])}\n"
    for top, vp, ratio in zip(model.tops_km, model.vp_km_s, ratios, strict=True):
        yield f"VELOCITY           {vp:.3f} {top:.3f} {ratio:.4f}\n"
    for option, value in {"printer": 0 if listing else -2, "summary": 1, "quality": 4, "global": 1}.items():
        yield f"{option + ' option':19}{value}\n"
    yield "missing stations   1\nbegin station list -1 19840101\njump run.sta\narrival times next\njump run.pha\n"


def _read_summary(text: str, n_events: int) -> FloatArray:
    found = np.full((3, n_events), np.nan)
    for line in text.splitlines():
        event = round(
            (datetime.strptime(line[:12].replace(" ", "0"), "%Y%m%d%H%M") - _minute_of(0)).total_seconds()
            / 300
        )
        if line[18:19] in ("N", "S") and "*" not in line[16:36] and 0 <= event < n_events:
            latitude = (int(line[16:18]) + int(line[19:23]) / 6000) * (-1 if line[18] == "S" else 1)
            longitude = (int(line[23:26]) + int(line[27:31]) / 6000) * (-1 if line[26] == "W" else 1)
            found[:, event] = latitude, longitude, int(line[31:36]) / 100
    return found


def run_hypoellipse(readings: Readings, model: LayeredModel, listing: bool = False) -> PeerRun:
    """Locate the events, with sensors at sea level. Sigmas are rounded to four, for its four weight codes.

    With `listing` it also writes each pick's distance, azimuth and residual, as `build` does.
    """
    program = peer_program("KGTCAT_HYPOELLIPSE")
    places, stations = np.unique(readings.latitude + 1j * readings.longitude, return_inverse=True)
    sigmas_s = np.quantile(np.unique(readings.sigma_s), [0, 1 / 3, 2 / 3, 1], method="nearest")
    codes = np.abs(readings.sigma_s[:, None] - sigmas_s).argmin(axis=1)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "run.ctl").write_text("".join(_control(model, sigmas_s, listing)))
        (folder / "run.sta").write_text("".join(_station_cards(np.column_stack([places.real, places.imag]))))
        (folder / "run.pha").write_text("".join(_phase_cards(readings, stations, codes)))
        usage = time_process([program], cwd=folder, stdin=_PROMPTS)
        return PeerRun(usage, *_read_summary((folder / "run.sum").read_text(), len(readings.offsets) - 1))
