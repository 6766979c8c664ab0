"""ObsPy's `Catalog` and `Inventory`, to and from this catalog's tables."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl

from kgtcat.errors import KgtcatError
from kgtcat.formats.outgoing import Outgoing
from kgtcat.formats.quakeml_writer import write_quakeml


def obspy_catalog(outgoing: Outgoing) -> Any:
    from obspy import read_events

    return read_events(io.BytesIO("".join(write_quakeml(outgoing)).encode()), "QUAKEML")


def obspy_inventory(stations: pl.DataFrame) -> Any:
    """One ObsPy station per epoch with a position. An unknown elevation is 0, and an unknown network XX.

    ObsPy keeps a sensor's depth and location code on a channel: an epoch with either gets a nameless one.
    """
    from obspy import UTCDateTime
    from obspy.core.inventory import Channel, Inventory, Network, Site, Station

    networks: dict[str, list[Any]] = {}
    for row in stations.drop_nulls(["latitude", "longitude"]).iter_rows(named=True):
        epoch = {f"{edge}_date": row[edge] and UTCDateTime(row[edge]) for edge in ("start", "end")}
        place = row["latitude"], row["longitude"]
        ground_m, depth_m = row["elevation_m"] or 0.0, row["sensor_depth_m"] or 0.0
        station = Station(row["station"], *place, ground_m, site=Site(row["name"] or ""), **epoch)
        if depth_m or row["location"]:
            station.channels = [
                Channel("", row["location"] or "", *place, ground_m - depth_m, depth_m, **epoch)
            ]
        networks.setdefault(row["network"] or "XX", []).append(station)
    return Inventory([Network(code, members) for code, members in networks.items()], source="kgtcat")


@contextmanager
def as_files(*objects: Any) -> Iterator[list[Path]]:
    """Catalogs as QuakeML files and inventories as StationXML, which the log can keep as their source."""
    from obspy import Catalog, Inventory

    with TemporaryDirectory() as folder:
        paths = []
        for number, given in enumerate(objects, 1):
            if not isinstance(given, Catalog | Inventory):
                raise KgtcatError(
                    f"a {type(given).__name__} cannot be ingested.", "Give ObsPy's Catalog or Inventory."
                )
            paths.append(Path(folder) / f"obspy-{type(given).__name__.lower()}-{number}.xml")
            given.write(str(paths[-1]), "QUAKEML" if isinstance(given, Catalog) else "STATIONXML")
        yield paths
