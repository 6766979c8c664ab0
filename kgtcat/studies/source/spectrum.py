"""`source spectrum`: moment, corner frequency and stress drop from S-wave spectra."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from kgtcat.publish.plotting import BLACK, GREY, RED, house_style, new_figure, plain_log_ticks
from kgtcat.seismo.arrays import BoolArray, FloatArray
from kgtcat.seismo.response import Response
from kgtcat.seismo.source import brune
from kgtcat.seismo.source.moment import moment_magnitude, moment_of
from kgtcat.studies.base import Study, StudyResult
from kgtcat.studies.options import check_range
from kgtcat.studies.source.ground import NO_RESPONSE_REMEDY, ground_velocity, parse_units
from kgtcat.studies.source.rock import densities
from kgtcat.studies.source.subject import (
    Row,
    Site,
    Subject,
    by_reason,
    measure_sites,
    with_left_out,
)
from kgtcat.studies.waveforms.options import check_band
from kgtcat.waveforms.motion import Recordings, on_one_grid
from kgtcat.waveforms.trace import Sensor, Trace, UnusableError

LEAST_SNR = 3.0
_LEAD_S = 1.0  # The S window starts this much early, and the noise window ends this much before P.
_PLOTS_PER_PAGE = 16


@dataclass(frozen=True)
class StationSpectrum:
    site: Site
    sensor: Sensor
    frequency_hz: FloatArray
    signal_m_s: FloatArray
    noise_m_s: FloatArray
    fitted: BoolArray
    fit: brune.BruneFit
    notes: str


@dataclass(frozen=True)
class Spectrometer:
    recordings: Recordings
    known: Response | None
    window_s: float
    band: Sequence[float]
    t_star_s: tuple[float, float]

    def measure(self, site: Site) -> StationSpectrum:
        site.require_position()
        return site.from_best_sensor(lambda sensor: self._measure(site, sensor))

    def _measure(self, site: Site, sensor: Sensor) -> StationSpectrum:
        p_time, s_time = site.path.p_time, site.path.s_time
        if p_time is None or s_time is None or s_time <= p_time:
            raise UnusableError("S does not come after P")
        start = s_time - min(_LEAD_S, (s_time - p_time) / 2)
        motions = self._motions(sensor, p_time, start + self.window_s)
        frequency, signal = self._spectrum(motions, start, start + self.window_s)
        noise = self._noise(motions, p_time - _LEAD_S, frequency)
        fitted = brune.longest_run(signal >= LEAST_SNR * noise)
        if fitted.sum() < brune.MIN_BINS:
            raise UnusableError("too narrow a band stands above the noise")
        fit = brune.fit_brune(frequency[fitted], signal[fitted], self.t_star_s)
        notes = "; ".join(dict.fromkeys(note for motion in motions for note in motion.notes))
        return StationSpectrum(site, sensor, frequency, signal, noise, fitted, fit, notes)

    def _motions(self, sensor: Sensor, p_time: float, end: float) -> list[Trace]:
        """Both horizontals, and the vertical if it is sound."""
        motions, reason = [], "S needs two horizontal components"
        for channel in sensor.channels:
            try:
                pad_s = 3 * self.window_s + 0.1 * (end - p_time)
                trace = self.recordings.archive.window(channel, p_time - _LEAD_S - 1, end, pad_s)
                motion = ground_velocity(self.recordings, trace, self.band[0], self.known)
                if not motion.covers(p_time, end):
                    raise UnusableError("the record ends too soon after S")
                motions.append(motion)
            except UnusableError as error:
                reason = str(error)
        if sum(not self.recordings.is_vertical(motion) for motion in motions) < 2:
            raise UnusableError(reason)
        return on_one_grid(motions)

    def _spectrum(self, motions: list[Trace], start: float, end: float) -> tuple[FloatArray, FloatArray]:
        samples, rate_hz = (
            np.array([motion.cut(start, end).samples for motion in motions]),
            motions[0].rate_hz,
        )
        return brune.displacement_spectrum(samples, rate_hz, self.band[0], min(self.band[1], 0.4 * rate_hz))

    def _noise(self, motions: list[Trace], end: float, frequency_hz: FloatArray) -> FloatArray:
        """A shorter window of noise is scaled up to the signal's length."""
        length_s = min(self.window_s, end - motions[0].start)
        if length_s < self.window_s / 5:
            raise UnusableError("too little record before P")
        frequency, noise = self._spectrum(motions, end - length_s, end)
        if not len(frequency):
            raise UnusableError("the record's rate is too low for the band")
        return (
            np.interp(frequency_hz, frequency, noise * frequency)
            / frequency_hz
            * np.sqrt(self.window_s / length_s)
        )


def source_spectrum(
    study: Study,
    event: str,
    *,
    band: Sequence[float] | None = None,
    window_s: float | None = None,
    vs: float | None = None,
    density: float | None = None,
    radiation: float = 0.62,
    t_star: Sequence[float] = (0.0, 0.1),
    units: str | None = None,
    stations: Sequence[str] = (),
    exclude: Sequence[str] = (),
    max_distance_km: float = 200.0,
) -> StudyResult:
    check_band(band)
    check_range("--window-s", window_s, 0.1, 600)
    check_range("--vs", vs, 0.1, 10)
    check_range("--density", density, 0.5, 15)
    check_range("--radiation", radiation, 0.01, 1)
    check_range("--t-star", t_star[0], 0, 10)
    check_range("the upper end of --t-star", t_star[1], t_star[0], 10)
    check_range("--max-distance-km", max_distance_km, 0, 2000)
    subject = Subject.find(study, event)
    subject.require("time", "latitude", "longitude", "depth_km")
    medium = brune.Medium(
        vs or float(subject.at_source(subject.model.vs_km_s)),
        density or float(subject.at_source(densities(subject.survey.layers))),
        radiation,
    )
    window_s = window_s or 5 * subject.duration_scale
    band = band or (2.5 / window_s, 200 / window_s)
    meter = Spectrometer(
        subject.survey.recordings, parse_units(units), window_s, band, (t_star[0], t_star[1])
    )
    sites = subject.sites(stations, exclude)
    spectra, left_out = measure_sites(sites, meter.measure, max_distance_km, NO_RESPONSE_REMEDY)

    rows = [_station_row(spectrum, subject.row["depth_km"], medium) for spectrum in spectra]
    record = {"event_id": subject.event_id} | _event_row(pl.DataFrame(rows, infer_schema_length=None), medium)
    faults = {spectrum.site.name: spectrum.notes for spectrum in spectra if spectrum.notes}
    lines = [*_describe(record), *by_reason(faults, "Note on"), *by_reason(left_out, "Left out")]
    pages = [slice(at, at + _PLOTS_PER_PAGE) for at in range(0, len(rows), _PLOTS_PER_PAGE)]
    figures = {
        "spectra" + (f"_{number + 1}" if number else ""): _draw(lines[0], spectra[page], rows[page])
        for number, page in enumerate(pages)
    }
    summary = record | {"window_s": window_s, "notes": faults, "left_out": left_out}
    tables = {"stations": with_left_out(rows, left_out)}
    return StudyResult(
        summary, "\n".join(lines), tables, figures, records={"source_spectra": pl.DataFrame([record])}
    )


def _station_row(spectrum: StationSpectrum, depth_km: float, medium: brune.Medium) -> Row:
    site, fit = spectrum.site, spectrum.fit
    distance_km = float(np.hypot(site.distance_km, depth_km - site.path.ground_km))
    moment_nm = brune.seismic_moment_nm(fit.level_m_s, max(distance_km, 1e-3), medium)
    radius_m = brune.brune_radius_m(fit.corner_hz, medium.vs_km_s)
    return {
        "station": site.name,
        "sensor": str(spectrum.sensor),
        "hypocentral_km": distance_km,
        "azimuth_deg": site.path.azimuth_deg,
        "mw": moment_magnitude(moment_nm),
        "mw_error": 2 / 3 * fit.level_error,
        "moment_nm": moment_nm,
        "corner_hz": fit.corner_hz,
        "corner_error_log10": fit.corner_error,
        "corner_resolved": fit.corner_resolved,
        "radius_m": radius_m if fit.corner_resolved else None,
        "stress_drop_mpa": brune.stress_drop_mpa(moment_nm, radius_m) if fit.corner_resolved else None,
        "t_star_s": fit.t_star_s,
        "t_star_error_s": fit.t_star_error_s,
        "low_hz": spectrum.frequency_hz[spectrum.fitted][0],
        "high_hz": spectrum.frequency_hz[spectrum.fitted][-1],
        "rms_log10": fit.rms,
        "notes": spectrum.notes or None,
    }


def _event_row(stations: pl.DataFrame, medium: brune.Medium) -> Row:
    resolved = stations.filter("corner_resolved")
    # Where the corner lies below the band, the level is a guess too.
    levels = stations.filter(pl.col("corner_hz") > pl.col("low_hz"))
    levels = levels if len(levels) else stations
    mw, mw_error = brune.median_and_error(*levels.select("mw", "mw_error").to_numpy().T)
    row: Row = {"mw": mw, "mw_error": mw_error, "moment_nm": moment_of(mw)}
    row |= dict.fromkeys(
        ["corner_hz", "corner_error_log10", "radius_m", "stress_drop_mpa", "stress_drop_error_log10"]
    )
    if len(resolved):
        corners = resolved.select(pl.col("corner_hz").log10(), "corner_error_log10")
        log_corner, error = brune.median_and_error(*corners.to_numpy().T)
        radius_m = brune.brune_radius_m(10**log_corner, medium.vs_km_s)
        row |= {"corner_hz": 10**log_corner, "corner_error_log10": error, "radius_m": radius_m}
        row["stress_drop_mpa"] = brune.stress_drop_mpa(row["moment_nm"], radius_m)
        row["stress_drop_error_log10"] = float(np.hypot(1.5 * mw_error, 3 * error))
    row |= {"t_star_s": stations["t_star_s"].median(), "n_stations": len(levels), "n_corners": len(resolved)}
    return row | {"vs_km_s": medium.vs_km_s, "rho_g_cm3": medium.rho_g_cm3}


def _describe(record: Row) -> list[str]:
    size = "{event_id}: Mw {mw:.2f} ± {mw_error:.2f} ({moment_nm:.2e} N m), stations: {n_stations}."
    rock = "Taken at the source: Vs {vs_km_s:.2f} km/s, density {rho_g_cm3:.2f} g/cm³."
    corner = "No station resolves the corner frequency: try another --band or --window-s."
    if record["n_corners"]:
        corner = (
            f"Corner {record['corner_hz']:.2f} Hz, to a factor of {10 ** record['corner_error_log10']:.2f} "
            f"(stations: {record['n_corners']}). Radius {record['radius_m']:.0f} m. Stress drop "
            f"{record['stress_drop_mpa']:.3g} MPa, to a factor of {10 ** record['stress_drop_error_log10']:.1f}."
        )
    return [size.format(**record), corner, rock.format(**record)]


@house_style()
def _draw(title: str, spectra: list[StationSpectrum], rows: list[Row]) -> Figure:
    n_columns = min(4, len(spectra))
    n_rows = -(-len(spectra) // n_columns)
    figure = new_figure(max(6.0, 2.5 * n_columns), 1.4 + 2.0 * n_rows)
    figure.suptitle(title)
    for i, (spectrum, row) in enumerate(zip(spectra, rows, strict=True)):
        axes, fit, band = figure.add_subplot(n_rows, n_columns, i + 1), spectrum.fit, spectrum.frequency_hz
        lines = axes.semilogx(band, np.log10(spectrum.signal_m_s), ".-", color=BLACK, linewidth=0.8)
        lines += axes.plot(
            band, np.log10(np.maximum(spectrum.noise_m_s, 1e-4 * spectrum.signal_m_s)), ":", color=GREY
        )
        lines += axes.plot(band[spectrum.fitted], np.log10(fit.spectrum(band[spectrum.fitted])), color=RED)
        if fit.corner_resolved:
            axes.axvspan(
                *(fit.corner_hz * 10 ** (np.array([-1, 1]) * fit.corner_error)), color=RED, alpha=0.15
            )
        corner = f"fc {fit.corner_hz:.1f} Hz" if fit.corner_resolved else "fc not resolved"
        heading = f"{row['station']}, {row['hypocentral_km']:.0f} km"
        axes.set_title(f"{heading}\nMw {row['mw']:.2f}, {corner}, t* {fit.t_star_s:.3f} s", fontsize=8)
        plain_log_ticks(axes.xaxis)
    figure.supylabel("log10 displacement spectrum, m s", fontsize=9)
    figure.legend(
        lines,
        ["S wave", "noise", "Brune fit"],
        loc="outside lower center",
        ncols=3,
        frameon=False,
        title="against frequency in Hz",
    )
    return figure
