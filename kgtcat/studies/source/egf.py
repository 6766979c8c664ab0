"""`source egf`: rupture size, with a smaller event at the same place as the Green's function."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from kgtcat.errors import KgtcatError
from kgtcat.seismo.geodesy import distance_azimuth
from kgtcat.seismo.layered import travel_times
from kgtcat.seismo.source import rupture
from kgtcat.seismo.source.brune import stress_drop_mpa
from kgtcat.seismo.source.moment import Plane, moment_magnitude, moment_of
from kgtcat.studies.base import Study, StudyResult
from kgtcat.studies.deferred import Deferred
from kgtcat.studies.options import check_range
from kgtcat.studies.source.egf_figures import draw_pulses
from kgtcat.studies.source.egf_pulses import Pair, StationPulse
from kgtcat.studies.source.subject import (
    Row,
    Subject,
    by_reason,
    measure_sites,
    with_left_out,
)
from kgtcat.studies.waveforms.options import check_band

FARTHEST_APART_KM = 2.0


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
    missed = dict.fromkeys(text for pulse in pulses for text in pulse.missed.split("; "))
    record |= {
        "stress_drop_mpa": moment_nm and stress_drop_mpa(moment_nm, record["radius_m"]),
        "mw": moment_nm and moment_magnitude(moment_nm),
        "moment_nm": moment_nm,
        "moment_from": moment_from,
        "plane_from": plane_from,
        "vs_km_s": vs,
        "trusted": trusted,
        "missed": None if trusted else "; ".join(missed),
    }
    unused = {row["station"]: row["reason"] for row in rows if not row["used"]} | left_out
    lines = [*_describe(record), *_doubts(large, small), *by_reason(unused, "Left out")]
    samples = [
        pl.DataFrame({"station": p.site.name, "time_s": p.times_s, "rate_per_s": p.found.pulse * p.rate_hz})
        for p in pulses
    ]
    tables = {"stations": with_left_out(rows, left_out), "source_time_functions": pl.concat(samples)}
    figures = Deferred(lambda: {"source_time_functions": draw_pulses(lines[0], pulses)})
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
    scale = subject.row["magnitude_type"] or "magnitude"
    return moment_of(subject.row["magnitude"]), f"the catalog's {scale}, taken as Mw"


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
    size = "{event_id}: rise time {rise_time_s:.3f} s, radius {radius_m:.0f}" + f"{spread} m"
    lines = [f"{size}."] if record["trusted"] else [f"{size}, NOT TRUSTED.", "No station passes: {missed}."]
    lines.append(
        "Stations: {n_stations}. VR {vr_pct:.0f} %. The moment is {moment_ratio:.4g} times that of {egf_event_id}."
    )
    if record["moment_nm"]:
        lines.append("Stress drop {stress_drop_mpa:.3g} MPa, with Mw {mw:.2f} ({moment_from}).")
    else:
        lines.append("No stress drop, for want of a moment: give --mw.")
    if record["plane_from"]:
        lines.append("Fault plane: {plane_from}.")
    else:
        lines.append("No fault plane is known, so the radius is for a ray in a mean direction: give --plane.")
    return [line.format(**record) for line in lines]


def _doubts(large: Subject, small: Subject) -> list[str]:
    places = np.array(
        [[one.row[name] for name in ("latitude", "longitude")] for one in (large, small)], np.float64
    )
    apart_km = float(distance_azimuth(*places.ravel())[0])
    if apart_km > FARTHEST_APART_KM * large.duration_scale:
        return [f"The two epicentres are {apart_km:.1f} km apart: their paths may differ."]
    return []
