"""Which nodal plane slipped, judged by how flat the aftershocks lie against each."""

from dataclasses import dataclass

import numpy as np

from kgtcat.seismo.arrays import FloatArray
from kgtcat.seismo.source.moment import Plane, fault_vectors

MIN_AFTERSHOCKS = 6
LEAST_CONFIDENCE = 0.95
LEAST_CONTRAST = 1.5


@dataclass(frozen=True)
class PlaneChoice:
    chosen: int | None  # Index of the fault among the two planes.
    reason: str
    thickness_km: tuple[float, float] | None = (
        None  # RMS distance from each plane, through the cloud's centre.
    )
    confidence: float | None = None  # Share of resampled clouds that favour the same plane.


def choose_fault_plane(
    planes: tuple[Plane, Plane], positions_km: FloatArray, errors_km: FloatArray
) -> PlaneChoice:
    """Positions and their standard errors are [event, north-east-down]; an unknown error is 0."""
    if len(positions_km) < MIN_AFTERSHOCKS:
        return PlaneChoice(None, f"{len(positions_km)} aftershocks, and {MIN_AFTERSHOCKS} are needed")
    normals = np.array([fault_vectors(plane)[0] for plane in planes])
    offsets = positions_km @ normals.T
    thickness = offsets.std(axis=0)
    thin = int(thickness.argmin())
    resampled = offsets[np.random.default_rng(0).integers(len(offsets), size=(1000, len(offsets)))].std(
        axis=1
    )
    confidence = float(np.mean(resampled[:, thin] < resampled[:, 1 - thin]))
    # Poor depths alone stretch a cloud upright, which would favour the steeper plane.
    blur = np.sqrt(np.median(errors_km**2 @ normals[1 - thin] ** 2))
    figures = (float(thickness[0]), float(thickness[1])), confidence
    if confidence < LEAST_CONFIDENCE or thickness[1 - thin] < LEAST_CONTRAST * thickness[thin]:
        return PlaneChoice(None, "the aftershocks fit both planes about as well", *figures)
    if thickness[1 - thin] < LEAST_CONTRAST * blur:
        return PlaneChoice(None, "the aftershocks spread no wider than their location errors", *figures)
    return PlaneChoice(thin, f"{len(offsets)} aftershocks lie along it", *figures)
