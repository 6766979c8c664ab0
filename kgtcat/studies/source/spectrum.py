"""`source spectrum`: moment, corner frequency and stress drop from S-wave spectra."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from kgtcat.seismo.source import brune
from kgtcat.seismo.source.moment import moment_magnitude, moment_of
from kgtcat.studies.base import Study, StudyResult
from kgtcat.studies.deferred import Deferred
from kgtcat.studies.options import check_range
from kgtcat.studies.source.ground import NO_RESPONSE_REMEDY, parse_units
from kgtcat.studies.source.rock import densities
from kgtcat.studies.source.spectrum_figures import draw_spectra
from kgtcat.studies.source.spectrum_fits import Spectrometer, StationSpectrum
from kgtcat.studies.source.subject import (
    Row,
    Subject,
    by_reason,
    measure_sites,
    with_left_out,
)
from kgtcat.studies.waveforms.options import check_band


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
        subject.survey.recordings, subject.event, parse_units(units), window_s, band, (t_star[0], t_star[1])
    )
    sites = subject.sites(stations, exclude)
    spectra, left_out = measure_sites(sites, meter.measure, max_distance_km, NO_RESPONSE_REMEDY)

    rows = [_station_row(spectrum, subject.row["depth_km"], medium) for spectrum in spectra]
    record = {"event_id": subject.event_id} | _event_row(pl.DataFrame(rows, infer_schema_length=None), medium)
    faults = {spectrum.site.name: spectrum.notes for spectrum in spectra if spectrum.notes}
    lines = [*_describe(record), *by_reason(faults, "Note on"), *by_reason(left_out, "Left out")]
    figures = Deferred(lambda: draw_spectra(lines[0], spectra, rows))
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
        "window_start_s": spectrum.start_s,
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
