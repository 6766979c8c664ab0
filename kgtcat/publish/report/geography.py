"""What the map shows under the events, and the colour of each level."""

from typing import Any

import numpy as np
import polars as pl

from kgtcat.inputs import SIMULATED_AGENCY
from kgtcat.publish import coastlines, plotting
from kgtcat.publish.report.packing import columns
from kgtcat.seismo.box import KM_PER_DEGREE, Box

LEVEL_COLOURS = (
    (1, plotting.RED),
    (2, plotting.BLUE),
    (3, plotting.GREEN),
    (5, plotting.ORANGE),
    (10, plotting.SKY),
    (20, plotting.PURPLE),
    (None, plotting.BLACK),
)
"""Levels up to each of these km share a colour, which is therefore the same in every report."""
_LEAST_MARGIN_KM = 900.0
_COAST_UNIT_DEG = 0.002


def map_view(events: pl.DataFrame, stations: pl.DataFrame) -> dict[str, Any]:
    is_simulated = pl.col("agency") == SIMULATED_AGENCY
    sites = stations.select("network", "station", "name", "latitude", "longitude", simulated=is_simulated)
    sites = sites.drop_nulls(["latitude", "longitude"]).unique().sort(pl.all())
    # A network's station file may list the whole world's.
    box = _surroundings((events if events["latitude"].count() else sites).select("latitude", "longitude"))
    sites = sites.filter(box.contains(sites["latitude"].to_numpy(), sites["longitude"].to_numpy()))
    # Steps from vertex to vertex are small whole numbers, which pack far better than degrees do.
    rings = (np.rint(ring / _COAST_UNIT_DEG).astype(int) for ring in coastlines.land_rings(box))
    return {
        "box": [box.south, box.west, box.north, box.east],
        "coast": [np.diff(ring, axis=0, prepend=0).ravel().tolist() for ring in rings],
        "coast_unit_deg": _COAST_UNIT_DEG,
        "credit": coastlines.CREDIT,
        "stations": columns(sites),
        "colours": LEVEL_COLOURS,
    }


def _surroundings(points: pl.DataFrame) -> Box:
    """As far round the points as a reader may want to zoom out."""
    points = points.drop_nulls().drop_nans()
    if points.is_empty():
        return Box(-180.0, 180.0, -90.0, 90.0)
    latitude, longitude = points.to_numpy().T
    tight = Box.around(latitude, longitude)
    span_km = KM_PER_DEGREE * max(tight.east - tight.west, tight.north - tight.south)
    return Box.around(latitude, longitude, max(_LEAST_MARGIN_KM, span_km))
