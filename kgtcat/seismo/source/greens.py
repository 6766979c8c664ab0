"""Green's functions of a flat layered Earth, by discrete wavenumbers at complex frequency (Bouchon, 1981).

Names and signs are Herrmann's: Z is up, R points away from the source and T lies 90° clockwise from R.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from kgtcat.seismo.arrays import ComplexArray, FloatArray
from kgtcat.seismo.compiled import on_all_cores
from kgtcat.seismo.source.reflectivity import BLOCK, FADE_END, sum_wavenumbers

NAMES = ("ZDD", "RDD", "ZDS", "RDS", "TDS", "ZSS", "RSS", "TSS", "ZEX", "REX")
SHALLOWEST_SOURCE_KM = 0.1  # The sum grows as 1 / depth.
_METRES_PER_NEWTON_METRE = 1e-15  # From km, km/s and g/cm³.
_MOST_BESSEL_VALUES = 100_000_000


@dataclass(frozen=True)
class ElasticModel:
    """Layers below a free surface at depth 0; the last is a half-space. Velocities hold at 1 Hz."""

    tops_km: FloatArray
    vp_km_s: FloatArray
    vs_km_s: FloatArray
    rho_g_cm3: FloatArray
    qp: FloatArray
    qs: FloatArray

    def __post_init__(self) -> None:
        if self.tops_km[0] != 0 or not np.all(np.diff(self.tops_km) > 0):
            raise ValueError("the layers must start at the surface and go downwards")
        properties = np.array([self.vs_km_s, self.vp_km_s - self.vs_km_s, self.rho_g_cm3, self.qp, self.qs])
        if not np.all(np.isfinite(properties) & (properties > 0)):
            raise ValueError("every layer needs Vp > Vs > 0, and a positive density and Q")

    def at_frequency(self, omega: ComplexArray) -> ComplexArray:
        """Rigidity, P modulus and squared P and S wavenumbers, by frequency and layer, with causal Q."""
        dispersion = np.log(1j * omega[:, None] / (2 * np.pi)) / np.pi
        vp2 = (self.vp_km_s * (1 + dispersion / self.qp)) ** 2
        vs2 = (self.vs_km_s * (1 + dispersion / self.qs)) ** 2
        omega2 = omega[:, None] ** 2
        return np.stack([self.rho_g_cm3 * vs2, self.rho_g_cm3 * vp2, omega2 / vp2, omega2 / vs2], axis=-1)


@dataclass(frozen=True)
class Sampling:
    """The frequencies of the sum. Whatever arrives after `period_s` wraps round, reduced by exp(−damping)."""

    period_s: float
    highest_hz: float
    valid_s: float  # Nothing from the fictitious neighbouring sources arrives before this time.
    damping: float = 4.0

    @property
    def omega(self) -> ComplexArray:
        """Complex angular frequencies, rad/s."""
        harmonics = np.arange(int(self.highest_hz * self.period_s + 1e-9) + 1)
        return np.asarray((2 * np.pi * harmonics - 1j * self.damping) / self.period_s, np.complex128)

    def to_time(self, spectra: ComplexArray, n_samples: int) -> FloatArray:
        """One period in `n_samples` samples, along the last axis."""
        undamping = np.exp(self.damping * np.arange(n_samples) / n_samples) * n_samples / self.period_s
        return np.asarray(fft.irfft(spectra, n_samples) * undamping)


def greens_spectra(
    model: ElasticModel, depths_km: FloatArray, distances_km: FloatArray, sampling: Sampling
) -> ComplexArray:
    """Spectra of surface velocity in m/s for a step in moment of 1 N m: [depth, distance, NAMES, frequency].

    A source on a boundary belongs to the layer below it.
    """
    if np.min(depths_km) < SHALLOWEST_SOURCE_KM - 1e-9:
        raise ValueError(f"a source must lie at least {SHALLOWEST_SOURCE_KM} km below the surface")
    depths, given_order = np.unique(np.asarray(depths_km, np.float64), return_inverse=True)
    tops = np.array(model.tops_km, np.float64)
    layers = np.searchsorted(tops, depths, side="right") - 1
    omega = sampling.omega
    media = model.at_frequency(omega)

    ring_spacing_km = 1.1 * (np.max(distances_km) + np.max(model.vp_km_s) * sampling.valid_s)
    step = 2 * np.pi / ring_spacing_km
    largest = np.hypot(FADE_END / depths[0], np.sqrt(np.abs(media[:, : layers[-1] + 1, 3]).max()))
    bessels = _bessel_table(step, int(largest / step) // BLOCK + 1, distances_km)

    sums = np.zeros((len(omega), len(depths), len(distances_km), 10), np.complex128)
    on_all_cores(
        lambda i: sum_wavenumbers(media[i], tops, depths, layers, step, bessels, sums[i]), range(len(omega))
    )
    zdd, rdd, zex, rex, zds, ds0, ds2, zss, ss1, ss3 = sums.transpose(3, 1, 2, 0)
    named = [zdd, rdd, zds, ds0 + ds2, ds2 - ds0, zss, ss1 + ss3, ss3 - ss1, zex, rex]
    return np.asarray(np.stack(named, axis=2)[given_order] * _METRES_PER_NEWTON_METRE)


def _bessel_table(step: float, n_blocks: int, distances_km: FloatArray) -> FloatArray:
    """J0 to J3: [block, order, distance, wavenumber in the block]."""
    if 4 * n_blocks * BLOCK * len(distances_km) > _MOST_BESSEL_VALUES:
        raise ValueError("the source is too shallow, or the band too high, for this many distant stations")
    x = step * np.arange(n_blocks * BLOCK).reshape(n_blocks, 1, BLOCK) * np.asarray(distances_km)[:, None]
    j0, j1 = special.j0(x), special.j1(x)
    # The recurrence is far quicker than the general function, but unstable near zero.
    small = x < 1
    per_x = 1 / np.where(small, 1, x)
    j2 = 2 * per_x * j1 - j0
    j3 = 4 * per_x * j2 - j1
    j2[small], j3[small] = special.jv(2, x[small]), special.jv(3, x[small])
    return np.stack([j0, j1, j2, j3], axis=1)


def radiation_weights(tensor: FloatArray, azimuths_deg: FloatArray) -> FloatArray:
    """What each Green's function adds to Z, R and T: [station, component, NAMES].

    The tensor is 3 × 3, with x north, y east and z down.
    """
    (xx, xy, xz), (_, yy, yz), (_, _, zz) = tensor
    a = np.radians(azimuths_deg)
    weights = np.zeros((len(a), 3, len(NAMES)))
    shares = {
        "SS": (xx - yy) / 2 * np.cos(2 * a) + xy * np.sin(2 * a),
        "DS": xz * np.cos(a) + yz * np.sin(a),
        "DD": (2 * zz - xx - yy) / 6,
        "EX": (xx + yy + zz) / 3,
    }
    for kind, share in shares.items():
        weights[:, 0, NAMES.index("Z" + kind)] = weights[:, 1, NAMES.index("R" + kind)] = share
    weights[:, 2, NAMES.index("TSS")] = (xx - yy) / 2 * np.sin(2 * a) - xy * np.cos(2 * a)
    weights[:, 2, NAMES.index("TDS")] = xz * np.sin(a) - yz * np.cos(a)
    return weights
