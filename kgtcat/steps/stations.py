"""Where each pick's station stood at the time of the pick."""

import polars as pl

from kgtcat.seismo.geodesy import distance_azimuth

SAME_PLACE_KM = 0.25
_SENSOR = ["network", "station", "location", "era"]
_POSITION = {
    "station_latitude": "latitude",
    "station_longitude": "longitude",
    "station_elevation_m": "elevation_m",
    "sensor_depth_m": "sensor_depth_m",
}


def with_positions(picks: pl.DataFrame, stations: pl.DataFrame) -> pl.DataFrame:
    """The picks with their stations' positions, or with `station_status` saying why they have none."""
    stations = stations.drop_nulls(["latitude", "longitude"])
    # Between two starts or ends of any epoch nothing moves, so one pick of a sensor stands for them all.
    changes = pl.concat([stations["start"], stations["end"]]).drop_nulls().unique().sort()
    era = pl.when(pl.col("time").is_not_null()).then(changes.search_sorted(picks["time"], "right"))
    keys = picks.with_columns(era=era).select(*_SENSOR, "time")
    sensors = keys.unique(_SENSOR).with_row_index("sensor")
    placed = sensors.drop("time").join(_place(sensors, stations), "sensor", "left")
    placed = placed.with_columns(
        station_status=pl.when(pl.col("known").is_null())
        .then(pl.lit("unknown station"))
        .otherwise("station_status")
    )
    joined = keys.join(placed, _SENSOR, "left", nulls_equal=True, maintain_order="left")
    return picks.hstack(joined.select("station_status", *_POSITION))


def _spellings(frame: pl.DataFrame) -> pl.DataFrame:
    """Each row under its own code, and again with the network joined on, as in NCCCO."""
    named = frame.drop_nulls("network")
    joined = [
        named.with_columns(code=pl.col("network") + glue + pl.col("station"), joined=1) for glue in ("", ".")
    ]
    return pl.concat([frame.with_columns(code="station", joined=0), *joined])


def _place(sensors: pl.DataFrame, stations: pl.DataFrame) -> pl.DataFrame:
    same_network = pl.col("network") == pl.col("network_right")
    options = _spellings(sensors).join(_spellings(stations), "code").filter(same_network.fill_null(True))
    is_open = (pl.col("start") <= pl.col("time")).fill_null(True) & (
        pl.col("time") < pl.col("end")
    ).fill_null(True)
    options = options.with_columns(open=is_open, exact=-pl.col("joined") - pl.col("joined_right"))
    merits = (
        pl.col("open"),
        same_network.fill_null(False),
        pl.col("exact"),
        pl.col("location").eq_missing(pl.col("location_right")),
    )
    for merit in merits:
        options = options.filter(merit == merit.max().over("sensor"))
    # Within one network a later file overrules an earlier one; between networks nothing decides.
    options = options.filter(pl.col("order") == pl.col("order").max().over("sensor", "network_right"))
    options = options.sort("sensor", -pl.col("order"), "sensor_depth_m", "source_line")
    ends = options.select(
        "latitude",
        "longitude",
        chosen_latitude=pl.col("latitude").first().over("sensor"),
        chosen_longitude=pl.col("longitude").first().over("sensor"),
    )
    options = options.with_columns(apart_km=distance_azimuth(*ends.to_numpy().T)[0])
    status = (
        pl.when(~pl.col("open"))
        .then(pl.lit("outside the station's epochs"))
        .when(pl.col("apart_km").max().over("sensor") > SAME_PLACE_KM)
        .then(pl.lit("station code at two places"))
    )
    chosen = options.with_columns(station_status=status).unique("sensor", keep="first")
    position = {
        name: pl.when(pl.col("station_status").is_null()).then(column) for name, column in _POSITION.items()
    }
    return chosen.select("sensor", "station_status", known=True, **position)
