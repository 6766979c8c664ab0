"""`source egf`: rupture size, with a smaller event at the same place as the Green's function."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from kgtcat.errors import KgtcatError
from kgtcat.publish.plotting import BLACK, BLUE, ORANGE, RED, house_style, new_figure
from kgtcat.seismo.arrays import FloatArray
from kgtcat.seismo.geodesy import distance_azimuth
from kgtcat.seismo.layered import travel_times
from kgtcat.seismo.signals import band_pass
from kgtcat.seismo.source import rupture
from kgtcat.seismo.source.brune import stress_drop_mpa
from kgtcat.seismo.source.moment import Plane, moment_magnitude, moment_of
from kgtcat.studies.base import Study, StudyResult
from kgtcat.studies.options import check_range
from kgtcat.studies.source.ground import ground_velocity
from kgtcat.studies.source.subject import (
    Row,
    Site,
    Subject,
    by_reason,
    measure_sites,
    with_left_out,
)
from kgtcat.studies.waveforms.options import check_band
from kgtcat.waveforms.motion import Recordings, on_grid
from kgtcat.waveforms.paths import Event
from kgtcat.waveforms.trace import Channel, Sensor, UnusableError

LEAST_VR_PCT = 70.0
LEAST_MOMENT_RATIO = 10.0
FARTHEST_APART_KM = 2.0
_LEAD = 0.25  # The share of the pulse's span that precedes the arrival, since picks are not exact.
_MOST_LAGS = 320


@dataclass(frozen=True)
class StationPulse:
    site: Site
    sensor: Sensor
    rate_hz: float
    recorded: FloatArray
    found: rupture.Deconvolution
    onset: float  # In samples.
    peak: float

    @property
    def rise_time_s(self) -> float:
        return (self.peak - self.onset) / self.rate_hz

    @property
    def missed(self) -> str:
        limits = {
            f"VR < {LEAST_VR_PCT:g} %": self.found.vr_pct < LEAST_VR_PCT,
            "the rise is too quick for the records' band": self.peak - self.onset < 2 * self.found.resolution,
            f"the moments differ less than {LEAST_MOMENT_RATIO:g} times": self.found.pulse.sum()
            < LEAST_MOMENT_RATIO,
        }
        return "; ".join(text for text, is_missed in limits.items() if is_missed)


@dataclass(frozen=True)
class Pair:
    recordings: Recordings
    large: Event
    small: Event
    phase: str
    span_s: float
    band: Sequence[float]

    def measure(self, site: Site) -> StationPulse:
        return site.from_best_sensor(lambda sensor: self._measure(site, sensor))

    def _measure(self, site: Site, sensor: Sensor) -> StationPulse:
        arrival, small_arrival, length_s = self._windows(site, sensor)
        rate_hz = sensor.rate_hz / np.ceil(sensor.rate_hz * self.span_s / _MOST_LAGS)
        n_samples, n_lags = round(length_s * rate_hz), round(self.span_s * rate_hz)
        if n_lags < 16 or self.band[0] > 0.1 * rate_hz:
            raise UnusableError("the record's rate is too low")
        start, small_start = arrival - _LEAD * self.span_s, small_arrival - self.span_s
        large, small, reason = [], [], ""
        for channel in sensor.channels:
            try:
                correct = self._response_changed(channel, sensor.rate_hz)
                pair = (
                    self._cut(channel, start, n_samples, rate_hz, correct),
                    self._cut(channel, small_start, n_samples + n_lags - 1, rate_hz, correct),
                )
            except UnusableError as error:
                reason = str(error)
                continue
            large.append(pair[0])
            small.append(pair[1])
        if not large:
            raise UnusableError(reason)
        found = rupture.deconvolve(np.array(large), np.array(small))
        if not (rise := rupture.onset_and_peak(found.pulse)):
            raise UnusableError("no whole pulse lies within --span-s")
        return StationPulse(site, sensor, rate_hz, np.array(large), found, *rise)

    def _windows(self, site: Site, sensor: Sensor) -> tuple[float, float, float]:
        """Both events' arrivals, and the window's length. Two picks are used, or else two origin times."""
        p_time, s_time = site.path.p_time, site.path.s_time
        picks = self.large.pick(sensor, self.phase), self.small.pick(sensor, self.phase)
        arrival = p_time if self.phase == "P" else s_time
        if picks[0] and picks[1]:
            arrival, small_arrival = picks[0]["time"], picks[1]["time"]
        elif arrival and self.large.has_origin and self.small.has_origin:
            small_arrival = arrival - self.large.time + self.small.time
        else:
            raise UnusableError(f"the time of {self.phase} is not known for both events")
        length_s = 3 * self.span_s
        if self.phase == "P" and s_time:
            length_s = min(length_s, s_time - arrival)
        if length_s < self.span_s:
            raise UnusableError("S follows P within --span-s")
        return arrival, small_arrival, length_s

    def _response_changed(self, channel: Channel, rate_hz: float) -> bool:
        """One response cancels in the deconvolution, and need not be known."""
        try:
            then, now = (
                self.recordings.instruments.response(channel, e.time, rate_hz)
                for e in (self.small, self.large)
            )
        except UnusableError:
            return False
        return then.response != now.response

    def _cut(
        self, channel: Channel, start: float, n_samples: int, rate_hz: float, correct: bool
    ) -> FloatArray:
        end = start + (n_samples - 1) / rate_hz
        trace = self.recordings.archive.window(channel, start, end, pad_s=5 / self.band[0])
        if correct:
            trace = ground_velocity(self.recordings, trace, self.band[0], None)
        corners = self.band[0], min(self.band[1], 0.4 * rate_hz)
        filtered = band_pass(trace.samples - trace.samples[0], trace.rate_hz, *corners)
        samples = on_grid(replace(trace, samples=filtered), rate_hz, start).cut(start, end).samples
        if len(samples) < n_samples:
            raise UnusableError("the record does not cover the window")
        return samples


def source_egf(
    study: Study,
    event: str,
    *,
    egf: str,
    phase: str = "S",
    band: Sequence[float] | None = None,
    span_s: float | None = None,
    plane: Sequence[float] | None = None,
    mw: float | None = None,
    vs: float | None = None,
    stations: Sequence[str] = (),
    exclude: Sequence[str] = (),
    max_distance_km: float = 200.0,
) -> StudyResult:
    check_band(band)
    check_range("--span-s", span_s, 0.01, 100)
    check_range("--mw", mw, -4, 9)
    check_range("--vs", vs, 0.1, 10)
    check_range("--max-distance-km", max_distance_km, 0, 2000)
    if phase not in ("P", "S"):
        raise KgtcatError(f'--phase cannot be "{phase}".', "Give P or S.")
    large, small = Subject.find(study, event), Subject.find(study, egf)
    if large.event_id == small.event_id:
        raise KgtcatError(
            "an event cannot be its own Green's function.", "Give --egf a smaller event at the same place."
        )
    vs = vs or float(large.at_source(large.model.vs_km_s))
    wave_km_s = vs if phase == "S" else vs * float(large.at_source(large.model.vp_km_s / large.model.vs_km_s))
    fault, plane_from = _fault(large, plane)
    span_s = span_s or 1.25 * large.duration_scale
    pair = Pair(
        large.survey.recordings, large.event, small.event, phase, span_s, band or (0.5 / span_s, np.inf)
    )
    remedy = "Both events need records of one channel, and picks or origin times that line them up."
    pulses, left_out = measure_sites(large.sites(stations, exclude), pair.measure, max_distance_km, remedy)

    trusted = any(not pulse.missed for pulse in pulses)
    rows = [_station_row(pulse, large, phase, fault, vs, wave_km_s) for pulse in pulses]
    rows = [row | {"used": not (trusted and row["reason"])} for row in rows]
    used = pl.DataFrame(rows, infer_schema_length=None).filter("used")
    record: Row = {"event_id": large.event_id, "egf_event_id": small.event_id, "phase": phase}
    means = pl.col("rise_time_s", "radius_m", "moment_ratio", "vr_pct").mean()
    record |= used.select(means, radius_sd_m=pl.col("radius_m").std(), n_stations=pl.len()).row(0, named=True)
    moment_nm, moment_from = _moment(large, mw)
    record |= {
        "stress_drop_mpa": moment_nm and stress_drop_mpa(moment_nm, record["radius_m"]),
        "mw": moment_nm and moment_magnitude(moment_nm),
        "moment_nm": moment_nm,
        "moment_from": moment_from,
        "plane_from": plane_from,
        "vs_km_s": vs,
        "trusted": trusted,
        "missed": "; ".join(dict.fromkeys(text for p in pulses for text in p.missed.split("; ")))
        if not trusted
        else None,
    }
    unused = {row["station"]: row["reason"] for row in rows if not row["used"]} | left_out
    lines = [*_describe(record), *_doubts(large, small), *by_reason(unused, "Left out")]
    samples = [
        pl.DataFrame(
            {"station": p.site.name, "time_s": _pulse_times(p), "rate_per_s": p.found.pulse * p.rate_hz}
        )
        for p in pulses
    ]
    tables = {"stations": with_left_out(rows, left_out), "source_time_functions": pl.concat(samples)}
    figures = {"source_time_functions": _draw(lines[0], pulses)}
    summary = record | {"span_s": span_s, "left_out": unused}
    return StudyResult(
        summary, "\n".join(lines), tables, figures, records={"ruptures": pl.DataFrame([record])}
    )


def _fault(subject: Subject, given: Sequence[float] | None) -> tuple[Plane | None, str | None]:
    if given is not None:
        check_range("the strike of --plane", given[0], 0, 360)
        check_range("the dip of --plane", given[1], 0, 90)
        return Plane(given[0], given[1], 0), "given"
    saved = subject.saved("mechanisms").head(1).filter("fault_chosen")
    if len(saved):
        return Plane(*saved.select("strike", "dip", "rake").row(0)), f"mechanism {saved['name'][0]}"
    return None, None


def _moment(subject: Subject, mw: float | None) -> tuple[float | None, str | None]:
    if mw is not None:
        return moment_of(mw), "given"
    tensors = subject.saved("moment_tensors").filter("preferred").head(1).filter("trusted")
    for kind, saved in (("moment tensor", tensors), ("spectrum", subject.saved("source_spectra"))):
        if len(saved):
            return saved["moment_nm"][0], f"{kind} {saved['name'][0]}"
    if subject.row["magnitude"] is None:
        return None, None
    return moment_of(
        subject.row["magnitude"]
    ), f"the catalog's {subject.row['magnitude_type'] or 'magnitude'}, taken as Mw"


def _station_row(
    pulse: StationPulse, large: Subject, phase: str, fault: Plane | None, vs: float, wave_km_s: float
) -> Row:
    site, takeoff_deg, theta_deg = pulse.site, None, None
    if site.path.back_azimuth_deg is not None and large.row["depth_km"] is not None:
        rays = travel_times(
            large.model, "PS".index(phase), [site.distance_km], large.row["depth_km"], site.path.ground_km
        )
        takeoff_deg = float(rays.takeoff_deg[0])
        if fault:
            theta_deg = float(
                rupture.angle_to_normal_deg(fault, np.array([site.path.azimuth_deg]), rays.takeoff_deg)[0]
            )
    sine = rupture.MEAN_SINE if theta_deg is None else float(np.sin(np.radians(theta_deg)))
    return {
        "station": site.name,
        "reason": pulse.missed or None,
        "sensor": str(pulse.sensor),
        "azimuth_deg": None if takeoff_deg is None else site.path.azimuth_deg,
        "takeoff_deg": takeoff_deg,
        "theta_deg": theta_deg,
        "rise_time_s": pulse.rise_time_s,
        "resolution_s": pulse.found.resolution / pulse.rate_hz,
        "radius_m": rupture.rupture_radius_m(pulse.rise_time_s, sine, vs, wave_km_s),
        "moment_ratio": float(pulse.found.pulse.sum()),
        "vr_pct": pulse.found.vr_pct,
    }


def _describe(record: Row) -> list[str]:
    spread = "" if record["radius_sd_m"] is None else f" ± {record['radius_sd_m']:.0f}"
    lines = [
        f"{record['event_id']}: rise time {record['rise_time_s']:.3f} s, radius {record['radius_m']:.0f}{spread} m"
        + ("." if record["trusted"] else ", NOT TRUSTED."),
        *([] if record["trusted"] else [f"No station passes: {record['missed']}."]),
        "Stations: {n_stations}. VR {vr_pct:.0f} %. The moment is {moment_ratio:.4g} times that of {egf_event_id}.",
        "Stress drop {stress_drop_mpa:.3g} MPa, with Mw {mw:.2f} ({moment_from})."
        if record["moment_nm"]
        else "No stress drop, for want of a moment: give --mw.",
        "Fault plane: {plane_from}."
        if record["plane_from"]
        else "No fault plane is known, so the radius is for a ray in a mean direction: give --plane.",
    ]
    return lines[:-3] + [line.format(**record) for line in lines[-3:]]


def _doubts(large: Subject, small: Subject) -> list[str]:
    places = np.array(
        [[one.row[name] for name in ("latitude", "longitude")] for one in (large, small)], np.float64
    )
    apart_km = float(distance_azimuth(*places.ravel())[0])
    if apart_km > FARTHEST_APART_KM * large.duration_scale:
        return [f"The two epicentres are {apart_km:.1f} km apart: their paths may differ."]
    return []


def _pulse_times(pulse: StationPulse) -> FloatArray:
    return (np.arange(len(pulse.found.pulse)) - pulse.onset) / pulse.rate_hz


@house_style()
def _draw(title: str, pulses: list[StationPulse]) -> Figure:
    figure = new_figure(9.0, 1.3 + 1.3 * len(pulses))
    figure.suptitle(title)
    panels = figure.subplots(len(pulses), 2, squeeze=False, sharex="col", width_ratios=[2, 3])
    for (left, right), pulse in zip(panels, pulses, strict=True):
        left.fill_between(_pulse_times(pulse), pulse.found.pulse * pulse.rate_hz, color=BLUE, linewidth=0)
        left.axvspan(0, pulse.rise_time_s, color=ORANGE, alpha=0.3, linewidth=0)
        left.set_title(f"{pulse.site.name}: rise {pulse.rise_time_s:.3f} s", fontsize=8, loc="left")
        strongest = np.abs(pulse.recorded).max(axis=1).argmax()
        times = np.arange(pulse.recorded.shape[1]) / pulse.rate_hz
        lines = right.plot(
            times,
            pulse.recorded[strongest],
            BLACK,
            times,
            pulse.found.predicted[strongest],
            RED,
            linewidth=0.8,
        )
        right.set_title(f"VR {pulse.found.vr_pct:.0f} %  {pulse.missed}", fontsize=8, loc="left")
        right.set_yticks([])
    panels[-1, 0].set_xlabel("s after the onset")
    panels[-1, 1].set_xlabel("s into the window")
    figure.supylabel("moment rate, in small events per s", fontsize=9)
    figure.legend(
        lines, ["recorded", "small event, convolved"], loc="outside lower right", ncols=2, frameon=False
    )
    return figure
