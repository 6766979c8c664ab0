"""CSV that a spreadsheet opens without running any of it."""

import polars as pl

# Spreadsheets skip leading white space before they look for a formula.
_FORMULA_START = r"^(\s*[=+\-@]|[\t\r])"
_TIME_FORMAT = "%Y-%m-%dT%H:%M:%S%.6fZ"


def csv_bytes(frame: pl.DataFrame) -> bytes:
    """UTF-8 CSV with UTC times. Text that a spreadsheet would take for a formula gets a leading `'`.

    Lists and structures are written as JSON, and bytes as hexadecimal.
    """
    cells = frame.select(_cell(pl.nth(index), dtype) for index, dtype in enumerate(frame.dtypes))
    header = pl.DataFrame({"name": frame.columns}, {"name": pl.String}).select(_as_text(pl.col("name")))
    text = header.transpose().write_csv(include_header=False)
    return (text + cells.write_csv(include_header=False, datetime_format=_TIME_FORMAT)).encode()


def _as_text(text: pl.Expr) -> pl.Expr:
    return text.str.replace(_FORMULA_START, "'${1}")


def _cell(column: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    if dtype in (pl.String, pl.Categorical, pl.Enum):
        return _as_text(column.cast(pl.String))
    if isinstance(dtype, pl.Datetime) and dtype.time_zone:
        return column.dt.convert_time_zone("UTC")
    if dtype == pl.Binary:
        return column.bin.encode("hex")
    if dtype == pl.Duration:
        return column.dt.to_string("iso")
    if dtype.is_nested():
        encoded = pl.struct(column.alias("v")).struct.json_encode()
        value = encoded.str.strip_prefix('{"v":').str.strip_suffix("}")
        return pl.when(column.is_not_null()).then(value).alias(f"json {column}")
    return column
