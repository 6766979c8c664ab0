"""Double couples and moment tensors. x is north, y east and z down; angles are Aki and Richards'."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kgtcat.seismo.arrays import FloatArray


class Plane(NamedTuple):
    """Degrees. The fault dips to the right of its strike, and the rake is the hanging wall's slip."""

    strike: float
    dip: float
    rake: float


@dataclass(frozen=True)
class Decomposition:
    """Shares in per cent. ISO is positive for a gain in volume; |ISO| + CLVD + DC = 100."""

    iso_pct: float
    clvd_pct: float
    dc_pct: float


def fault_vectors(plane: Plane) -> tuple[FloatArray, FloatArray]:
    """Unit normal, into the hanging wall, and unit slip."""
    strike, dip, rake = np.radians(plane)
    along = np.array([np.cos(strike), np.sin(strike), 0.0])
    normal = np.array([-np.sin(dip) * np.sin(strike), np.sin(dip) * np.cos(strike), -np.cos(dip)])
    return normal, np.cos(rake) * along + np.sin(rake) * np.cross(normal, along)


def plane_of(normal: FloatArray, slip: FloatArray) -> Plane:
    if normal[2] > 0:
        normal, slip = -normal, -slip
    strike = np.arctan2(-normal[0], normal[1])
    dip = np.arctan2(np.hypot(normal[0], normal[1]), -normal[2])
    along = np.array([np.cos(strike), np.sin(strike), 0.0])
    rake = np.arctan2(slip @ np.cross(normal, along), slip @ along)
    return Plane(float(np.degrees(strike) % 360), float(np.degrees(dip)), float(np.degrees(rake)))


def auxiliary_plane(plane: Plane) -> Plane:
    """The other nodal plane.

    >>> [round(angle) for angle in auxiliary_plane(Plane(0, 30, 90))]
    [180, 60, 90]
    """
    normal, slip = fault_vectors(plane)
    return plane_of(slip, normal)


def double_couple(plane: Plane) -> FloatArray:
    """The 3 × 3 tensor of unit moment."""
    normal, slip = fault_vectors(plane)
    return np.outer(normal, slip) + np.outer(slip, normal)


def principal_axes(tensors: FloatArray) -> FloatArray:
    """The T, P and B axes as the rows of a right-handed frame, for one tensor or many."""
    vectors = np.linalg.eigh(tensors)[1]
    tension, pressure = vectors[..., 2], vectors[..., 0]
    return np.stack([tension, pressure, np.cross(tension, pressure)], axis=-2)


def nodal_planes(tensor: FloatArray) -> tuple[Plane, Plane]:
    """The planes of the best double couple, the steeper first."""
    tension, pressure, _ = principal_axes(tensor) / np.sqrt(2)
    first, second = (
        plane_of(tension + pressure, tension - pressure),
        plane_of(tension - pressure, tension + pressure),
    )
    return (first, second) if first.dip >= second.dip else (second, first)


def rotation_between_deg(axes: FloatArray, other_axes: FloatArray) -> FloatArray:
    """The smallest rotation between frames of `principal_axes`, given a double couple's symmetry."""
    t, p, b = np.moveaxis(np.sum(axes * other_axes, axis=-1), -1, 0)
    trace = np.max([t + p + b, t - p - b, p - t - b, b - t - p], axis=0)
    return np.asarray(np.degrees(np.arccos(np.clip((trace - 1) / 2, -1, 1))))


def kagan_angle_deg(plane: Plane, other: Plane) -> float:
    """The smallest rotation, 0 to 120°, that turns one double couple into the other (Kagan, 1991).

    >>> round(kagan_angle_deg(Plane(10, 90, 0), Plane(35, 90, 0)))
    25
    """
    return float(rotation_between_deg(*(principal_axes(double_couple(each)) for each in (plane, other))))


def scalar_moment(tensor: FloatArray) -> float:
    return float(np.sqrt(np.sum(tensor**2) / 2))


def moment_magnitude(moment_nm: float) -> float:
    """
    >>> round(moment_magnitude(6.42e14), 1)
    3.8
    """
    return float(2 / 3 * (np.log10(moment_nm) - 9.1))


def moment_of(mw: float) -> float:
    """Scalar moment in N m."""
    return float(10 ** (1.5 * mw + 9.1))


def decompose(tensor: FloatArray) -> Decomposition:
    """Isotropic, compensated-linear-vector-dipole and double-couple shares (Vavryčuk, 2001)."""
    eigenvalues = np.linalg.eigvalsh(tensor)
    largest = np.abs(eigenvalues).max()
    iso = 100 * eigenvalues.mean() / largest
    deviatoric = np.abs(eigenvalues - eigenvalues.mean())
    epsilon = deviatoric.min() / deviatoric.max() if deviatoric.max() > 1e-12 * largest else 0.0
    clvd = 2 * epsilon * (100 - abs(iso))
    return Decomposition(round(float(iso), 9) + 0.0, float(clvd), float(max(0.0, 100 - abs(iso) - clvd)))


def ray_frame(azimuth_deg: FloatArray, takeoff_deg: FloatArray) -> FloatArray:
    """Unit vectors of P, SV and SH motion: [wave, ray, xyz].

    Take-off is from straight down. SV is along increasing take-off, and SH is clockwise seen from above.
    """
    a, i = np.radians(azimuth_deg), np.radians(takeoff_deg)
    p = [np.sin(i) * np.cos(a), np.sin(i) * np.sin(a), np.cos(i)]
    sv = [np.cos(i) * np.cos(a), np.cos(i) * np.sin(a), -np.sin(i)]
    sh = [-np.sin(a), np.cos(a), np.zeros_like(a)]
    return np.moveaxis(np.array([p, sv, sh]), 1, -1)
