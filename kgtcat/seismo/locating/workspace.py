"""The scratch record in which one event at a time is located, and the codes for what became of it."""

from functools import cache
from typing import Any

import numpy as np

# A record reaches a kernel as one pointer, and the compiler can see that its arrays do not overlap.
Event = Any

LANES = 16  # Readings are padded, with no weight, to a multiple of this, so that loops have no scalar tail.

LOCATED, TOO_FEW_READINGS, TOO_FEW_IN_RANGE, ON_ONE_LINE, UNCONSTRAINED = range(5)
STATUS_TEXT = (
    "located",
    "fewer than 4 usable picks",
    "fewer than 4 usable picks within the distance limits",
    "fewer than 3 stations, or all on one line",
    "the picks do not constrain an epicentre",
)
IN_USE, NO_WEIGHT, UNKNOWN_PHASE, OUT_OF_RANGE, OUTLIER, NOT_LOCATED = range(6)
REASON_TEXT = (
    "",
    "no weight",
    "phase not used",
    "outside the distance limits",
    "outlier",
    "event not located",
)

_PER_READING = {
    np.float64: (
        *("earth_x", "earth_y", "earth_z"),  # The station from the Earth's centre, km
        *("observed", "full_weight", "weight"),  # s; 1/sigma²; the same, or 0 while the reading is left out
        "deviation",
    ),
    np.float32: (
        *("east", "north", "sensor_depth"),  # The station on the map around the anchor, km
        *("predicted", "dt_deast", "dt_dnorth", "dt_ddepth", "azimuth", "takeoff"),  # At the last point tried
        *("phase", "if_placed", "if_timed"),  # The phase's code; 0, or NaN without a position or a time
        *("lower_share", "distance", "position", "near", "far", "deep_near", "deep_far"),  # For the tables
    ),
    np.uint32: ("upper_table", "lower_table", "column", "reason", "first_reason"),
}


def new_workspace(most_readings: int) -> Any:
    """An array of one record. Each size compiles anew, so there are few, and nearly all events fit the first."""
    capacity = 2048
    while capacity < most_readings:
        capacity *= 16
    # Arrays a power of two apart would compete for the same cache lines.
    return np.zeros(1, _record_type(capacity + 48))


@cache
def _record_type(capacity: int) -> np.dtype[np.void]:
    arrays = [(name, kind, capacity) for kind, names in _PER_READING.items() for name in names]
    anchor = [(name, np.float64, 3) for name in ("anchor", "anchor_east", "anchor_north")]
    limits = [(name, np.float64) for name in ("top", "bottom", "time_zero")]
    counts = [(name, np.int64) for name in ("count", "padded", "reselections")]
    return np.dtype([*arrays, *anchor, *limits, *counts], align=True)
