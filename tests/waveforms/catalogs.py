"""Small catalogs of the reference waveforms, and of simulated ones."""

from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl

from kgtcat import Catalog
from kgtcat.seismo.geodesy import destination, distance_azimuth
from kgtcat.waveforms.simulated import write_demo_waveforms

START = datetime(2024, 3, 1, 3, 0, 10, 250_000, tzinfo=UTC)


def built(folder, paths=(), settings=None, **tables):
    """A catalog of some files and of some frames, which are ingested as CSV."""
    catalog = Catalog.init(folder / "catalog")
    (inputs := catalog.path / "inputs").mkdir(exist_ok=True)
    for name, rows in tables.items():
        pl.DataFrame(rows).write_csv(inputs / f"{name}.csv")
    catalog.ingest([*(inputs / f"{name}.csv" for name in tables), *paths])
    catalog.build(settings=settings or {})
    return catalog


def france(folder, data, settings=None):
    """No epicentres are known: any will do, since without stations the distances follow from the picks."""
    source = data / "france-3c-blasts-and-earthquakes"
    records = pl.read_csv(source / "records.csv", try_parse_dates=True)
    bulletin = records.select(
        "event_id", time="origin_time", latitude=47.0, longitude=0.0, event_type="label"
    )
    s_time = pl.col("origin_time") + pl.duration(milliseconds=(1700 * pl.col("tp_s")).round().cast(int))
    picks = pl.concat(
        records.select("event_id", "station", phase=pl.lit(phase), time=time)
        for phase, time in (("P", pl.col("approx_p_time")), ("S", s_time))
    )
    return built(folder, [source / "waveforms"], settings, bulletin=bulletin.unique(), picks=picks)


def pacific_northwest(folder, data, settings=None):
    source = data / "pnw-blasts-and-earthquakes"
    events = pl.read_csv(source / "events.csv")
    codes = pl.col("trace_id").str.split(".").list
    records = pl.read_csv(source / "records.csv").with_columns(network=codes.get(0), station=codes.get(1))
    stations = records.select(
        "network", "station", latitude="station_lat", longitude="station_lon", elevation_m="station_elev_m"
    )
    picks = pl.concat(
        records.select("event_id", "network", "station", phase=pl.lit(phase), time=f"analyst_{phase.lower()}")
        for phase in "PS"
    )
    return built(
        folder,
        [source / "waveforms"],
        settings,
        bulletin=events.select("event_id", "lat", "lon", "depth_km", time="origin_time", event_type="label"),
        stations=stations.drop_nulls("latitude").unique(["network", "station"], maintain_order=True),
        picks=picks.drop_nulls("time"),
    )


def simulated_tables(n_events):
    """Simulated events of magnitude 2, an hour apart, inside a ring of five stations."""
    rng = np.random.default_rng(3)
    latitude, longitude = destination(36.0, 128.0, np.arange(5) * 72.0, np.array([18.0, 24, 30, 36, 42]))
    stations = pl.DataFrame(
        {
            "network": "XX",
            "station": [f"S{i}" for i in range(5)],
            "latitude": latitude,
            "longitude": longitude,
        }
    )
    events, picks = [], []
    for i in range(n_events):
        here = destination(36.0, 128.0, rng.uniform(0, 360), rng.uniform(0, 5))
        time, kind = START + timedelta(hours=i), "quarry blast" if i % 2 else "earthquake"
        events.append((f"e{i}", time, float(here[0]), float(here[1]), 8.0, kind, 2.0))
        for station, km in zip(
            stations["station"], distance_azimuth(*here, latitude, longitude)[0], strict=True
        ):
            for phase, speed in (("P", 5.8), ("S", 3.46)):  # The upper crust of ak135.
                picks.append(
                    (f"e{i}", "XX", station, phase, time + timedelta(seconds=np.hypot(km, 8) / speed))
                )
    columns = ["event_id", "time", "latitude", "longitude", "depth_km", "event_type", "magnitude"]
    return {
        "stations": stations,
        "bulletin": pl.DataFrame(events, columns, orient="row"),
        "picks": pl.DataFrame(picks, ["event_id", "network", "station", "phase", "time"], orient="row"),
    }


def simulated(folder, n_events=16):
    """A catalog with the demo's kind of waveforms inside its folder, and the event that repeats."""
    tables = simulated_tables(n_events)
    records = folder / "catalog/inputs/records"
    written = write_demo_waveforms(records, tables["bulletin"], tables["picks"])
    return built(folder, [records], **tables), written.master_id


def at(seconds):
    return START + timedelta(seconds=float(seconds))


def unterhaching(folder, data):
    """Event a is picked where SOURCE.md's template starts, and b only at UH1. No positions are known."""
    picks = [("a", station, "P", "2010-05-27T16:24:33.315") for station in ("UH1", "UH2", "UH3")]
    picks.append(("b", "UH1", "P", "2010-05-27T16:27:30.585"))
    rows = pl.DataFrame(picks, ["event_id", "station", "phase", "time"], orient="row")
    return built(folder, (data / "unterhaching-obspy").glob("*.mseed"), picks=rows)
