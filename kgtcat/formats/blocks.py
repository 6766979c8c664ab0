"""What the readers of line-by-line formats share: cutting a file into events, and gathering records."""

import json
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import polars as pl

from kgtcat.formats.base import Batch, Reading
from kgtcat.formats.columns import SECOND_US, BadLine
from kgtcat.formats.source import Source
from kgtcat.formats.times import to_utc
from kgtcat.schema import TIME, record_schema

Lines = list[tuple[int, str]]
Row = dict[str, Any]

BATCH_ROWS = 50_000
GRADIENT_STEP_KM = 1.0
_SNIFFED_LINES, _SNIFFED_COLUMNS = 200, 300
_OF_A_REPORT = ("picks", "origins", "magnitudes", "remarks")
_SAME_EVENT_US = 600 * SECOND_US
_LATEST_PICK_US = 2 * 3600 * SECOND_US


@dataclass
class Block:
    """The records of one event, or of a file of stations or layers. Times are microseconds since 1970."""

    reading: Reading
    source_id: str | None = None
    agency: str | None = None
    line: int = 0
    rows: dict[str, list[Row]] = field(default_factory=lambda: defaultdict(list))

    def at(self, line: int) -> "Block":
        """Within `with block.at(line):` records get that line, and a BadLine becomes a bad row."""
        self.line = line
        return self

    def __enter__(self) -> None:
        pass

    def __exit__(self, _type: object, error: BaseException | None, _traceback: object) -> bool:
        if not isinstance(error, BadLine):
            return False
        self.reading.bad_row(self.line, error.cause, error.remedy)
        return True

    def add(self, records: str, **values: Any) -> Row:
        values["source_line"] = self.line
        self.rows[records].append(values)
        return values

    def remark(self, check_name: str, message: str) -> None:
        self.add("remarks", check_name=check_name, message=message)

    def origin_us(self) -> int:
        """The time of the preferred origin, else of the last, for picks that are timed from it."""
        origins = self.rows["origins"]
        if not origins:
            raise BadLine("this reading has no readable origin line above it.", "Add or correct that line.")
        return int(next((row for row in origins if row.get("preferred")), origins[-1])["time"])

    def doubt_distant_picks(self) -> None:
        """Remark on picks whose date, taken from the origin, still leaves them hours away from it."""
        for pick in self.rows["picks"]:
            if pick["time"] is not None and abs(pick["time"] - self.origin_us()) > _LATEST_PICK_US:
                hours = (pick["time"] - self.origin_us()) / SECOND_US / 3600
                self.at(pick["source_line"]).remark(
                    "pick_far_from_origin",
                    f"{pick['station']} {pick['phase'] or 'reading'} is {abs(hours):.1f} h "
                    f"{'after' if hours > 0 else 'before'} the origin. Check its hour.",
                )

    def refuse_joined_events(self) -> None:
        """Where only a blank line ends an event, losing it would mix two events' picks."""
        first_us: dict[tuple[str | None, str, str | None], int] = {}
        for pick in self.rows["picks"]:
            key = pick.get("network"), pick["station"], pick["phase"]
            if pick["time"] and abs(pick["time"] - first_us.setdefault(key, pick["time"])) > _SAME_EVENT_US:
                raise self.reading.error(
                    f"{pick['station']} has a second {pick['phase']} pick in one event, over 10 minutes "
                    "from the first.",
                    "Put a blank line between two events, or correct the time.",
                    pick["source_line"],
                )

    def add_gradient(self, thickness_km: float, top: Row, per_km: dict[str, float]) -> None:
        """A layer whose values grow from those at its `top`, as steps with the values at their middles."""
        if not any(per_km.values()):
            self.add("models", **top)
            return
        if not 0 < thickness_km < 6371:
            raise BadLine(f"a layer with a gradient is {thickness_km:g} km thick.")
        self.reading.note(f"gradients were cut into layers of at most {GRADIENT_STEP_KM:g} km")
        n_steps = math.ceil(thickness_km / GRADIENT_STEP_KM)
        step_km = thickness_km / n_steps
        for step in range(n_steps):
            grown = {name: top[name] + rate * (step + 0.5) * step_km for name, rate in per_km.items()}
            self.add("models", **top | grown | {"top_km": top["top_km"] + step * step_km})

    def drop_repeated_stations(self) -> None:
        """Files that list each channel repeat its station."""
        distinct = list(new_stations(self.rows["stations"], set()))
        if n_repeats := len(self.rows["stations"]) - len(distinct):
            self.reading.note(f"{n_repeats} lines repeat a station at the same place, as for another channel")
        self.rows["stations"] = distinct


def new_stations(stations: list[Row], seen: set[tuple[object, ...]]) -> Iterator[Row]:
    """Those that are not in `seen`, which grows by them."""
    for row in stations:
        if (site := tuple(value for name, value in row.items() if name != "source_line")) not in seen:
            seen.add(site)
            yield row


def extra(**values: Any) -> str | None:
    """The `extra` column for those of the values that are given."""
    given = {name: value for name, value in values.items() if value is not None}
    return json.dumps(given, ensure_ascii=False) if given else None


def first_lines(source: Source, comment: str | tuple[str, ...] = ()) -> list[str]:
    """For sniffers: the file's first lines that are neither blank nor comments."""
    lines = (line for line in source.head_lines if line.strip() and not line.lstrip().startswith(comment))
    return [line[:_SNIFFED_COLUMNS] for line in islice(lines, _SNIFFED_LINES)]


def mostly(lines: list[str], fits: Callable[[str], object]) -> bool:
    """A sniffer claims a file with a few bad lines, so that its reader can name them."""
    return 2 * sum(bool(fits(line)) for line in lines) > len(lines)


def split_events(
    lines: Iterable[tuple[int, str]],
    starts: Callable[[str], object] = lambda line: False,
    ends: Callable[[str], object] = lambda line: False,
) -> Iterator[Lines]:
    """The lines of each event, without the blank ones."""
    event: Lines = []
    for number, line in lines:
        if event and starts(line):
            yield event
            event = []
        if line.strip():
            event.append((number, line))
        if event and ends(line):
            yield event
            event = []
    if event:
        yield event


def read_events(
    reading: Reading, events: Iterable[Lines], parse: Callable[[Block, Lines], None]
) -> Iterator[Batch]:
    """Batches of whole events, each filled in by `parse`."""

    def blocks() -> Iterator[Block]:
        for lines in events:
            block = Block(reading, line=lines[0][0])
            parse(block, lines)
            yield block

    return batches(reading, blocks())


def read_each_line(
    reading: Reading, lines: Iterable[tuple[int, str]], parse: Callable[[Block, str], object]
) -> Block:
    """One block from a list with an entry on each line."""
    block = Block(reading)
    for number, line in lines:
        if line.strip():
            with block.at(number):
                parse(block, line)
    return block


def batches(reading: Reading, blocks: Iterable[Block]) -> Iterator[Batch]:
    rows: dict[str, list[Row]] = defaultdict(list)
    for number, block in enumerate(blocks):
        report = {"block": number, "source_id": block.source_id, "agency": block.agency}
        for records, new_rows in block.rows.items():
            if records in _OF_A_REPORT:
                for row in new_rows:
                    row.update(report)
            rows[records] += new_rows
        if sum(map(len, rows.values())) >= BATCH_ROWS:
            yield _batch(reading, rows)
            rows.clear()
    yield _batch(reading, rows)


def _batch(reading: Reading, rows: dict[str, list[Row]]) -> Batch:
    return {records: _frame(reading, records, found) for records, found in rows.items() if found}


def _frame(reading: Reading, records: str, rows: list[Row]) -> pl.DataFrame:
    dtypes = record_schema(records).dtypes | {"block": pl.Int64()}
    columns = []
    for name in sorted(set().union(*rows)):
        values = [row.get(name) for row in rows]
        if dtypes[name] == TIME:
            columns.append(to_utc(reading, pl.Series(name, values, pl.Int64).cast(TIME)).alias(name))
        else:
            columns.append(pl.Series(name, values, dtypes[name]))
    return pl.DataFrame(columns)
