"""Checks of the options of the studies that read waveforms."""

from collections.abc import Sequence

from kgtcat.errors import KgtcatError


def check_band(band: Sequence[float] | None) -> None:
    if band is not None and not (len(band) == 2 and 1e-3 <= band[0] < band[1] / 1.1 < 1e4):
        cause = f"--band cannot be {' '.join(f'{corner:g}' for corner in band)}."
        remedy = "Give the lower corner, from 0.001 Hz, then an upper one at least 10 % higher."
        raise KgtcatError(cause, remedy)
