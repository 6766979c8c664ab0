"""Elastic models from the catalog's velocity models, and their Green's functions, kept on disk."""

import contextlib
import uuid
from dataclasses import astuple
from pathlib import Path

import numpy as np
import polars as pl

from kgtcat.about import software
from kgtcat.seismo.arrays import ComplexArray, FloatArray
from kgtcat.seismo.source.greens import ElasticModel, Sampling, greens_spectra
from kgtcat.steps.locator import layered_model
from kgtcat.storage import digest

DEFAULT_QS = 300.0
_NAFE_DRAKE = (0.000106, -0.0043, 0.0671, -0.4721, 1.6612, 0.0)  # Density from Vp (Brocher, 2005).
_KEPT_FILES = 40


def densities(layers: pl.DataFrame) -> FloatArray:
    usual = np.polyval(_NAFE_DRAKE, layers["vp_km_s"].to_numpy().clip(1.5, 8.5))
    return layers["rho_g_cm3"].fill_null(pl.Series(usual)).to_numpy()


def spliced(local: pl.DataFrame, regional: pl.DataFrame, depth_km: float) -> pl.DataFrame:
    """The local model down to a depth, and the regional one below."""
    below = regional.filter(pl.col("top_km").shift(-1).fill_null(np.inf) > depth_km)
    below = below.with_columns(pl.col("top_km").clip(depth_km))
    return pl.concat([local.filter(pl.col("top_km") < depth_km), below], how="diagonal_relaxed")


def elastic_model(layers: pl.DataFrame, ground_km: float) -> ElasticModel:
    """The layers below the ground; the top one reaches up to it, as it does for travel times."""
    layers = layers.filter(pl.col("top_km").shift(-1).fill_null(np.inf) > ground_km)
    model = layered_model(layers)
    # Files write 0 for a Q that is not known.
    qp, qs = (pl.col(name).replace(0, None) for name in ("qp", "qs"))
    q = layers.select(pl.coalesce(qp, 2 * qs, 2 * DEFAULT_QS), pl.coalesce(qs, qp / 2, DEFAULT_QS))
    tops_km = np.concatenate([[0.0], model.tops_km[1:] - ground_km])
    return ElasticModel(tops_km, model.vp_km_s, model.vs_km_s, densities(layers), *q.to_numpy().T)


def cached_greens(
    cache: Path, model: ElasticModel, depths_km: FloatArray, distances_km: FloatArray, sampling: Sampling
) -> ComplexArray:
    """`greens_spectra`, computed once for the same arguments. A cache that cannot be used is done without."""
    arrays = [array.tolist() for array in (*astuple(model), depths_km, distances_km)]
    path = cache / "greens" / f"{digest([software(), arrays, astuple(sampling)])}.npy"
    with contextlib.suppress(OSError, ValueError, EOFError):
        return np.asarray(np.load(path), np.complex128)
    spectra = greens_spectra(model, depths_km, distances_km, sampling)
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        staged = path.with_stem(uuid.uuid4().hex)
        np.save(staged, spectra)
        staged.replace(path)
        for old in sorted(path.parent.iterdir(), key=lambda file: -file.stat().st_mtime)[_KEPT_FILES:]:
            old.unlink()
    return spectra
