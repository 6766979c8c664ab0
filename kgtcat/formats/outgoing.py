"""What a bulletin's writer is given."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace

import polars as pl

SIMULATED_LABEL = "SIMULATED DATA: not records of real events"
_PICKS_AT_ONCE = 50_000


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

    def parts(self) -> Iterator["Outgoing"]:
        """About a thousand events at a time, so that a writer never copies a whole table."""
        sizes = self.picks.group_by("event_id").len()
        numbered = self.events.join(sizes, "event_id", "left", maintain_order="left").select(
            "event_id", part=(pl.col("len").fill_null(0) + 5).cum_sum() // _PICKS_AT_ONCE
        )
        tables = {
            name: getattr(self, name) for name in ("events", "origins", "picks", "arrivals", "magnitudes")
        }
        part_of_row = {
            name: table.select("event_id").join(numbered, "event_id", "left", maintain_order="left")["part"]
            for name, table in tables.items()
        }
        for part in numbered["part"].unique(maintain_order=True):
            yield replace(self, **{name: tables[name].filter(part_of_row[name] == part) for name in tables})


Writer = Callable[[Outgoing], Iterator[str]]
"""Yields a file's text in pieces, with its line endings. The same events give the same text."""
