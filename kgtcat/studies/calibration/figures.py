"""The pictures of a calibration."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from kgtcat.publish.maps import draw_base_map, draw_stations
from kgtcat.publish.plotting import BLACK, BLUE, GREEN, GREY, RED, house_style, new_figure, plain_log_ticks
from kgtcat.seismo.arrays import FloatArray
from kgtcat.seismo.box import Box
from kgtcat.seismo.calibration.scoring import weighted_quantiles
from kgtcat.studies.calibration.references import References

_LABELS = {
    "n_stations": "Stations",
    "gap_deg": "Gap (°)",
    "secondary_gap_deg": "Secondary gap (°)",
    "network_metric": "Network metric ΔU",
    "cpq": "CPQ",
    "nearest_km": "Nearest station (km)",
}
_BINS, _FEWEST_IN_BIN, _MOST_DOTS, _MOST_FOR_CURVES = 20, 20, 3000, 100_000


def _quantile_curves(rows: pl.DataFrame, metric: str, levels: list[float]) -> FloatArray:
    """A row per bin: the metric's mean there, and the mislocation at each level."""
    values, error_km, weight = (rows[name].to_numpy() for name in (metric, "mislocation_km", "weight"))
    edges = np.linspace(values.min(), np.quantile(values, 0.995), _BINS + 1)
    bins = values if metric == "n_stations" else np.searchsorted(edges, values)
    curves = [
        [values[own].mean(), *weighted_quantiles(error_km[own], weight[own], levels)]
        for number in np.unique(bins if metric == "n_stations" else bins[bins <= _BINS])
        if (own := bins == number).sum() >= _FEWEST_IN_BIN
    ]
    return np.reshape(curves, (-1, 1 + len(levels)))


def _draw_metric(axes: Axes, rows: pl.DataFrame, metric: str, confidence: float, span_km: FloatArray) -> None:
    rows = rows.select(metric, "mislocation_km", "weight").drop_nans(metric)
    if rows.is_empty():
        return
    dots = rows.sample(min(rows.height, _MOST_DOTS), seed=0)
    axes.plot(
        dots[metric], dots["mislocation_km"].clip(*span_km), ".", ms=1.5, c=GREY, alpha=0.4, label="subset"
    )
    middle, *quantiles = _quantile_curves(rows, metric, [0.5, confidence]).T
    for km, colour, label in zip(quantiles, (BLUE, RED), ("median", f"{100 * confidence:g} %"), strict=True):
        axes.plot(middle, km.clip(*span_km), ".-", ms=3, c=colour, label=label)
    if metric == "nearest_km":
        axes.set_xlim(0, 1.1 * np.quantile(rows[metric].to_numpy(), 0.995) + 0.1)


@house_style()
def draw_mislocation(
    rows: pl.DataFrame, target_km: float, confidence: float, limits: list[tuple[str, float]]
) -> Figure:
    """Mislocation against each metric. What lies off the scale, or was not located, is drawn at its edge."""
    figure, span_km = new_figure(9.5, 5.8), target_km * np.array([0.01, 30.0])
    rows = rows.select(*_LABELS, "mislocation_km", "weight").sample(
        min(rows.height, _MOST_FOR_CURVES), seed=0
    )
    panels = figure.subplots(2, 3, sharey=True)
    for axes, (metric, label) in zip(panels.flat, _LABELS.items(), strict=True):
        _draw_metric(axes, rows, metric, confidence, span_km)
        axes.axhline(target_km, c=BLACK, lw=0.8, label="target")
        for value in (value for term, value in limits if term == metric):
            axes.axvline(value, c=GREEN, ls="--", label="threshold")
        axes.set(xlabel=label, yscale="log", ylim=span_km * [0.9, 1.1])
        plain_log_ticks(axes.yaxis)
    panels[0, 0].xaxis.set_major_locator(MaxNLocator(integer=True))
    legend = {
        label: line
        for axes in panels.flat
        for line, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(legend.values(), legend.keys(), loc="outside upper center", ncols=5, frameon=False)
    figure.supylabel("Mislocation (km); failures at the top", fontsize=9)
    return figure


@house_style()
def draw_scores(
    tables: dict[str, pl.DataFrame], target_km: float, confidence: float, scored_on: str
) -> Figure:
    figure = new_figure(9.5, 4.0)
    by_count, near = tables.values()
    widths = [1.0, 0.8] if near.height else [1.0]
    panels = figure.subplots(1, len(widths), sharey=True, width_ratios=widths, squeeze=False)[0]
    panels[0].xaxis.set_major_locator(MaxNLocator(integer=True))
    metrics = [_LABELS.get(name, name).replace(" ", "\n", 1) for name in near["metric"]]
    parts = [(by_count, by_count["n_stations"], "Stations"), (near, metrics, "Just inside the limit on")]
    for axes, (table, groups, label) in zip(panels, parts, strict=False):
        axes.vlines(groups, 100 * table["interval_low"], 100 * table["interval_high"], color=GREY)
        axes.plot(groups, 100 * table["share_within_target"], "o", ms=4, c=BLUE)
        axes.axhline(100 * confidence, c=RED, lw=0.8)
        axes.set(xlabel=label, xmargin=0.1)
        axes.tick_params("x", labelsize=8)
    panels[0].set_ylabel(f"Within {target_km:g} km (%)")
    figure.suptitle(f"Of {scored_on}, with 95 % intervals over sites", fontsize=10)
    return figure


@house_style()
def draw_references(references: References) -> Figure:
    stations = references.readings.unique(
        ["station_latitude", "station_longitude"], keep="first", maintain_order=True
    )
    latitude, longitude = stations["station_latitude"], stations["station_longitude"]
    events = references.events
    box = Box.around([*latitude, *events["latitude"]], [*longitude, *events["longitude"]], margin_km=10.0)
    figure = new_figure(6.0, 6.0)
    axes = figure.subplots()
    draw_base_map(axes, box)
    draw_stations(axes, box, latitude, longitude, stations["station"].to_list())
    axes.plot(
        box.unwrap(events["longitude"]), events["latitude"], "*", c=RED, zorder=4, label="reference event"
    )
    axes.legend(loc="upper right")
    return figure
