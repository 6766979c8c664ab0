"""What a format is: a sniffer and a reader, and what the reader is given."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

import polars as pl

from kgtcat.errors import KgtcatError
from kgtcat.formats.source import Source

KINDS = ("picks", "bulletin", "stations", "blasts", "model", "criteria", "waveforms")

Batch = dict[str, pl.DataFrame]
"""Records by type, with the columns of `schemas/records/`; a column that is left out is NULL.

A reader fills `source_line`, and `source_id` and `agency` where the file states them, but never
`report_id` or `shot_id`. Where a file is laid out in blocks, one per event, it also numbers them in an
integer column `block`, so that two events stay apart whatever their ids; a batch then holds whole blocks.
Times are UTC. A long file comes in several batches.
"""


@dataclass(frozen=True)
class ReadOptions:
    kind: str | None = None
    format: str | None = None
    tz: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    site: tuple[float, float] | None = None
    skip_bad_rows: bool = False
    origin: tuple[float, ...] | None = None
    """Latitude, longitude and perhaps rotation of a grid whose file does not state them."""


@dataclass
class Reading:
    """One file being read, and what its reader has to tell the user."""

    source: Source
    options: ReadOptions = field(default_factory=ReadOptions)
    format: str = ""
    notes: list[str] = field(default_factory=list)
    """How the file was understood: columns, offsets applied, columns kept aside."""
    skipped: list[KgtcatError] = field(default_factory=list)
    offers_skipping: bool = True
    """Whether the command has `--skip-bad-rows`."""

    def note(self, text: str) -> None:
        """Tell the user once, however many batches have it to say."""
        if text not in self.notes:
            self.notes.append(text)

    def error(self, cause: str, remedy: str, line: int | None = None) -> KgtcatError:
        return KgtcatError(cause, remedy, self.source.name, line)

    def bad_row(self, line: int, cause: str, remedy: str) -> None:
        """Refuse the file, or list the row as left out if the user allowed that."""
        if not self.options.skip_bad_rows:
            offer = " Or leave such rows out with --skip-bad-rows." * self.offers_skipping
            raise self.error(cause, remedy + offer, line)
        self.skipped.append(self.error(cause, "", line))

    @contextmanager
    def one_error(self) -> Iterator[None]:
        """Whatever a garbled file does to a reader, the user gets one message."""
        try:
            yield
        except KgtcatError:
            raise
        except (PermissionError, FileNotFoundError, IsADirectoryError) as error:
            raise self.error(f"it cannot be opened ({error.strerror}).", "Check its permissions.") from error
        except BaseException as error:
            # A panic in a library written in Rust is no Exception.
            if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
                raise
            detail = (str(error).strip().splitlines() or [type(error).__name__])[0][:200]
            raise self.error(
                f"it cannot be read{f' as {self.format}' if self.format else ''}: {detail}",
                "Check that the file is whole, or name its format with --format.",
            ) from error


@dataclass(frozen=True)
class Format:
    name: str
    kinds: tuple[str, ...]
    """Which of `KINDS` it can hold."""
    sniff: Callable[[Source], bool]
    read: Callable[[Reading], Iterator[Batch]]
    keeps_bytes: bool = True
    """False for waveforms, which the log references by path and hash."""
    reads_name: bool = False
    """Whether the file's name is part of what it says, so that the same bytes under another name are new."""
