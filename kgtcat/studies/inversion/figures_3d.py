"""Figures of a tomography. Slices and sections show only what is resolved."""

from dataclasses import dataclass
from itertools import chain, zip_longest

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from kgtcat.publish.maps import draw_base_map, map_aspect
from kgtcat.publish.plotting import BLACK, BLUE, DIVERGING, RED, SEQUENTIAL, house_style, new_figure
from kgtcat.seismo.arrays import FloatArray, IntArray
from kgtcat.seismo.box import Box
from kgtcat.seismo.grid import GridModel
from kgtcat.seismo.inversion.forward import grid_positions
from kgtcat.seismo.inversion.tomography import CHECKER_SHARE, Checkerboard, Tomography

PIXELS = 150
MOST_PLANES = 12
MASKED = "#D9D9D9"


def _reach_km(axis: FloatArray) -> float:
    """How far from a node its value is shown. An outer cell can be huge, with rays in only a corner of it."""
    return 0.75 * float(np.median(np.diff(axis)))


@dataclass(frozen=True)
class View:
    """The part of a tomography that is worth drawing: its resolved nodes, and what is next to them."""

    result: Tomography
    x_km: FloatArray
    y_km: FloatArray
    depth_km: FloatArray
    planes: IntArray

    @classmethod
    def of(cls, result: Tomography) -> "View":
        model = result.fit.model
        depth, y, x = np.nonzero(result.resolved.reshape(model.vp_km_s.shape))
        spans = [
            np.linspace(axis[nodes.min()] - _reach_km(axis), axis[nodes.max()] + _reach_km(axis), PIXELS)
            for axis, nodes in zip(model.axes, (x, y, depth), strict=True)
        ]
        return cls(
            result,
            spans[0],
            spans[1],
            spans[2],
            np.sort(np.argsort(-np.bincount(depth))[: min(len(set(depth)), MOST_PLANES)]),
        )

    @property
    def model(self) -> GridModel:
        return self.result.fit.model

    def sample(
        self, values: FloatArray, x_km: FloatArray, y_km: FloatArray, depth_km: FloatArray
    ) -> FloatArray:
        """Node values at points, NaN where the nodes around them are mostly not resolved."""
        points = np.stack(np.broadcast_arrays(x_km, y_km, depth_km), axis=-1)
        found, resolved = (
            self.model.interpolate(of, points.reshape(-1, 3))
            for of in (values, self.result.resolved.astype(float))
        )
        shown = resolved >= 0.5
        for axis, position in zip(self.model.axes[:2], points.reshape(-1, 3).T, strict=False):
            shown &= np.abs(position[:, None] - axis).min(axis=1) <= _reach_km(axis)
        return np.where(shown, found, np.nan).reshape(points.shape[:-1])

    def map_panels(self, rows: int, columns: int) -> tuple[Figure, list[list[Axes]]]:
        width_in = min(3.2, 11.0 / columns)
        height_in = (width_in - 0.2) * float(np.clip(map_aspect(self.box()), 0.4, 1.6)) + 0.35
        figure = new_figure(max(width_in * columns + 1.4, 6.0), height_in * rows + 0.7)
        return figure, figure.subplots(rows, columns, squeeze=False).tolist()

    def box(self) -> Box:
        return Box.around(*self.model.to_geographic(self.x_km[[0, 0, -1, -1]], self.y_km[[0, -1, 0, -1]]))

    def draw_slice(self, axes: Axes, percent: FloatArray, plane: int, limit: float) -> QuadMesh:
        box, (x_km, y_km) = self.box(), np.meshgrid(self.x_km, self.y_km)
        latitude, longitude = self.model.to_geographic(x_km, y_km)
        draw_base_map(axes, box)
        axes.add_artist(Rectangle((0, 0), 1, 1, transform=axes.transAxes, color=MASKED, zorder=0))
        values = self.sample(percent, x_km, y_km, self.model.depth_km[plane])
        axes.tick_params(labelsize=6.5)
        axes.label_outer()
        return axes.pcolormesh(
            box.unwrap(longitude), latitude, values, cmap=DIVERGING, vmin=-limit, vmax=limit
        )


@house_style()
def draw_slices(result: Tomography, start: GridModel) -> Figure:
    view = View.of(result)
    percent = 100.0 * (view.model.vp_km_s / start.vp_km_s - 1.0).ravel()
    limit = max(float(np.quantile(np.abs(percent[result.resolved]), 0.9)), 1.0)
    rows = -(-len(view.planes) // 3)
    columns = -(-len(view.planes) // rows)
    figure, panels = view.map_panels(rows, columns)
    latitude, longitude, depth_km, _ = result.fit.events.hypocentres.T
    nearest_plane = np.abs(depth_km[:, None] - view.model.depth_km).argmin(axis=1)
    for axes, plane in zip_longest(chain(*panels), view.planes):
        if plane is None:
            axes.set_visible(False)
            continue
        mesh, near = view.draw_slice(axes, percent, plane, limit), nearest_plane == plane
        axes.plot(view.box().unwrap(longitude[near]), latitude[near], ".", color=BLACK, ms=2)
        axes.set_title(f"{view.model.depth_km[plane]:g} km, from {start.vp_km_s[plane].mean():.2f} km/s")
    figure.colorbar(mesh, ax=list(chain(*panels)), label="change of Vp, %", shrink=0.7, extend="both")
    figure.suptitle("Grey is not resolved; dots are the events nearest to each depth", fontsize=9)
    return figure


@house_style()
def draw_sections(result: Tomography) -> Figure:
    """Vp along x and along y, through the line of nodes that is best resolved."""
    view, model, figure = View.of(result), result.fit.model, new_figure(8.0, 6.0)
    resolved = result.resolved.reshape(model.vp_km_s.shape)
    events = grid_positions(model, result.fit.events.hypocentres)
    panels = figure.subplots(2, 1)
    for along, axes in enumerate(panels):
        across, along_km = 1 - along, (view.x_km, view.y_km)[along]
        line = int(resolved.sum(axis=(0, 2 - along)).argmax())
        at_km = model.axes[across][line]
        x_km, y_km = (along_km, at_km) if along == 0 else (at_km, along_km)
        speed = view.sample(model.vp_km_s, x_km, y_km, view.depth_km[:, None])
        clim = model.vp_km_s[resolved].min(), model.vp_km_s[resolved].max()
        mesh = axes.pcolormesh(along_km, view.depth_km, speed, cmap=SEQUENTIAL, clim=clim)
        if len(np.unique(speed)) > 2:
            axes.clabel(
                axes.contour(along_km, view.depth_km, speed, colors="white", linewidths=0.5), fontsize=6
            )
        near = np.abs(events[:, across, None] - model.axes[across]).argmin(axis=1) == line
        axes.plot(events[near, along], events[near, 2], "o", mfc="white", mec=BLACK, mew=0.5, ms=3)
        heading = (90.0 * across - model.rotation_deg) % 360.0
        axes.set(xlim=along_km[[0, -1]], ylim=view.depth_km[[-1, 0]], facecolor=MASKED, ylabel="depth, km")
        axes.set_xlabel(f"{'xy'[along]}, km towards {heading:.0f}°, at {'xy'[across]} = {at_km:g} km")
    figure.colorbar(mesh, ax=panels, label="Vp, km/s", shrink=0.7)
    figure.suptitle(f"From {model.latitude:.3f}°, {model.longitude:.3f}°. Grey is not resolved", fontsize=9)
    return figure


@house_style()
def draw_checkerboard(result: Tomography, test: Checkerboard) -> Figure:
    view = View.of(result)
    planes = view.planes[:: -(-len(view.planes) // 6)]
    figure, panels = view.map_panels(2, len(planes))
    for row, (label, share) in zip(
        panels, (("planted", test.planted), ("recovered", test.recovered)), strict=True
    ):
        for axes, plane in zip(row, planes, strict=True):
            mesh = view.draw_slice(axes, 100.0 * share, plane, 100.0 * CHECKER_SHARE)
            axes.set_title(f"{label}, {view.model.depth_km[plane]:g} km")
    figure.colorbar(mesh, ax=list(chain(*panels)), label="change of Vp, %", shrink=0.7, extend="both")
    figure.suptitle(
        f"Simulated times; correlation {test.correlation:.2f} over the resolved nodes", fontsize=9
    )
    return figure


@house_style()
def draw_trade_off(result: Tomography) -> Figure:
    curve, figure = result.trade_off, new_figure(5.5, 4.2)
    axes = figure.subplots()
    points = np.column_stack([curve.model_variance_km2_s2, curve.data_variance_s2])
    axes.plot(*points.T, "o-", color=BLUE, ms=3)
    for damping, point in zip(curve.damping[::3], points[::3], strict=True):
        axes.annotate(f"{damping:g}", point, (4, 4), textcoords="offset points", fontsize=7)
    used = [np.interp(np.log(result.damping), np.log(curve.damping), variance) for variance in points.T]
    axes.plot(*used, "o", color=RED, ms=9, mfc="none", mew=2, label=f"damping used: {result.damping:g}")
    axes.set(
        xlabel="model variance, (km/s)²", ylabel="weighted data variance, s²", title="One step, by damping"
    )
    knee = points[np.searchsorted(curve.damping, curve.best), 0]
    axes.set_xlim(-0.1 * knee, min(max(6.0 * knee, 1.2 * used[0]), 1.05 * points[0, 0]))
    axes.legend()
    return figure
