"""Ground motion: records with their response removed, and turned to known directions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from kgtcat.seismo.response import Response, deconvolve
from kgtcat.seismo.signals import advanced, detrended, resample, rotate, tapered
from kgtcat.waveforms.archive import Archive
from kgtcat.waveforms.instruments import Instruments
from kgtcat.waveforms.trace import Trace, UnusableError

Corners = tuple[float, float, float, float]

_NOMINAL = {"Z": (0.0, -90.0), "N": (0.0, 0.0), "E": (90.0, 0.0)}
_TAPER_SHARE = 0.05


@dataclass(frozen=True)
class Recordings:
    """A catalog's waveforms together with what is known of their instruments."""

    archive: Archive
    instruments: Instruments

    @classmethod
    def of(cls, waveforms: pl.DataFrame, responses: pl.DataFrame, root: Path = Path()) -> "Recordings":
        return cls(Archive(waveforms, root), Instruments(responses))

    def ground_motion(
        self,
        trace: Trace,
        unit: str,
        corners_hz: Corners,
        known: Response | None = None,
        simulate: Response | None = None,
    ) -> Trace:
        """A record in `unit` (m, m/s or m/s2), within a cosine band. Raises UnusableError.

        The first and last 5 % are tapered, so cut the window with padding. `known` stands in for the logged
        response: `Response("m/s", 100.0)` for records that are already in cm/s. With `simulate`, the result
        is what that instrument would have recorded.
        """
        notes = trace.notes
        if known is None:
            checked = self.instruments.response(trace.channel, trace.start, trace.rate_hz)
            known, notes = checked.response, notes + checked.faults
        n_taper = int(_TAPER_SHARE * len(trace.samples))
        counts = tapered(detrended(trace.samples), n_taper, n_taper)
        motion = deconvolve(counts, trace.rate_hz, known, unit, corners_hz, simulate)
        return replace(trace, samples=motion, notes=notes)

    def orientation(self, trace: Trace, back_azimuth_deg: float | None = None) -> tuple[float, float] | None:
        """A component's azimuth and dip: from the responses, else a SAC header, else its letter."""
        nominal = dict(_NOMINAL)
        if back_azimuth_deg is not None:
            nominal |= {"R": (back_azimuth_deg + 180, 0.0), "T": (back_azimuth_deg + 270, 0.0)}
        letter = trace.channel.component
        for stated in (
            self.instruments.orientation(trace.channel, trace.start, trace.rate_hz),
            self.archive.header_orientation(trace.channel, trace.start),
        ):
            # Files often hold zeros for "not known", which would lay a vertical flat or tip a horizontal.
            if stated and (letter not in "ZNERT" or (abs(stated[1]) > 45) == (letter == "Z")):
                return stated
        return nominal.get(letter)

    def is_vertical(self, trace: Trace) -> bool:
        orientation = self.orientation(trace)
        return abs(orientation[1]) > 45 if orientation else trace.channel.component in "U3"

    def rotated(self, traces: Sequence[Trace], back_azimuth_deg: float) -> dict[str, Trace]:
        """A sensor's components as Z (up), R (away from the source) and T (90° clockwise from R).

        A vertical alone gives only Z, and two horizontals only R and T. Raises UnusableError.
        """
        directions = [self.orientation(trace, back_azimuth_deg) for trace in traces]
        oriented = [(trace, way) for trace, way in zip(traces, directions, strict=True) if way]
        upright = [(trace, way) for trace, way in oriented if abs(way[1]) > 85]
        if len(oriented) == 3:
            names, chosen, missing = "ZRT", oriented, []
        elif len(oriented) == 2 and all(abs(way[1]) < 5 for _, way in oriented):
            names, chosen, missing = "RT", oriented, [_NOMINAL["Z"]]
        elif upright:
            names, chosen, missing = "Z", upright[:1], [_NOMINAL["N"], _NOMINAL["E"]]
        else:
            raise UnusableError("the components' orientations are not known")
        aligned = on_one_grid([trace for trace, _ in chosen])
        records = np.zeros((3, len(aligned[0].samples)))
        records[: len(aligned)] = [trace.samples for trace in aligned]
        azimuths, dips = np.array([way for _, way in chosen] + missing).T
        try:
            turned = dict(zip("ZRT", rotate(records, azimuths, dips, back_azimuth_deg + 180), strict=True))
        except ValueError as error:
            raise UnusableError(str(error)) from None
        first, notes = aligned[0], tuple(dict.fromkeys(note for trace in aligned for note in trace.notes))
        channels = {name: replace(first.channel, code=first.channel.code[:-1] + name) for name in names}
        return {
            name: replace(first, channel=channels[name], samples=turned[name], notes=notes) for name in names
        }


def on_grid(trace: Trace, rate_hz: float, origin: float) -> Trace:
    """The record at `rate_hz`, with its samples a whole number of steps from the time `origin`."""
    samples = resample(trace.samples, trace.rate_hz, rate_hz)
    steps = (trace.start - origin) * rate_hz
    start = origin + round(steps) / rate_hz
    return replace(trace, start=start, rate_hz=rate_hz, samples=advanced(samples, round(steps) - steps))


def on_one_grid(traces: Sequence[Trace]) -> list[Trace]:
    """The period that all records share, sampled at the same instants and at the lowest of their rates."""
    start, rate_hz = max(trace.start for trace in traces), min(trace.rate_hz for trace in traces)
    end = min(trace.end for trace in traces)
    if end <= start:
        raise UnusableError("the components do not overlap")
    cut = [on_grid(trace, rate_hz, start).cut(start, end) for trace in traces]
    length = min(len(trace.samples) for trace in cut)
    return [replace(trace, samples=trace.samples[:length]) for trace in cut]
