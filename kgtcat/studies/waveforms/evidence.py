"""What an event's waveforms say about its type, for `explain --plot`."""

from contextlib import suppress

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from kgtcat.publish.waveform_figure import draw_waveforms
from kgtcat.seismo.geodesy import distance_azimuth
from kgtcat.seismo.spectral_ratios import ratio_at_s_peak
from kgtcat.steps.discriminate import ratio_options
from kgtcat.steps.recorded import Survey
from kgtcat.warehouse.versions import Version
from kgtcat.waveforms.motion import Recordings
from kgtcat.waveforms.paths import Event, StationPath
from kgtcat.waveforms.ratios import RatioRecord, measure_ratios
from kgtcat.waveforms.trace import UnusableError

_WORKING_HOURS = (7, 19)


def waveform_figure(version: Version, event_id: str) -> Figure | None:
    """None where the event has no record that can be measured."""
    survey, options = Survey.of(version.inputs), ratio_options(version.settings)
    events = survey.events(version.table("catalog", [event_id]), version.table("picks", [event_id]))
    for event, paths in survey.recorded(events):
        measured = []
        for path in (path for path in paths if (path.distance_km or 0) <= options.max_distance_km):
            with suppress(UnusableError):
                measured.append((path, measure_ratios(survey.archive, event, path, options)))
        if measured:
            verdict = version.table("discrimination", [event_id])
            evidence = [*_peak_ratios(survey.recordings, measured), *_circumstances(version, event)]
            evidence += [f"Caveat: {caveat}." for caveat in verdict["caveat"].drop_nulls()]
            records = [(path.distance_km or 0.0, record) for path, record in measured]
            return draw_waveforms(_headline(event_id, verdict), records, options, evidence)
    return None


def _headline(event_id: str, verdict: pl.DataFrame) -> str:
    words = [event_id]
    for row in verdict.iter_rows(named=True):
        words.append(f"{row['label']} ({row['reason']})" if row["reason"] else row["label"])
        if row["score"] is not None:
            words.append("score {score:.2f} and P(explosion) {p_explosion:.2f} by {classifier}".format(**row))
    return ": ".join(words)


def _peak_ratios(recordings: Recordings, measured: list[tuple[StationPath, RatioRecord]]) -> list[str]:
    found: dict[str, list[tuple[float, float]]] = {"Z": [], "R": [], "T": []}
    for path, record in measured:
        traces = dict(zip("Z", filter(recordings.is_vertical, record.traces), strict=False))
        with suppress(UnusableError):
            if path.back_azimuth_deg is not None:
                traces = recordings.rotated(record.traces, path.back_azimuth_deg)
        for name, trace in traces.items():
            found[name].append(
                ratio_at_s_peak(
                    trace.samples, trace.start - record.origin_time, trace.rate_hz, record.pg, record.lg
                )
            )
    return [
        "{}: log10(P/S) {:+.2f} at the S peak, {:.1f} Hz.".format(name, *np.median(values, axis=0)[::-1])
        for name, values in found.items()
        if values
    ]


def _circumstances(version: Version, event: Event) -> list[str]:
    motions = [pick["polarity"] for (_, wave), pick in event.picks.items() if wave == "P"]
    n_up, n_down = motions.count("up"), motions.count("down")
    lines = [
        f"First motions: {n_up} up, {n_down} down; an explosion's are all up."
        if n_up + n_down
        else "No first motions were read."
    ]
    if event.latitude is None or event.longitude is None:
        return lines
    hour = (event.time / 3600 + event.longitude / 15) % 24
    within = "within" if _WORKING_HOURS[0] <= hour < _WORKING_HOURS[1] else "outside"
    lines.append(f"Local solar time {int(hour):02d}:{int(hour % 1 * 60):02d}, {within} working hours.")
    sites = (
        version.table("blasts")
        .drop_nulls(["latitude", "longitude"])
        .filter(pl.col("event_id").ne_missing(event.event_id))
    )
    if sites.is_empty():
        return [*lines, "The blast log names no other site."]
    distance_km, _ = distance_azimuth(
        event.latitude, event.longitude, sites["latitude"].to_numpy(), sites["longitude"].to_numpy()
    )
    site = sites.row(int(np.argmin(distance_km)), named=True)
    return [
        *lines,
        f"Nearest other logged blast: {site['site'] or site['shot_id']}, {distance_km.min():.1f} km away.",
    ]
