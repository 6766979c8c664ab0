"""Tables as the page's script reads them: JSON by column, gzipped, in Base64."""

import base64
import gzip
import json
from typing import Any

import polars as pl

_DECIMALS = {"latitude": 4, "longitude": 4, "azimuth_deg": 0, "distance_km": 1, "ellipse_azimuth_deg": 0}
_USUAL_DECIMALS = 2
_AS_GIVEN = ("gt_km", "level_km", "confidence")
Columns = dict[str, list[Any]]


def rounded(rows: pl.DataFrame) -> pl.DataFrame:
    """Numbers as finely as the page shows them. JSON has no NaN and no infinity."""
    names = [name for name, dtype in rows.schema.items() if dtype.is_float() and name not in _AS_GIVEN]
    finite = [pl.when(pl.col(name).is_finite()).then(pl.col(name).cast(pl.Float64)) for name in names]
    return rows.with_columns(
        number.round(_DECIMALS.get(name, _USUAL_DECIMALS)) for name, number in zip(names, finite, strict=True)
    )


def columns(rows: pl.DataFrame) -> Columns:
    times = pl.col(pl.Datetime).dt.epoch("ms")
    return rounded(rows).with_columns(times).to_dict(as_series=False)


def packed(content: dict[str, Any]) -> str:
    """Base64 has no character that HTML minds, so nobody's text can become markup."""
    text = json.dumps(content, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=6, mtime=0)).decode()
