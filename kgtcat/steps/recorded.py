"""A version's events together with the stations whose waveforms recorded them."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import polars as pl

from kgtcat.inputs import FALLBACK_MODEL, Inputs, built_in_models
from kgtcat.schema import TIME
from kgtcat.seismo.geodesy import distance_azimuth
from kgtcat.seismo.layered import P, S, travel_times
from kgtcat.steps.locator import layered_model
from kgtcat.steps.readings import CODE_SIGMAS_S, PHASE_CODES
from kgtcat.steps.stations import with_positions
from kgtcat.waveforms.archive import Archive, file_fault, in_seconds
from kgtcat.waveforms.motion import Recordings
from kgtcat.waveforms.paths import Event, Geometry, StationPath, path_from_positions, path_from_times
from kgtcat.waveforms.trace import Sensor

Recorded = tuple[Event, list[StationPath]]

LONGEST_RECORD_S = 300.0
_DEFAULT_DEPTH_KM = 5.0
_EVENTS_AT_ONCE = 500
_EVENT_TIME = pl.coalesce(in_seconds("time"), in_seconds("first_pick_time"))
_WAVES = {phase: "PS"[code % 2] for phase, code in PHASE_CODES.items()}


@dataclass(frozen=True, eq=False)
class Survey:
    """The records and the model that all work on waveforms starts from."""

    waveforms: pl.DataFrame
    responses: pl.DataFrame
    stations: pl.DataFrame
    layers: pl.DataFrame
    root: Path

    @classmethod
    def of(cls, inputs: Inputs) -> "Survey":
        # Windows are seconds long, so a 1-D model places them well enough where the build's is 3-D.
        model = inputs.model if inputs.model.record_type == "models" else built_in_models()[FALLBACK_MODEL]
        waveforms, responses, stations = map(inputs.records, ("waveforms", "responses", "stations"))
        stations = pl.concat([stations, _from_headers(waveforms, stations)], how="diagonal_relaxed")
        return cls(waveforms, responses, stations, model.rows, inputs.root.resolve())

    @cached_property
    def recordings(self) -> Recordings:
        return Recordings.of(self.waveforms, self.responses, self.root)

    @property
    def archive(self) -> Archive:
        return self.recordings.archive

    def key(self) -> object:
        """All that a measurement depends on, beside the event."""
        if self.waveforms.is_empty():
            return None
        return [self.waveforms, self.responses, self.stations, self.layers, self.faulty_files()]

    def faulty_files(self) -> dict[str, str]:
        """The files that are no longer as indexed, and how. One with its old size and date is not hashed."""
        faults = {}
        files = self.waveforms.unique("path", maintain_order=True)
        for name, sha256, *indexed in files.select("path", "sha256", "size_bytes", "modified_ns").iter_rows():
            if _size_and_date(self.root / name) != indexed and (
                fault := file_fault(self.root / name, sha256)
            ):
                faults[name] = fault
        return faults

    def with_data(self, origins: pl.DataFrame) -> pl.DataFrame:
        """Those among rows like the table `catalog`'s that may have waveforms, in order of time."""
        times = origins.select(_EVENT_TIME).to_series().to_numpy()
        return origins.filter(self.archive.has_data(times, times + LONGEST_RECORD_S)).sort(
            _EVENT_TIME, "event_id"
        )

    def events(self, origins: pl.DataFrame, picks: pl.DataFrame) -> list[Event]:
        """The same rows as events, with their picks."""
        timed = self.with_data(origins).with_columns(
            has_origin=pl.col("time").is_not_null(), time=_EVENT_TIME
        )
        columns = ["event_id", "time", "has_origin", "latitude", "longitude", "depth_km"]
        events = {row["event_id"]: Event(**row) for row in timed.select(columns).iter_rows(named=True)}
        for row in _first_arrivals(picks.join(timed, "event_id", "semi")).iter_rows(named=True):
            events[row["event_id"]].picks[row["station"], row["wave"]] = row
        return list(events.values())

    def recorded(self, events: list[Event]) -> Iterator[Recorded]:
        """Each event with its paths to the stations that have data, the first reached first."""
        for at in range(0, len(events), _EVENTS_AT_ONCE):
            some = events[at : at + _EVENTS_AT_ONCE]
            pairs = [(event, sensors) for event in some for sensors in self._stations_with_data(event)]
            paths = defaultdict(list)
            for (event, _), path in zip(pairs, self._paths(pairs), strict=True):
                paths[event.event_id].append(path)
            for event in some:
                own = paths[event.event_id]
                yield event, sorted(own, key=lambda path: path.p_time or path.s_time or np.inf)

    def _stations_with_data(self, event: Event) -> list[tuple[Sensor, ...]]:
        stations = defaultdict(list)
        for sensor in self.archive.sensors(event.time, event.time + LONGEST_RECORD_S):
            stations[sensor.network, sensor.station].append(sensor)
        return [tuple(sensors) for sensors in stations.values()]

    def _paths(self, pairs: list[tuple[Event, tuple[Sensor, ...]]]) -> Iterator[StationPath]:
        rows = []
        for event, sensors in pairs:
            channel = sensors[0].channels[0]
            codes = channel.network or None, channel.station, channel.location or None
            rows.append((*codes, round(event.time * 1e6), event.latitude, event.longitude, event.depth_km))
        schema: dict[str, pl.DataType] = dict.fromkeys(("network", "station", "location"), pl.String())
        schema["time"] = TIME
        schema |= dict.fromkeys(("latitude", "longitude", "depth_km"), pl.Float64())
        placed = with_positions(pl.DataFrame(rows, schema, orient="row"), self.stations)
        ends = placed.select("station_latitude", "station_longitude", "latitude", "longitude").to_numpy().T
        distance_km, back_azimuth_deg = distance_azimuth(*ends)
        azimuth_deg = distance_azimuth(*ends[2:], *ends[:2])[1]
        depth_km = placed["depth_km"].fill_null(_DEFAULT_DEPTH_KM).to_numpy()
        ground_km = -placed["station_elevation_m"].fill_null(0).to_numpy() / 1000
        sensor_km = ground_km + placed["sensor_depth_m"].fill_null(0).to_numpy() / 1000
        model, known_km = layered_model(self.layers), np.nan_to_num(distance_km)
        p_s, s_s = (travel_times(model, wave, known_km, depth_km, sensor_km).time_s for wave in (P, S))
        geometry = np.column_stack([distance_km, azimuth_deg, back_azimuth_deg, ground_km, p_s, s_s])
        for (event, sensors), figures in zip(pairs, geometry, strict=True):
            if np.isfinite(figures).all():
                yield path_from_positions(sensors, event, Geometry(*figures.tolist()))
            else:
                yield path_from_times(sensors, event)


def _from_headers(waveforms: pl.DataFrame, stations: pl.DataFrame) -> pl.DataFrame:
    """The positions that SAC headers give, of the stations that the log does not place."""
    known = stations.drop_nulls("latitude")
    unknown = waveforms.drop_nulls("latitude").join(known, "station", "anti", maintain_order="left")
    positions = unknown.select(
        pl.col("network", "location").replace("", None), "station", "latitude", "longitude", "elevation_m"
    )
    return positions.unique(maintain_order=True).with_columns(order=0)


def _size_and_date(path: Path) -> list[int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return [status.st_size, status.st_mtime_ns]


def _first_arrivals(picks: pl.DataFrame) -> pl.DataFrame:
    usable = picks.filter(pl.col("weight_code").fill_null(0) < len(CODE_SIGMAS_S))
    timed = usable.with_columns(in_seconds("time"), wave=pl.col("phase").replace_strict(_WAVES, default=None))
    analysts_first = timed.drop_nulls(["time", "wave"]).sort(
        pl.col("method").is_not_null(), "time", "pick_id"
    )
    return analysts_first.unique(["event_id", "station", "wave"], keep="first", maintain_order=True)


def file_findings(inputs: Inputs) -> pl.DataFrame:
    """A row for each waveform file that has changed or vanished."""
    faults = Survey.of(inputs).faulty_files()
    rows = [(name, f"The waveform file {name} {fault}, and is not used.") for name, fault in faults.items()]
    return pl.DataFrame(rows, dict.fromkeys(("source_file", "message"), pl.String), orient="row")
