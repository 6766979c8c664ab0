"""A 3-D model as `model_nodes` records, and back."""

import polars as pl

from kgtcat.seismo.grid import GridModel


def node_records(model: GridModel) -> pl.DataFrame:
    """One row per node, in the order of the model's flattened velocities."""
    x_km, y_km, depth_km = model.node_positions().T
    latitude, longitude = model.to_geographic(x_km, y_km)
    places = {"x_km": x_km, "y_km": y_km, "depth_km": depth_km, "latitude": latitude, "longitude": longitude}
    return pl.DataFrame(
        places | {"vp_km_s": model.vp_km_s.ravel(), "vs_km_s": model.vs_km_s.ravel()}
    ).with_columns(
        origin_latitude=pl.lit(model.latitude, pl.Float64),
        origin_longitude=pl.lit(model.longitude, pl.Float64),
        rotation_deg=pl.lit(model.rotation_deg, pl.Float64),
    )


def grid_model(nodes: pl.DataFrame) -> GridModel:
    """The model in the records of one name. Raises ValueError unless they fill a grid."""
    nodes = nodes.sort("depth_km", "y_km", "x_km")
    x_km, y_km, depth_km = (nodes[axis].unique().sort().to_numpy() for axis in ("x_km", "y_km", "depth_km"))
    vp, vs = (
        nodes[wave].to_numpy().reshape(len(depth_km), len(y_km), len(x_km)) for wave in ("vp_km_s", "vs_km_s")
    )
    return GridModel(
        x_km,
        y_km,
        depth_km,
        vp,
        vs,
        *nodes.select("origin_latitude", "origin_longitude", "rotation_deg").row(0),
    )
