"""The figures that criteria see, for events that exist only in a study."""

import polars as pl

from kgtcat.conditions import COUNTERS
from kgtcat.criteria import Criteria
from kgtcat.seismo.arrays import FloatArray
from kgtcat.seismo.geometry import Geometry
from kgtcat.seismo.uncertainty import error_figures
from kgtcat.steps.locator import Locator, geometry_figures
from kgtcat.steps.select import site_lists


def looks_at(criteria: Criteria, *names: str) -> bool:
    return any(term.startswith(names) for clause in criteria.clauses for term in clause.terms)


def figures_for(
    criteria: Criteria | None, geometry: Geometry, covariance_km2: FloatArray | None, locator: Locator
) -> pl.DataFrame:
    """The geometry and the errors; and the lists of distances, which are costly, if the criteria need them."""
    figures = geometry_figures(geometry)
    if covariance_km2 is not None:
        errors = error_figures(covariance_km2)
        figures = figures.with_columns(seh_km=errors.seh_km)
        if locator.options.fixed_depth_km is None:
            figures = figures.with_columns(sez_km=errors.sez_km)
    return figures.hstack(site_lists(geometry)) if criteria and looks_at(criteria, *COUNTERS) else figures
