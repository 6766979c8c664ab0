"""Events as GeoJSON (RFC 7946): a point at each epicentre, with the event's row as its properties."""

import json
from collections.abc import Iterator

import polars as pl

from kgtcat.formats.outgoing import SIMULATED_LABEL, Outgoing


def write_geojson(outgoing: Outgoing) -> Iterator[str]:
    name = f"{outgoing.title}. {SIMULATED_LABEL}" if outgoing.simulated else outgoing.title
    # A third coordinate would mean metres above the ellipsoid, so the depth stays a property.
    point = pl.struct(type=pl.lit("Point"), coordinates=pl.concat_list("longitude", "latitude"))
    feature = pl.struct(
        type=pl.lit("Feature"),
        id="event_id",
        geometry=pl.when(pl.col("longitude").is_not_null() & pl.col("latitude").is_not_null()).then(point),
        properties=pl.struct(outgoing.events.columns),
    )
    events = outgoing.events.with_columns(pl.col(pl.Datetime).dt.strftime("%Y-%m-%dT%H:%M:%S%.6fZ"))
    yield f'{{"type":"FeatureCollection","name":{json.dumps(name)},"features":[\n'
    yield ",\n".join(events.select(feature.struct.json_encode()).to_series())
    yield "\n]}\n"
