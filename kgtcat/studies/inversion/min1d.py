"""`invert min1d`: layer velocities, hypocentres and station delays together."""

import numpy as np
import polars as pl

from kgtcat.errors import KgtcatError
from kgtcat.seismo.inversion.min1d import AS_GOOD, Min1d, Min1dOptions, minimum_1d
from kgtcat.seismo.layered import LayeredModel
from kgtcat.studies.base import Study, StudyResult
from kgtcat.studies.inversion.outcome import FiguresOnDemand, Outcome, delay_line, fit_lines, refusing
from kgtcat.studies.inversion.problem import EventLimits, gather
from kgtcat.studies.options import check_range

WIDE_SPREAD_KM_S = 0.3


def invert_min1d(
    study: Study,
    *,
    where: str | None = None,
    model: str | None = None,
    reference: str | None = None,
    starts: int = 5,
    layer_km: float | None = None,
    merge_km_s: float = 0.1,
    damping: float = 1.0,
    low_velocity_layers: bool = False,
    min_stations: int = 5,
    max_rms_s: float = 2.0,
    max_gap: float = 280.0,
    seed: int = 0,
) -> StudyResult:
    check_range("--starts", starts, 1, 50)
    check_range("--layer-km", layer_km, 0.01, 1000)
    check_range("--merge-km-s", merge_km_s, 0, 2)
    check_range("--damping", damping, 0.01, 1000)
    problem = gather(study, model, where, seed, EventLimits(min_stations, max_rms_s, max_gap))
    if not isinstance(problem.model, LayeredModel):
        raise KgtcatError(
            f'"{problem.product.name}" is a 3-D model.', "Give --model a layered one to start from."
        )
    start = problem.start(problem.model)
    options = Min1dOptions(
        starts, layer_km, merge_km_s, damping, low_velocity_layers, problem.reference(reference)
    )
    with refusing("a 1-D model", "Choose more events, over a wider range of depths and distances."):
        found = minimum_1d(start, problem.picks, problem.held_out, options)
    outcome = Outcome(problem, start, found.fit, found.rms_held_out_s)
    delays, layers = outcome.delays(found.unknowns, found.appraisal, study.save), _layers(found)
    summary = outcome.summary() | {"n_delays": delays.height, "layers": layers.to_dicts()}
    lines = [
        *fit_lines(summary),
        delay_line(delays),
        *outcome.cluster_warning(),
        "",
        *_layer_lines(layers, starts),
    ]
    if study.save:
        lines.append(f"To locate with it: kgtcat build --model {study.save} --set locate.delays={study.save}")
    origin = f"Minimum 1-D inversion of {summary['n_events']} events of {study.version.name}"
    origin += f", from {problem.product.name}" + study.version.simulated * " (SIMULATED)"
    return StudyResult(
        summary,
        "\n".join(lines),
        outcome.tables() | {"delays": delays.drop("region"), "model": layers, "starts": _starts(found)},
        FiguresOnDemand("figures_1d", convergence=(found,), delays=(delays, found.fit.events.hypocentres)),
        records={
            "models": _model_records(layers, problem.product.rows, origin),
            "delays": delays,
        },
    )


def _layers(found: Min1d) -> pl.DataFrame:
    model, support = found.fit.model, found.support
    best_s = min(end.rms_s for end in found.ends)
    rivals = [end.model for end in found.ends if end.rms_s <= AS_GOOD * best_s]
    firsts = np.searchsorted(found.starts[0].tops_km, model.tops_km)
    columns = {"top_km": model.tops_km, "is_moho": model.tops_km == model.moho_km}
    for index, wave in enumerate("ps"):
        speeds = np.array([getattr(rival, f"v{wave}_km_s") for rival in rivals])
        means = np.add.reduceat(speeds, firsts, axis=1) / np.diff(firsts, append=speeds.shape[1])
        columns |= {
            f"v{wave}_km_s": getattr(model, f"v{wave}_km_s").round(3),
            f"v{wave}_constrained": support.constrained[index],
            f"v{wave}_sigma_km_s": support.sigma_km_s[index].round(3),
            f"v{wave}_spread_km_s": np.ptp(means, axis=0).round(3) if len(rivals) > 1 else np.nan * firsts,
            f"v{wave}_resolution": support.resolution[index].round(3),
            f"n_{wave}_rays": support.n_rays[index],
        }
    return pl.DataFrame(columns).fill_nan(None)


def _layer_lines(layers: pl.DataFrame, n_starts: int) -> list[str]:
    lines = ["top_km     Vp  spread     Vs  spread  P rays  S rays"]
    for layer in layers.iter_rows(named=True):
        line = f"{layer['top_km']:6.2f}"
        for wave in "ps":
            spread = layer[f"v{wave}_spread_km_s"]
            line += f"  {layer[f'v{wave}_km_s']:5.2f}{' ' if layer[f'v{wave}_constrained'] else '?'}"
            line += " " * 7 if spread is None else f"{spread:7.2f}"
        lines.append(f"{line}  {layer['n_p_rays']:6}  {layer['n_s_rays']:6}")
    key = "? marks a velocity that the rays do not constrain."
    lines.append(key + (n_starts > 1) * " The spread is among the starts that fit equally well.")
    open_tops = layers.filter("vp_constrained", pl.col("vp_spread_km_s") > WIDE_SPREAD_KM_S)["top_km"]
    if len(open_tops):
        lines.append(
            f"The picks allow other velocities in the layers from {', '.join(f'{top:g}' for top in open_tops)} km: "
            "they trade with the delays and the depths. Use this model only with its delays."
        )
    return lines


def _starts(found: Min1d) -> pl.DataFrame:
    return pl.concat(
        pl.DataFrame({"start": number, "top_km": start.tops_km}).with_columns(
            start_vp_km_s=start.vp_km_s.round(3),
            start_vs_km_s=start.vs_km_s.round(3),
            vp_km_s=end.model.vp_km_s.round(3),
            vs_km_s=end.model.vs_km_s.round(3),
            rms_s=round(end.rms_s, 5),
        )
        for number, (start, end) in enumerate(zip(found.starts, found.ends, strict=True), 1)
    )


def _model_records(layers: pl.DataFrame, start: pl.DataFrame, origin: str) -> pl.DataFrame:
    """Density and Q stay as the starting model has them at each layer's top."""
    marks = (
        pl.when(f"v{wave}_constrained").then(None).otherwise(pl.lit(f"V{wave} not constrained"))
        for wave in "ps"
    )
    provenance = pl.concat_str(pl.lit(origin), *marks, separator="; ", ignore_nulls=True)
    records = layers.select("top_km", "vp_km_s", "vs_km_s", "is_moho", provenance=provenance)
    return records.join_asof(start.select("top_km", "rho_g_cm3", "qp", "qs"), on="top_km")
