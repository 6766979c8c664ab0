"""A Parquet file, as the table that its CSV would be: the header is line 1."""

import io
from collections.abc import Iterator
from functools import partial

import polars as pl

from kgtcat.errors import KgtcatError
from kgtcat.formats.base import Reading
from kgtcat.formats.source import Source
from kgtcat.formats.tables.sheet import TOP_ROWS, Sheet, top_rows, trimmed

BATCH_ROWS = 250_000


def is_parquet(source: Source) -> bool:
    """Never inside a folder, which may hold a catalog's own log or a copy of each CSV."""
    return source.head.startswith(b"PAR1") and source.is_binary and not source.in_folder


def parquet_sheet(source: Source) -> Sheet:
    first = next(_frames(source, TOP_ROWS), None)
    if first is None:
        raise KgtcatError("its table has no rows.", "Check that it was saved whole.", source.name)
    names, frame = first
    return Sheet([(1, names), *top_rows(frame)], partial(_body, source), "Parquet")


def _body(source: Source, reading: Reading, first_line: int, width: int) -> Iterator[pl.DataFrame]:
    for _, frame in _frames(source, BATCH_ROWS):
        yield frame.filter(pl.col("source_line") >= first_line)


def _frames(source: Source, n_rows: int) -> Iterator[tuple[list[str], pl.DataFrame]]:
    """The columns' names, with each batch of rows as text."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    with source.open() as file:
        content = file.read()
    try:
        stored, line = pq.ParquetFile(io.BytesIO(content)), 2
        groups = map(stored.metadata.row_group, range(stored.num_row_groups))
        source.check_packing(len(content), sum(group.total_byte_size + group.num_rows for group in groups))
        for batch in stored.iter_batches(n_rows):
            batch.validate(full=True)
            cells = {str(place): _as_text(pl.Series(column)) for place, column in enumerate(batch.columns)}
            frame = pl.DataFrame(cells).with_columns(source_line=pl.int_range(line, line + len(batch)))
            line += len(batch)
            yield batch.schema.names, trimmed(frame)
    except (pa.ArrowException, OSError, ValueError, pl.exceptions.PolarsError):
        cause = "the Parquet file is damaged or cut off, or has a column that is no text, number or time."
        raise KgtcatError(cause, "Copy it again, or save the table as CSV.", source.name) from None


def _as_text(column: pl.Series) -> pl.Series:
    if isinstance(column.dtype, pl.Datetime):
        return column.dt.to_string("%Y-%m-%dT%H:%M:%S%.6f" + ("%:z" if column.dtype.time_zone else ""))
    if column.dtype.is_nested():
        return pl.Series(
            [None if value is None else str(value) for value in column.to_list()], dtype=pl.String
        )
    return (column.fill_nan(None) if column.dtype.is_float() else column).cast(pl.String)
