"""Simulated waveforms for the demo: bursts of noise at the picked times, not wave propagation.

An explosion's P is made stronger than an earthquake's, so a classifier trained on them proves nothing.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from kgtcat.seismo.arrays import FloatArray
from kgtcat.seismo.magnitudes import iaspei_ml
from kgtcat.seismo.response import Response, deconvolve, wood_anderson
from kgtcat.seismo.signals import advanced, band_pass
from kgtcat.waveforms.archive import in_seconds
from kgtcat.waveforms.paths import VP_VS
from kgtcat.waveforms.trace import Channel, Trace

RATE_HZ = 50.0
REPEATS = ((95.37, -0.6), (210.81, -1.0), (388.13, -0.8))
"""Uncatalogued repeats of the master event: seconds after it, and magnitude relative to it."""

_SENSOR = Response("m/s", 1e9)
_EVENTS_OF_A_KIND, _STATIONS, _NOISE_COUNTS = 8, 5, 20.0
_LEAD_S, _CONTINUOUS_S = 25.0, 480.0
_LOG_P_OVER_S = {"earthquake": -0.45, "explosion": 0.0}


@dataclass(frozen=True)
class SimulatedWaveforms:
    master_id: str
    """The earthquake that repeats: give it to `detect --template`."""
    event_ids: list[str]


def write_miniseed(path: Path, traces: list[Trace]) -> None:
    """The records, rounded to whole counts."""
    import obspy

    stream = obspy.Stream()
    for trace in traces:
        codes = dict(
            zip(("network", "station", "location", "channel"), str(trace.channel).split("."), strict=True)
        )
        header = codes | {"starttime": obspy.UTCDateTime(trace.start), "sampling_rate": trace.rate_hz}
        stream += obspy.Trace(np.round(trace.samples).astype(np.int32), header)
    stream.write(str(path), "MSEED", encoding="STEIM2", reclen=512)


def wave_train(rng: np.random.Generator, decay_s: float, rate_hz: float = RATE_HZ) -> FloatArray:
    """Broad-band noise that sets in sharply and dies away."""
    times_s = np.arange(round(8 * decay_s * rate_hz)) / rate_hz
    noise = band_pass(rng.standard_normal(len(times_s)), rate_hz, 1.5, 0.34 * rate_hz, corners=2)
    return np.asarray(noise * np.exp(-times_s / decay_s) * -np.expm1(-times_s / 0.03))


def add_at(trace: Trace, time: float, signal: FloatArray) -> None:
    """Add a signal to a record from an instant that may lie between its samples."""
    position = (time - trace.start) * trace.rate_hz
    first = round(position)
    trace.samples[first : first + len(signal)] += advanced(signal, first - position)[
        : len(trace.samples) - first
    ]


def _signal(
    rng: np.random.Generator, p_s: float, s_s: float, magnitude: float, log_p_over_s: float
) -> FloatArray:
    """One component in counts, from the origin time on, with the Wood-Anderson peak of that magnitude."""
    decay_s = 1.0 + 0.15 * p_s
    trace = Trace(Channel("", "", "", ""), 0.0, RATE_HZ, np.zeros(round((s_s + 8 * decay_s) * RATE_HZ)))
    add_at(trace, p_s, 10**log_p_over_s * wave_train(rng, decay_s))
    add_at(trace, s_s, wave_train(rng, decay_s))
    drum_m = deconvolve(trace.samples, RATE_HZ, _SENSOR, "m", (0.1, 0.2, 20, 24), wood_anderson())
    unscaled = iaspei_ml(1000 * np.abs(drum_m).max(keepdims=True), np.array([6.0 * p_s]))[0]
    return np.asarray(trace.samples * 10 ** (magnitude - unscaled))


def _event_traces(rng: np.random.Generator, paths: pl.DataFrame, is_master: bool) -> list[Trace]:
    origin_time, kind, magnitude = paths.select("origin_time", "kind", "magnitude").row(0)
    log_p_over_s = _LOG_P_OVER_S[kind] + 0.08 * rng.standard_normal()
    traces = []
    for network, station, p_s, s_s in paths.select("network", "station", "p_s", "s_s").iter_rows():
        at_station = log_p_over_s + 0.1 * rng.standard_normal()
        for component in "ZNE":
            length_s = _LEAD_S + 1.5 * s_s + (_CONTINUOUS_S if is_master else 20.0)
            noise = _NOISE_COUNTS * rng.standard_normal(round(length_s * RATE_HZ))
            trace = Trace(
                Channel(network, station, "", f"SH{component}"), round(origin_time - _LEAD_S), RATE_HZ, noise
            )
            signal = _signal(rng, p_s, s_s, magnitude, at_station)
            for delay_s, relative in ((0.0, 0.0), *(REPEATS if is_master else ())):
                add_at(trace, origin_time + delay_s, signal * 10**relative)
            traces.append(trace)
    return traces


def _nearest_paths(events: pl.DataFrame, picks: pl.DataFrame) -> pl.DataFrame:
    """Per event with enough picks, its nearest stations' travel times."""
    is_explosion = pl.col("event_type").str.contains("explosion|blast").fill_null(False)
    sources = events.with_columns(in_seconds("time")).select(
        "event_id",
        origin_time="time",
        magnitude=pl.col("magnitude").fill_null(2.0).clip(upper_bound=3.0),
        kind=pl.when(is_explosion).then(pl.lit("explosion")).otherwise(pl.lit("earthquake")),
    )
    timed = picks.with_columns(in_seconds("time"), pl.col("network").fill_null("")).join(sources, "event_id")
    travel_s, phase = pl.col("time") - pl.col("origin_time"), pl.col("phase")
    paths = timed.group_by("event_id", "origin_time", "magnitude", "kind", "network", "station").agg(
        p_s=travel_s.filter(phase.str.starts_with("P")).min(),
        s_s=travel_s.filter(phase.str.starts_with("S")).min(),
    )
    paths = paths.filter(pl.col("p_s") > 0).with_columns(pl.col("s_s").fill_null(VP_VS * pl.col("p_s")))
    paths = (
        paths.sort("origin_time", "p_s", "station").group_by("event_id", maintain_order=True).head(_STATIONS)
    )
    return paths.filter(pl.len().over("event_id") == _STATIONS)


def write_demo_waveforms(
    folder: Path, events: pl.DataFrame, picks: pl.DataFrame, seed: int = 0
) -> SimulatedWaveforms:
    """Write miniSEED for the best recorded earthquakes and explosions, and the sensors' poles and zeros.

    `events` has the true event_id, time, event_type and magnitude; `picks` has event_id, network, station,
    phase and time. Station codes have at most five characters, and events lie ten minutes or more apart.
    """
    rng, paths = np.random.default_rng(seed), _nearest_paths(events, picks)
    reach = paths.group_by("event_id", "kind").agg(pl.col("p_s").max()).sort("p_s", "event_id")
    chosen = reach.group_by("kind", maintain_order=True).head(_EVENTS_OF_A_KIND)
    master_id = chosen.filter(kind="earthquake")["event_id"][0]
    folder.mkdir(parents=True, exist_ok=True)
    channels: set[Channel] = set()
    for number, event_id in enumerate(chosen["event_id"], 1):
        traces = _event_traces(rng, paths.filter(event_id=event_id), event_id == master_id)
        write_miniseed(folder / f"simulated-{number:02d}.mseed", traces)
        channels.update(trace.channel for trace in traces)
    responses = (
        f"* SIMULATED\n* NETWORK : {channel.network}\n* STATION : {channel.station}\n* CHANNEL : {channel.code}\n"
        f"ZEROS 1\nPOLES 0\nCONSTANT {_SENSOR.gain:e}\n"
        for channel in sorted(channels)
    )
    (folder / "simulated.pz").write_text("".join(responses), encoding="utf-8")
    return SimulatedWaveforms(master_id, chosen["event_id"].to_list())
