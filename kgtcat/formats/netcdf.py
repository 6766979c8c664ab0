"""Writes a 3-D model as a classic NetCDF file, which GMT, xarray and ParaView read."""

import io

import numpy as np
import polars as pl
from scipy.io import netcdf_file

from kgtcat.about import __version__
from kgtcat.schema import record_schema

_AXES = {"depth": "depth_km", "y": "y_km", "x": "x_km"}
_ON_MAP = {"latitude": "degrees_north", "longitude": "degrees_east"}
_AT_NODES = ("vp_km_s", "vs_km_s", "start_vp_km_s", "hits", "dws_km", "resolution", "resolved")


def netcdf_bytes(nodes: pl.DataFrame, simulated: bool) -> bytes:
    """The `model_nodes` rows of one inversion, on the dimensions depth, y and x."""
    nodes, fields = nodes.sort(*_AXES.values()), record_schema("model_nodes").fields
    shape = tuple(nodes[column].n_unique() for column in _AXES.values())
    buffer = io.BytesIO()
    with netcdf_file(buffer, "w") as file:
        file.Conventions, file.source = "CF-1.8", f"kgtcat {__version__}"
        file.title = (
            "Seismic velocity at grid nodes, trilinear between them" + simulated * " (SIMULATED DATA)"
        )
        for name in ("origin_latitude", "origin_longitude", "rotation_deg"):
            setattr(file, name, np.float64(nodes[name][0]))
        for (axis, column), size in zip(_AXES.items(), shape, strict=True):
            file.createDimension(axis, size)
            variable = file.createVariable(axis, "d", (axis,))
            variable[:] = nodes[column].unique().sort().to_numpy()
            variable.units, variable.long_name = "km", fields[column].description
        file.variables["depth"].positive = "down"
        for column, unit in _ON_MAP.items():
            variable = file.createVariable(column, "d", ("y", "x"))
            variable[:], variable.units = nodes[column].to_numpy().reshape(shape)[0], unit
        for column in _AT_NODES:
            kind = "d" if nodes[column].dtype.is_float() else "i"
            variable = file.createVariable(column, kind, tuple(_AXES))
            variable[:] = nodes[column].to_numpy().reshape(shape)
            variable.units, variable.long_name = fields[column].unit or "1", fields[column].description
            variable.coordinates = " ".join(_ON_MAP)
        file.flush()
        return buffer.getvalue()
