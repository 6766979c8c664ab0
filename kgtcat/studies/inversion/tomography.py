"""`invert 3d`: P velocity at the nodes of a grid, and the hypocentres."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from kgtcat.errors import KgtcatError
from kgtcat.formats.netcdf import netcdf_bytes
from kgtcat.formats.nodes import node_records
from kgtcat.seismo.grid import GridModel
from kgtcat.seismo.inversion.gridding import grid_from_layers
from kgtcat.seismo.inversion.joint import Fit
from kgtcat.seismo.inversion.tomography import Tomography, TomographyOptions, checkerboard, tomography
from kgtcat.studies.base import Study, StudyResult
from kgtcat.studies.inversion.outcome import FiguresOnDemand, Outcome, fit_lines, refusing
from kgtcat.studies.inversion.problem import EventLimits, Problem, gather
from kgtcat.studies.options import check_range


def invert_3d(
    study: Study,
    *,
    where: str | None = None,
    model: str | None = None,
    spacing_km: float | None = None,
    depths: Sequence[float] | None = None,
    damping: float | None = None,
    min_hits: int = 10,
    min_dws_km: float = 50.0,
    min_resolution: float = 0.2,
    min_stations: int = 5,
    max_rms_s: float = 2.0,
    max_gap: float = 280.0,
    seed: int = 0,
) -> StudyResult:
    check_range("--spacing-km", spacing_km, 0.01, 1000)
    check_range("--damping", damping, 0.1, 10_000)
    check_range("--min-hits", min_hits, 0)
    check_range("--min-dws-km", min_dws_km, 0)
    check_range("--min-resolution", min_resolution, 0, 1)
    for depth_km in depths or ():
        check_range("--depths", depth_km, -10, 700)
    problem = gather(study, model, where, seed, EventLimits(min_stations, max_rms_s, max_gap), p_only=True)
    given: Fit[Any] = problem.start(problem.model)
    options = TomographyOptions(damping, min_hits, min_dws_km, min_resolution)
    with refusing("a 3-D model", "Choose more events or a wider --spacing-km, or use `invert min1d`."):
        start = _start_on_grid(problem, given, spacing_km, depths)
        found = tomography(start, problem.picks, problem.held_out, options)
    test = checkerboard(start.model, found, problem.picks, seed)

    outcome, nodes = Outcome(problem, given, found.fit, found.rms_held_out_s), _nodes(start.model, found)
    summary = outcome.summary() | {
        "n_nodes": nodes.height,
        "n_free_nodes": int(found.free.sum()),
        "n_resolved_nodes": int(found.resolved.sum()),
        "damping": found.damping,
        "f_tests": [{"ratio": ratio, "critical": critical} for ratio, critical in found.f_tests],
        "checkerboard_correlation": test.correlation,
    }
    lines = fit_lines(summary) + _grid_lines(summary, found, damping is None)
    if study.save:
        lines.append(
            f"To locate in it: kgtcat build --model {study.save}"
            + bool(study.version.settings["locate.delays"]) * " --set locate.delays="
        )
    curve = {
        name: getattr(found.trade_off, name)
        for name in ("damping", "data_variance_s2", "model_variance_km2_s2")
    }
    checked = nodes.with_columns(checker_planted=test.planted, checker_recovered=test.recovered)
    return StudyResult(
        summary,
        "\n".join(lines),
        outcome.tables() | {"nodes": checked, "trade_off": pl.DataFrame(curve)},
        FiguresOnDemand(
            "figures_3d",
            slices=(found, start.model),
            sections=(found,),
            checkerboard=(found, test),
            trade_off=(found,),
        ),
        files={"model.nc": netcdf_bytes(nodes, study.version.simulated)},
        records={"model_nodes": nodes},
    )


def _start_on_grid(
    problem: Problem, given: Fit[Any], spacing_km: float | None, depths: Sequence[float] | None
) -> Fit[GridModel]:
    if not isinstance(problem.model, GridModel):
        return problem.start(
            grid_from_layers(problem.model, problem.picks, given.events.hypocentres, spacing_km, depths)
        )
    if spacing_km or depths:
        raise KgtcatError(
            f'"{problem.product.name}" is a 3-D model, with nodes of its own.',
            "Leave out --spacing-km and --depths, or give --model a layered one.",
        )
    return given


def _nodes(start: GridModel, found: Tomography) -> pl.DataFrame:
    return node_records(found.fit.model).with_columns(
        pl.col("vp_km_s", "vs_km_s").round(4),
        start_vp_km_s=start.vp_km_s.ravel().round(4),
        hits=found.hits,
        dws_km=found.dws_km.round(2),
        resolution=found.resolution.round(4),
        resolved=found.resolved,
    )


def _grid_lines(summary: dict[str, Any], found: Tomography, is_from_curve: bool) -> list[str]:
    n_depths, n_y, n_x = found.fit.model.vp_km_s.shape
    by_f_test = found.f_tests and found.f_tests[-1][0] < found.f_tests[-1][1]
    return [
        f"Of {n_x} × {n_y} × {n_depths} nodes, {summary['n_free_nodes']:,} were solved for "
        f"and {summary['n_resolved_nodes']:,} are resolved.",
        f"Damping {found.damping:g}"
        + is_from_curve * ", from the trade-off curve"
        + f". Steps: {len(found.f_tests)}"
        + (", stopped by the F-test." if by_f_test else "."),
        f"A ±5 % checkerboard comes back with a correlation of {summary['checkerboard_correlation']:.2f} "
        "over the resolved nodes.",
    ]
