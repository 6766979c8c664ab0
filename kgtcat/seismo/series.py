"""Trigonometry as polynomials, for loops that a call to the maths library would keep from vectorising."""

import numpy as np

from kgtcat.seismo.compiled import inlined


@inlined
def sine(angle_deg: float) -> float:
    """The sine of an angle in degrees, to 1e-11."""
    within_half_turn = angle_deg - 360 * np.floor(angle_deg / 360 + 0.5)
    x = max(min(within_half_turn, 180 - within_half_turn), -180 - within_half_turn) * (np.pi / 180)
    square = x * x
    tail = 1 - square / 72 * (1 - square / 110 * (1 - square / 156 * (1 - square / 210)))
    return x * (1 - square / 6 * (1 - square / 20 * (1 - square / 42 * tail)))  # type: ignore[no-any-return]
