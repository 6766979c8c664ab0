"""Figures of one event's location, and of a swept threshold."""

from itertools import cycle
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse
from matplotlib.ticker import MaxNLocator

from kgtcat.publish.plotting import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    house_style,
    new_figure,
)
from kgtcat.seismo.arrays import FloatArray
from kgtcat.seismo.geodesy import LocalFrame

MOST_LABELS = 25
_KINDS = {
    "located": (BLUE, "o"),
    "graded": (GREEN, "sPX"),
    "bulletin": (PURPLE, "Dv^"),
    "blast_log": (RED, "*"),
}


@house_style()
def draw_location(
    title: str, origins: pl.DataFrame, arrivals: pl.DataFrame, scatter: FloatArray | None
) -> Figure:
    """The azimuth rose, the residuals, and the origins with their ellipses and any oct-tree scatter."""
    figure = new_figure(13.0 if scatter is None else 16.0, 4.6)
    figure.suptitle(title)
    panels: list[Any] = [["rose", "residuals", "origins", *(["section"] if scatter is not None else [])]]
    axes = figure.subplot_mosaic(panels, per_subplot_kw={"rose": {"projection": "polar"}})
    placed = arrivals.drop_nulls("azimuth_deg")
    _draw_rose(axes["rose"], placed)
    _draw_residuals(axes["residuals"], placed.drop_nulls("residual_s"))
    origins = origins.drop_nulls(["latitude", "longitude"])
    if origins.height:
        centre = origins.sort(pl.col("origin_kind") != "located").row(0, named=True)
        frame = LocalFrame(centre["latitude"], centre["longitude"])
        if scatter is not None:
            _draw_scatter(axes["origins"], axes["section"], frame, scatter, centre["depth_km"])
        _draw_origins(axes["origins"], frame, origins)
    return figure


def _draw_rose(axes: Any, arrivals: pl.DataFrame) -> None:
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(-1)
    sites = arrivals.sort("used").unique("station", keep="last").sort("azimuth_deg")
    used = sites.filter("used")
    if used.is_empty():
        axes.set(title="Not located from picks", yticks=[])
        return
    reach_km = 1.1 * used["distance_km"].to_numpy().max()
    azimuths = used["azimuth_deg"].to_numpy()
    gaps = np.diff(azimuths, append=azimuths[0] + 360)
    sector = np.radians(np.linspace(0, gaps.max(), 50) + azimuths[gaps.argmax()])
    axes.fill_between(sector, 0, reach_km, color=ORANGE, alpha=0.25, linewidth=0)
    for rows, colour, label in ((sites.filter(~pl.col("used")), GREY, "not used"), (used, BLUE, "used")):
        if rows.height:
            angles = np.radians(rows["azimuth_deg"].to_numpy())
            axes.scatter(angles, rows["distance_km"], marker="^", s=22, color=colour, label=label)
    for station, azimuth, km in (
        used["station", "azimuth_deg", "distance_km"].rows() if used.height <= MOST_LABELS else ()
    ):
        axes.annotate(station, (np.radians(azimuth), km), (3, 3), textcoords="offset points", fontsize=7)
    axes.set(title=f"Stations, in km; the gap of {gaps.max():.0f}° is shaded", ylim=(0, reach_km))
    axes.yaxis.set_major_locator(MaxNLocator(4))
    axes.legend(loc="upper left", bbox_to_anchor=(-0.2, 0.05))


def _draw_residuals(axes: Axes, arrivals: pl.DataFrame) -> None:
    is_s = pl.col("phase").str.to_uppercase().str.starts_with("S")
    used = arrivals.filter("used")
    for rows, colour, label in ((used.filter(~is_s), BLUE, "P"), (used.filter(is_s), ORANGE, "S")):
        if rows.height:
            km, residual_s, sigma_s = rows["distance_km", "residual_s", "sigma_s"].to_numpy().T
            axes.errorbar(
                km,
                residual_s,
                sigma_s,
                fmt="o",
                markersize=3.5,
                elinewidth=0.5,
                color=colour,
                label=f"{label}, ± 1 sigma",
            )
    outliers = arrivals.filter(pl.col("reason") == "outlier")
    if outliers.height:
        axes.scatter(outliers["distance_km"], outliers["residual_s"], marker="x", color=RED, label="outlier")
    for station, km, residual_s in outliers["station", "distance_km", "residual_s"].head(MOST_LABELS).rows():
        axes.annotate(station, (km, residual_s), (4, 2), textcoords="offset points", fontsize=7)
    axes.axhline(0, color=BLACK, linewidth=0.6)
    axes.set(title="Residuals", xlabel="distance, km", ylabel="observed − computed, s")
    if used.height:
        axes.legend()


def _draw_origins(axes: Axes, frame: LocalFrame, origins: pl.DataFrame) -> None:
    markers = {kind: cycle(shapes) for kind, (_, shapes) in _KINDS.items()}
    for origin in origins.iter_rows(named=True):
        colour, marker = _KINDS[origin["origin_kind"]][0], next(markers[origin["origin_kind"]])
        east, north = (float(value) for value in frame.to_xy(origin["latitude"], origin["longitude"]))
        label = f"{origin['origin_kind']} {origin['selection'] or origin['agency']}"
        axes.plot(east, north, marker, color=colour, markeredgecolor="white", markersize=8, label=label)
        if origin["ellipse_major_km"]:
            size = (2 * origin["ellipse_minor_km"], 2 * origin["ellipse_major_km"])
            axes.add_patch(
                Ellipse((east, north), *size, angle=-origin["ellipse_azimuth_deg"], fill=False, color=colour)
            )
    axes.set(title="Origins, with their 95 % ellipses", xlabel="km east", ylabel="km north")
    axes.set_aspect("equal", adjustable="datalim")
    axes.legend()


def _draw_scatter(plan: Axes, section: Axes, frame: LocalFrame, scatter: FloatArray, depth_km: float) -> None:
    east, north = frame.to_xy(scatter[:, 0], scatter[:, 1])
    plan.scatter(east, north, s=2, color=SKY, linewidths=0, label="oct-tree scatter")
    section.scatter(east, scatter[:, 2], s=2, color=SKY, linewidths=0)
    section.plot(0, depth_km, "o", color=BLUE, markeredgecolor="white", markersize=8)
    section.invert_yaxis()
    section.set(title="Oct-tree scatter, from the south", xlabel="km east", ylabel="depth, km")


@house_style()
def draw_sweep(counts: pl.DataFrame) -> Figure:
    figure = new_figure()
    axes = figure.subplots()
    labels = {
        "n_gt": "with any level",
        "n_pass": "pass these criteria",
        "n_promoted": "promoted",
        "n_demoted": "demoted",
    }
    for (column, label), marker in zip(labels.items(), "so^v", strict=True):
        axes.plot(counts["value"], counts[column], marker=marker, markersize=4, label=label)
    axes.set(
        xlabel=f"limit of {counts['threshold'][0]}",
        ylabel="events",
        title="Events at each value of the threshold",
    )
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend()
    return figure
