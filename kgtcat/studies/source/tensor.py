"""`source tensor`: moment tensors and centroid depths, for several models and bands at once."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from datetime import timedelta

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from kgtcat.errors import KgtcatError
from kgtcat.inputs import Product
from kgtcat.schema import record_schema
from kgtcat.seismo.arrays import FloatArray
from kgtcat.seismo.source import centroid as inversion
from kgtcat.seismo.source.centroid import Band, Centroid, Grid, Observed, Record
from kgtcat.seismo.source.greens import SHALLOWEST_SOURCE_KM
from kgtcat.seismo.source.moment import decompose, moment_magnitude, nodal_planes, scalar_moment
from kgtcat.studies.base import Study, StudyResult
from kgtcat.studies.deferred import Deferred
from kgtcat.studies.options import check_range
from kgtcat.studies.source import tensor_figures, tensor_summary
from kgtcat.studies.source.ground import NO_RESPONSE_REMEDY, parse_units
from kgtcat.studies.source.rock import cached_greens, elastic_model, spliced
from kgtcat.studies.source.subject import (
    Row,
    Subject,
    by_reason,
    measure_sites,
    plane_columns,
    with_left_out,
)
from kgtcat.studies.source.tensor_records import MotionReader, StationMotion, station_snr
from kgtcat.studies.waveforms.options import check_band
from kgtcat.workers import track

SHIFT_STEP_S = 0.15
LEAST_STATION_SNR = 2.0
_MOST_DEPTHS = 200
_MOST_FREQUENCIES = 2500
_COMPONENTS = {"xx": (0, 0), "yy": (1, 1), "zz": (2, 2), "xy": (0, 1), "xz": (0, 2), "yz": (1, 2)}


@dataclass(frozen=True)
class BandData:
    """The records that stand above the noise in one band."""

    records: list[Record]
    observed: Observed
    snr: float
    noisy: list[int]


@dataclass(frozen=True)
class Solution:
    model: str
    mode: str
    data: BandData
    centroid: Centroid


def source_tensor(
    study: Study,
    event: str,
    *,
    bands: Sequence[Sequence[float]] = (),
    models: Sequence[str] = (),
    splice: tuple[str, float] | None = None,
    depths: Sequence[float] | None = None,
    max_shift_s: float = 3.0,
    units: str | None = None,
    stations: Sequence[str] = (),
    exclude: Sequence[str] = (),
    max_distance_km: float = 400.0,
) -> StudyResult:
    """`depths` is from, to and step in km; `splice` is a local model and the depth to which it holds."""
    for band in bands:
        check_band(band)
    check_range("--max-shift-s", max_shift_s, 0, 30)
    check_range("--max-distance-km", max_distance_km, 0, 2000)
    subject = Subject.find(study, event)
    subject.require("time", "latitude", "longitude")
    chosen_bands = list(dict.fromkeys(Band(*band) for band in bands)) or [_usual_band(subject)]
    chosen_models = _models(study, models, splice)
    reader = MotionReader(subject.survey.recordings, parse_units(units), chosen_bands, subject.event.time)
    motions, left_out = measure_sites(
        subject.sites(stations, exclude), reader.read, max_distance_km, NO_RESPONSE_REMEDY
    )
    ground_km = float(np.median([motion.site.path.ground_km for motion in motions]))
    depths_km = _depths(depths, subject, ground_km)
    grid = Grid(SHIFT_STEP_S, round(max_shift_s / SHIFT_STEP_S))
    try:
        solutions = list(
            _invert(study, motions, chosen_models, chosen_bands, depths_km - ground_km, ground_km, grid)
        )
    except ValueError as error:
        raise KgtcatError(f"{error}.", "Check --model, --band, --depths and --max-distance-km.") from None

    rows = pl.DataFrame(
        [_row(subject, solution, depths_km, grid) for solution in solutions], infer_schema_length=None
    )
    rows = record_schema("moment_tensors").conform(rows).select(pl.col(*rows.columns))
    best = tensor_summary.preferred_index(rows)
    rows = rows.with_columns(preferred=pl.int_range(pl.len()) == best)
    by_model = tensor_summary.depths_by_model(subject, chosen_models, rows)
    faults = {motion.site.name: motion.notes for motion in motions if motion.notes}
    lines = tensor_summary.describe(rows.row(best, named=True), rows, by_model)
    lines += by_reason(faults, "Note on") + by_reason(left_out, "Left out")
    for solution in solutions[: len(chosen_bands) * len(inversion.MODES) : len(inversion.MODES)]:
        noisy = "SNR under {:g} at {:g}-{:g} Hz".format(LEAST_STATION_SNR, *solution.data.observed.band)
        lines += by_reason({motions[i].site.name: noisy for i in solution.data.noisy}, "Left out")

    summary = rows.drop("preferred").row(best, named=True) | {
        "trusted_depths": tensor_summary.depth_statistics(rows),
        "depths_by_model": by_model.to_dicts(),
        "notes": faults,
        "left_out": left_out,
        "solutions": rows.drop("event_id", "latitude", "longitude").to_dicts(),
    }
    tables = {
        "solutions": rows,
        "depths": by_model,
        "correlation": pl.concat(_correlations(solution, depths_km) for solution in solutions),
        "stations": with_left_out(_station_rows(motions, solutions[best]), left_out),
    }

    def draw() -> dict[str, Figure]:
        figures = {
            "depths": tensor_figures.draw_depths(f"{subject.event_id}: depth by model", rows, by_model)
        }
        for mode in inversion.MODES:
            of_mode = rows.with_row_index("solution").filter(mode=mode)
            row = of_mode.row(tensor_summary.preferred_index(of_mode), named=True)
            figures |= _draw(row, solutions[row["solution"]], motions, depths_km, grid)
        return figures

    return StudyResult(summary, "\n".join(lines), tables, Deferred(draw), records={"moment_tensors": rows})


def _usual_band(subject: Subject) -> Band:
    magnitude = subject.row["magnitude"] or 0.0
    return Band(0.05, 0.1) if magnitude < 4 else Band(0.03, 0.08) if magnitude < 5.5 else Band(0.01, 0.04)


def _models(study: Study, names: Sequence[str], splice: tuple[str, float] | None) -> list[Product]:
    def layered(model: Product) -> Product:
        if model.record_type != "models":
            raise KgtcatError(f'"{model.name}" is a 3-D model.', "A moment tensor needs a layered --model.")
        return model

    models = [layered(study.finder.model(str(name))) for name in dict.fromkeys(names)] or [
        layered(study.inputs.model)
    ]
    if len({model.name for model in models}) < len(models):
        raise KgtcatError("two of the models have the same name.", "Rename one of the files.")
    if splice:
        local = layered(study.finder.model(str(splice[0])))
        check_range("the depth of --splice", splice[1], local.rows["top_km"][0] + 0.01, 100)
        models += [
            Product(f"{local.name}-over-{model.name}", "models", spliced(local.rows, model.rows, splice[1]))
            for model in models
        ]
    return models


def _depths(given: Sequence[float] | None, subject: Subject, ground_km: float) -> FloatArray:
    """Trial depths below sea level, less those that are not under the stations' ground."""
    hypocentre_km = round(subject.row["depth_km"] or 0.0)
    first, last, step = given or (max(1, hypocentre_km - 25), max(30, hypocentre_km + 15), 1)
    if not (-10 <= first <= last <= 800 and 0 < step < np.inf and (last - first) / step < _MOST_DEPTHS):
        remedy = f"Give FROM:TO:STEP in km, from shallow to deep, for at most {_MOST_DEPTHS} depths."
        raise KgtcatError(f"--depths cannot be {first:g}:{last:g}:{step:g}.", remedy)
    depths_km = np.round(first + step * np.arange(int((last - first) / step + 1e-6) + 1, dtype=np.float64), 6)
    shallowest_km = ground_km + SHALLOWEST_SOURCE_KM - 1e-9
    if depths_km[-1] < shallowest_km:
        raise KgtcatError(
            "--depths lies above the ground.", f"The shallowest depth is {shallowest_km:.2f} km."
        )
    return depths_km[depths_km >= shallowest_km]


def _invert(
    study: Study,
    motions: list[StationMotion],
    models: list[Product],
    bands: list[Band],
    burials_km: FloatArray,
    ground_km: float,
    grid: Grid,
) -> Iterator[Solution]:
    distances_km, azimuths_deg = np.array(
        [(one.site.distance_km, one.site.path.azimuth_deg) for one in motions]
    ).T
    sampling = inversion.sampling_for(bands, float(distances_km.max()), grid)
    if len(sampling.omega) > _MOST_FREQUENCIES:
        raise ValueError(
            f"stations out to {distances_km.max():.0f} km are too far for such a high, or wide, band"
        )
    records = [record for i, motion in enumerate(motions) for record in motion.records(i)]
    by_band = [_above_noise(records, distances_km, band, grid) for band in bands]
    for model in track(models, "Moment tensors", len(models)):
        greens = cached_greens(
            study.cache, elastic_model(model.rows, ground_km), burials_km, distances_km, sampling
        )
        for band, data in zip(bands, by_band, strict=True):
            elementary = inversion.elementary_seismograms(greens, sampling, data.records, azimuths_deg, band)
            for mode, centroid in inversion.search(elementary, sampling, data.observed, grid).items():
                yield Solution(model.name, mode, data, centroid)


def _above_noise(records: list[Record], distances_km: FloatArray, band: Band, grid: Grid) -> BandData:
    """All records weigh the same, so one that is only noise could outweigh the rest."""
    observed = inversion.observe(records, distances_km, band, grid)
    snr = station_snr(records, observed)
    noisy = [station for station, ratio in snr.items() if ratio < LEAST_STATION_SNR]
    if len(noisy) == len(snr):
        noisy = []
    elif noisy:
        records = [record for record in records if record.station not in noisy]
        observed = inversion.observe(records, distances_km, band, grid)
    ratios = np.array([ratio for station, ratio in snr.items() if station not in noisy])
    is_known = np.isfinite(ratios)
    return BandData(
        records, observed, float(np.median(ratios[is_known])) if is_known.mean() >= 0.5 else np.nan, noisy
    )


def _row(subject: Subject, solution: Solution, depths_km: FloatArray, grid: Grid) -> Row:
    centroid, data, tensor = solution.centroid, solution.data, solution.centroid.tensor_nm
    quality = {name: getattr(centroid, name) for name in ("vr_pct", "cn", "fmvar_deg", "stvar")} | {
        "snr": data.snr
    }
    missed = inversion.missed_limits(**quality)
    at_last_shift = grid.n_steps > 0 and abs(centroid.shift_s) > (grid.n_steps - 0.5) * grid.step_s
    return {
        "event_id": subject.event_id,
        "model": solution.model,
        **data.observed.band._asdict(),
        "mode": solution.mode,
        **plane_columns(nodal_planes(tensor)),
        "mw": moment_magnitude(scalar_moment(tensor)),
        "moment_nm": scalar_moment(tensor),
        "time": subject.row["time"] + timedelta(seconds=centroid.shift_s),
        "latitude": subject.row["latitude"],
        "longitude": subject.row["longitude"],
        "depth_km": depths_km[centroid.depth_index],
        "time_shift_s": round(centroid.shift_s, 6),
        "on_edge": centroid.depth_index in (0, len(depths_km) - 1) or at_last_shift,
        **{f"m{name}_nm": tensor[place] for name, place in _COMPONENTS.items()},
        **asdict(decompose(tensor)),
        **({} if solution.mode == "full" else {"iso_pct": None}),
        **quality,
        "correlation": float(centroid.correlation.max()),
        "n_stations": len({record.station for record in data.records}),
        "n_components": len(data.records),
        "trusted": not missed,
        "missed": "; ".join(missed) or None,
    }


def _correlations(solution: Solution, depths_km: FloatArray) -> pl.DataFrame:
    setting = {"model": solution.model, **solution.data.observed.band._asdict(), "mode": solution.mode}
    return pl.DataFrame(
        setting | {"depth_km": depths_km, "correlation": solution.centroid.correlation.max(axis=1)}
    )


def _station_rows(motions: list[StationMotion], solution: Solution) -> list[Row]:
    data, rows = solution.data, []
    snr = station_snr(data.records, data.observed)
    for i, motion in enumerate(motions):
        site, own = motion.site, [record.station == i for record in data.records]
        row: Row = {
            "station": site.name,
            "distance_km": site.distance_km,
            "azimuth_deg": site.path.azimuth_deg,
        }
        row |= {
            "channels": " ".join(str(t.channel) for t in motion.components.values()),
            "notes": motion.notes or None,
        }
        if i in data.noisy:
            rows.append(row | {"used": False, "reason": f"SNR under {LEAST_STATION_SNR:g}"})
            continue
        recorded, synthetic = data.observed.displacement_m[own], solution.centroid.synthetic_m[own]
        rows.append(row | {"snr": snr[i], "vr_pct": inversion.variance_reduction_pct(recorded, synthetic)})
    return rows


def _draw(
    row: Row, solution: Solution, motions: list[StationMotion], depths_km: FloatArray, grid: Grid
) -> dict[str, Figure]:
    verdict = "" if row["trusted"] else ", NOT TRUSTED"
    title = f"{row['event_id']}: {tensor_summary.headline(row)}{verdict}\n{tensor_summary.setting(row)}"
    labels = [
        f"{one.site.name} {one.site.distance_km:.0f} km {one.site.path.azimuth_deg:.0f}°" for one in motions
    ]
    data, centroid = solution.data, solution.centroid
    return {
        f"fits_{solution.mode}": tensor_figures.draw_fits(
            title, data.records, labels, data.observed, centroid
        ),
        f"search_{solution.mode}": tensor_figures.draw_search(
            title, depths_km, grid.steps * grid.step_s, centroid
        ),
    }
