"""Checks of the options that several studies take."""

import math

from kgtcat.errors import KgtcatError


def check_range(flag: str, value: float | None, low: float, high: float = math.inf) -> None:
    """Refuse a number outside its range, and one that is not finite. None means that it was not given."""
    if value is not None and not (math.isfinite(value) and low <= value <= high):
        span = f"from {low:,} to {high:,}" if high < math.inf else f"of {low:,} or more"
        raise KgtcatError(f"{flag} cannot be {value}.", f"Give a number {span}.")


def parse_waves(phases: str) -> tuple[str, ...]:
    """The waves that `--phases` names."""
    letters = phases.upper().replace(",", "").replace("+", "").replace(" ", "")
    if letters not in ("P", "PS", "SP"):
        raise KgtcatError(f'--phases cannot be "{phases}".', "Write --phases P or --phases P,S.")
    return tuple(sorted(letters))
