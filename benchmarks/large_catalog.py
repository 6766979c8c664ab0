"""A national catalog's size: the Calaveras picks, repeated as further events three minutes apart."""

from pathlib import Path

import polars as pl

from benchmarks.harness import DATA, KGTCAT, Usage, time_process

CALAVERAS = DATA / "calaveras-locators"
TIME_FORMAT = "%Y-%m-%dT%H:%M:%S%.3fZ"
_EVENTS_PER_WRITE = 20_000


def repeated_picks(first: int, end: int) -> pl.DataFrame:
    """The picks of the events with these numbers, about 40 each."""
    real = pl.read_csv(CALAVERAS / "picks_full.csv", try_parse_dates=True).with_columns(
        original=pl.col("event_id").rank("dense").cast(pl.Int64) - 1,
        delay=pl.col("time") - pl.col("time").min().over("event_id"),
    )
    events = pl.select(event_id=pl.int_range(first, end))
    picks = events.with_columns(original=pl.col("event_id") % real["original"].n_unique()).join(
        real.drop("event_id"), "original", maintain_order="left_right"
    )
    start = pl.datetime(2000, 1, 1, time_zone="UTC") + pl.duration(minutes=3 * pl.col("event_id"))
    return picks.with_columns(time=start + pl.col("delay")).drop("original", "delay")


def write_picks(path: Path, n_events: int) -> int:
    """Gives the number of picks."""
    n_picks = 0
    with path.open("wb") as file:
        for first in range(0, n_events, _EVENTS_PER_WRITE):
            picks = repeated_picks(first, min(first + _EVENTS_PER_WRITE, n_events))
            picks.write_csv(file, include_header=not first, datetime_format=TIME_FORMAT)
            n_picks += picks.height
    return n_picks


def command(catalog: Path, *words: object) -> Usage:
    return time_process([*KGTCAT, "-C", catalog, *words])


def ingested(catalog: Path, picks: Path) -> Usage:
    time_process([*KGTCAT, "init", catalog])
    return command(catalog, "ingest", picks, CALAVERAS / "stations.csv", CALAVERAS / "model.csv")


def warm_up(folder: Path) -> None:
    """Build a small catalog, so that no timed build has to compile the kernels."""
    ingested(folder / "warm", CALAVERAS / "picks_full.csv")
    command(folder / "warm", "build")
