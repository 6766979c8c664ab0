"""What a bulletin's writer is given."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import polars as pl

SIMULATED_LABEL = "SIMULATED DATA: not records of real events"


@dataclass(frozen=True)
class Outgoing:
    """Events to write, in the columns of `schemas/tables/`. Rows are in the order in which to write them."""

    title: str
    simulated: bool
    """Whether any event is simulated; the writer then shows SIMULATED_LABEL."""
    events: pl.DataFrame
    """As `catalog`, at the origin that the level vouches for if there is one. `origin_id` is the prime."""
    origins: pl.DataFrame
    """As `origins`, with `gt_level` and `gt_basis`, which only a vouched origin has."""
    picks: pl.DataFrame
    arrivals: pl.DataFrame
    """As `arrivals`, for located and graded origins."""
    magnitudes: pl.DataFrame
    stations: pl.DataFrame
    sources: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    """The saved mechanisms, tensors and spectra, by the name of their table."""


Writer = Callable[[Outgoing], Iterator[str]]
"""Yields a file's text in pieces, with its line endings. The same events give the same text."""
