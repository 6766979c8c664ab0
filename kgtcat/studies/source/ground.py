"""Ground velocity from raw records, or from those that the user says are already corrected."""

import re
from dataclasses import replace

from kgtcat.errors import KgtcatError
from kgtcat.seismo.response import Response
from kgtcat.waveforms.motion import Recordings
from kgtcat.waveforms.trace import Trace

TAPER_SHARE = 0.05  # What `ground_motion` tapers at each end.
NO_RESPONSE_REMEDY = (
    "Raw records need their responses ingested; for corrected ones give --units, such as cm/s."
)
_PER_METRE = {"m": 1.0, "cm": 1e2, "mm": 1e3, "um": 1e6, "µm": 1e6, "nm": 1e9}
_MOTIONS = {"": "m", "/s": "m/s", "/s2": "m/s2", "/s/s": "m/s2", "/s^2": "m/s2", "/s**2": "m/s2"}


def parse_units(units: str | None) -> Response | None:
    if units is None:
        return None
    length, per_time = re.split(r"(?=/)|$", units.strip().lower(), maxsplit=1)
    if length not in _PER_METRE or per_time not in _MOTIONS:
        remedy = "Give m, cm, mm, um or nm: alone, or with /s or /s2."
        raise KgtcatError(f'--units cannot be "{units}".', remedy)
    return Response(_MOTIONS[per_time], _PER_METRE[length])


def ground_velocity(recordings: Recordings, trace: Trace, low_hz: float, known: Response | None) -> Trace:
    """In m/s, true from `low_hz` to 0.4 of the rate. The end that removing a response tapers is cut off."""
    if known and known.unit == "m/s":
        return replace(trace, samples=trace.samples / known.gain)
    corners = (low_hz / 8, low_hz / 4, 0.42 * trace.rate_hz, 0.48 * trace.rate_hz)
    motion = recordings.ground_motion(trace, "m/s", corners, known)
    return motion.cut(motion.start, motion.end - TAPER_SHARE * (motion.end - motion.start))
