"""`network errors`: the one-sigma errors that an event at each node would have."""

from typing import Any

import numpy as np
import polars as pl

from kgtcat.errors import KgtcatError
from kgtcat.seismo.network.capability import Paths, Reach, path_covariances_km2, path_geometry
from kgtcat.studies.base import Study, StudyResult
from kgtcat.studies.network.figures import ERRORS, draw_errors
from kgtcat.studies.network.survey import MapOptions, survey
from kgtcat.text import as_text

INSIDE_GAP_DEG = 180


def network_errors(study: Study, *, nearest: int = 10, **options: Any) -> StudyResult:
    """`options` are those of `MapOptions`."""
    network = survey(study, MapOptions(nearest=nearest, **options))

    def measure(paths: Paths) -> pl.DataFrame:
        geometry = path_geometry(paths, list(network.sigmas_s))
        covariance_km2 = path_covariances_km2(paths, network.layers, network.depth_km, network.sigmas_s)
        east, north, down = np.diagonal(covariance_km2, axis1=1, axis2=2).T
        errors_km = np.sqrt([north, east, down, north + east, north + east + down])
        figures = {name: getattr(geometry, name) for name in ("n_stations", "gap_deg", "nearest_km")}
        return pl.DataFrame(figures | dict(zip(ERRORS, errors_km, strict=True))).fill_nan(None)

    reach = Reach(0.0, network.locator.options.max_distance_km, nearest)
    nodes = network.table.hstack(network.at_nodes(measure, network.stations, reach))
    if not nodes["total_error_km"].count():
        remedy = f"It takes 4 picks within {reach.max_km:g} km: check --box, --nearest, --phases and --date."
        raise KgtcatError("no event on this map could be located.", remedy)
    inside = nodes.filter(pl.col("gap_deg") <= INSIDE_GAP_DEG)
    # A node without a solution is worse than any other, so it must not drop out of the quantiles.
    typical = pl.DataFrame(
        {"error": name, "median_km": errors_km.quantile(0.5), "km_90_pct": errors_km.quantile(0.9)}
        for name in ERRORS
        for errors_km in [inside[name].fill_null(np.inf)]
    )
    sigmas_s = {"PS"[phase]: sigma_s for phase, sigma_s in network.sigmas_s.items()}
    summary = network.summary | {"nearest": nearest, "sigmas_s": sigmas_s, "n_nodes_inside": inside.height}
    text = [
        network.assumptions,
        f"One-sigma errors at the {inside.height:,} nodes with a gap up to {INSIDE_GAP_DEG}°:\n"
        + as_text(typical.with_columns(pl.col(pl.Float64).round(2))).rstrip(),
        f"They follow from a sigma of {', '.join(f'{s:.2f} s for {wave}' for wave, s in sigmas_s.items())}, and "
        "leave out the bias of a wrong model.\nDepth errors are too small where the nearest station is "
        "farther than the event is deep.",
    ]
    return StudyResult(
        summary | {row.pop("error"): row for row in typical.to_dicts()},
        "\n\n".join(text),
        {"errors": nodes, "stations": network.stations},
        {"errors": draw_errors(network, nodes)},
    )
