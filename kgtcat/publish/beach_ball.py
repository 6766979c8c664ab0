"""Beach balls: the lower half of the focal sphere, in the equal-area projection, north up."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from kgtcat.publish.plotting import BLACK
from kgtcat.seismo.arrays import FloatArray
from kgtcat.seismo.source.moment import Plane, fault_vectors, ray_frame


def project(rays: FloatArray) -> tuple[FloatArray, FloatArray]:
    """East and north on the unit disc, of unit vectors (north, east, down). An upgoing ray is turned round."""
    north, east, down = np.moveaxis(np.where(rays[..., 2:] < -1e-9, -rays, rays), -1, 0)
    return east / np.sqrt(1 + down), north / np.sqrt(1 + down)


def plane_trace(plane: Plane) -> tuple[FloatArray, FloatArray]:
    along, down_dip = (fault_vectors(plane._replace(rake=rake))[1] for rake in (0, -90))
    turn = np.linspace(0, np.pi, 61)[:, None]
    return project(np.cos(turn) * along + np.sin(turn) * down_dip)


def draw_ball(axes: Axes, tensor: FloatArray, colour: str) -> None:
    """Shade where P leaves as a compression, on axes of its own."""
    azimuth, takeoff = np.meshgrid(np.linspace(0, 360, 121), np.linspace(0, 90, 31))
    rays = ray_frame(azimuth, takeoff)[0]
    amplitude = np.einsum("...i,ij,...j", rays, tensor / np.abs(tensor).max(), rays)
    axes.contourf(*project(rays), amplitude, levels=[-9, 0, 9], colors=["white", colour])
    axes.add_patch(Circle((0, 0), 1, fill=False, edgecolor=BLACK, linewidth=0.8))
    axes.set(xlim=(-1.06, 1.06), ylim=(-1.06, 1.06), aspect="equal")
    axes.set_axis_off()
