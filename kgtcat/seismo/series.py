"""Trigonometry as polynomials, for loops that a call to the maths library would keep from vectorising."""

import numpy as np

from kgtcat.seismo.compiled import inner


@inner
def sine(degrees: float) -> float:
    """The sine of an angle in degrees, to 1e-11."""
    within_half_turn = degrees - 360 * np.floor(degrees / 360 + 0.5)
    x = max(min(within_half_turn, 180 - within_half_turn), -180 - within_half_turn) * (np.pi / 180)
    square = x * x
    tail = 1 - square / 72 * (1 - square / 110 * (1 - square / 156 * (1 - square / 210)))
    return x * (1 - square / 6 * (1 - square / 20 * (1 - square / 42 * tail)))  # type: ignore[no-any-return]


@inner
def angle_deg(across: float, along: float) -> float:
    """The angle of a vector from the `along` axis towards the `across` one, from 0 to 360, to 1e-5."""
    small, large = min(abs(across), abs(along)), max(abs(across), abs(along))
    x = small / (large + np.sqrt(small * small + large * large) + 1e-300)  # The tangent of half the angle
    square = x * x
    tail = 1 / 9 - square * (1 / 11 - square * (1 / 13 - square / 15))
    angle = x * (1 - square * (1 / 3 - square * (1 / 5 - square * (1 / 7 - square * tail)))) * (360 / np.pi)
    angle = 90 - angle if abs(across) > abs(along) else angle
    angle = 180 - angle if along < 0 else angle
    return 360 - angle if across < 0 else angle  # type: ignore[no-any-return]
