"""How well stations surround an epicentre: gaps, the network metric ΔU and CPQ, for many events at once."""

from dataclasses import dataclass

import numpy as np

from kgtcat.seismo.arrays import BoolArray, FloatArray, IntArray
from kgtcat.seismo.compiled import inner, lean
from kgtcat.seismo.series import sine

SAME_SITE_KM = 0.1
_HAS_P, _HAS_S = 1, 2


@dataclass(frozen=True)
class Geometry:
    """Figures per event, of the used readings; then each event's sites, in order of azimuth.

    CPQ is NaN below three sites, and `nearest_km` without any. A site has a pair if both P and S are used.
    """

    n_picks: IntArray
    n_stations: IntArray
    gap_deg: FloatArray
    secondary_gap_deg: FloatArray
    network_metric: FloatArray
    cpq: FloatArray
    nearest_km: FloatArray
    site_offsets: IntArray
    site_distance_km: FloatArray
    site_azimuth_deg: FloatArray
    site_has_pair: BoolArray

    def stations_within(self, km: float) -> IntArray:
        return self._count_per_event(self.site_distance_km <= km)

    def sp_pairs_within(self, km: float) -> IntArray:
        return self._count_per_event(self.site_has_pair & (self.site_distance_km <= km))

    def _count_per_event(self, chosen: BoolArray) -> IntArray:
        return np.diff(np.searchsorted(np.flatnonzero(chosen), self.site_offsets))


@inner
def _gather_sites(
    distance: FloatArray, azimuth: FloatArray, is_s: BoolArray, order: IntArray, sites: FloatArray, first: int
) -> int:
    """Write a (distance, azimuth, waves) column per site from `first` on; return the next free column."""
    end = first
    for reading in order:
        far, direction = distance[reading], azimuth[reading]
        site = end
        # Only a site at nearly this distance can be the same, and few are: count them before looking.
        alike = 0
        for other in range(np.uint64(first), np.uint64(end)):
            alike += abs(sites[0, other] - far) <= SAME_SITE_KM
        for other in range(end - 1, first - 1 if alike else end, -1):
            radial = sites[0, other] - far
            if abs(radial) <= SAME_SITE_KM:
                across = 4 * far * sites[0, other] * sine((direction - sites[1, other]) / 2) ** 2
                if radial**2 + across <= SAME_SITE_KM**2:
                    site = other
                    break
        if site == end:
            sites[0, site], sites[1, site], sites[2, site] = far, direction, 0
            end += 1
        sites[2, site] = int(sites[2, site]) | (_HAS_S if is_s[reading] else _HAS_P)
    return end


@inner
def _coverage(azimuths: FloatArray) -> tuple[float, float, float, float]:
    """Gap, secondary gap, ΔU and CPQ of sorted azimuths."""
    count = len(azimuths)
    if count < 2:
        return 360.0, 360.0, 1.0, np.nan
    before = azimuths[0] + 360 - azimuths[count - 1]
    gap, secondary, area = before, before + azimuths[count - 1] - azimuths[count - 2], sine(before)
    total = azimuths[0]
    for site in range(1, count):
        step = azimuths[site] - azimuths[site - 1]
        gap, secondary, before = max(gap, step), max(secondary, before + step), step
        total += azimuths[site]
    for site in range(1, count):
        area += sine(azimuths[site] - azimuths[site - 1])
    spacing, deviation = 360 / count, 0.0
    rotation = total / count - spacing * (count - 1) / 2
    for site in range(count):
        deviation += abs(azimuths[site] - spacing * site - rotation)
    cpq = abs(area) / (2 * np.pi) if count >= 3 else np.nan
    return gap, min(secondary, 360.0), 4 * deviation / (360 * count), cpq


@inner
def _sort_by_azimuth(azimuth: FloatArray, used: BoolArray, keys: IntArray, order: IntArray) -> int:
    """List the used readings in order. Counting smaller keys vectorises, and beats a sort at these sizes."""
    count, room = 0, len(azimuth)
    for reading in range(room):
        keys[count] = np.int64(azimuth[reading] * 2**22) << 32 | reading
        count += used[reading]
    for this in range(count):
        rank = 0
        for other in range(count):
            rank += keys[other] < keys[this]
        order[rank] = keys[this] & 0xFFFFFFFF
    return count


@lean
def _measure(
    offsets: IntArray,
    distance: FloatArray,
    azimuth: FloatArray,
    used: BoolArray,
    is_s: BoolArray,
    scratch: IntArray,
    counts: IntArray,
    figures: FloatArray,
    sites: FloatArray,
) -> None:
    for event in range(len(offsets) - 1):
        own, first = slice(offsets[event], offsets[event + 1]), counts[1, event]
        n_picks = _sort_by_azimuth(azimuth[own], used[own], scratch[0], scratch[1])
        end = _gather_sites(distance[own], azimuth[own], is_s[own], scratch[1, :n_picks], sites, first)
        counts[0, event], counts[1, event + 1] = n_picks, end
        gap, secondary, metric, cpq = _coverage(sites[1, first:end])
        nearest = np.inf if n_picks else np.nan
        for site in range(first, end):
            nearest = min(nearest, sites[0, site])
        for row, figure in enumerate((gap, secondary, metric, cpq, nearest)):
            figures[row, event] = figure


def measure_geometry(
    offsets: IntArray, distance_km: FloatArray, azimuth_deg: FloatArray, used: BoolArray, is_s: BoolArray
) -> Geometry:
    """Measure each event's readings, `offsets[i]` to `offsets[i + 1]`. Sensors within 100 m are one site.

    >>> everywhere = np.ones(4, dtype=bool)
    >>> square = measure_geometry(np.array([0, 4]), np.full(4, 9.0), np.arange(4) * 90.0, everywhere, ~everywhere)
    >>> square.gap_deg.tolist(), square.secondary_gap_deg.tolist()
    ([90.0], [180.0])
    """
    offsets = np.array(offsets, dtype=np.int64)
    distance, azimuth = (np.require(values, np.float64, ["C", "W"]) for values in (distance_km, azimuth_deg))
    if ((azimuth < 0) | (azimuth >= 360)).any():
        azimuth = azimuth % 360
    usable = np.asarray(used, dtype=bool) & np.isfinite(distance) & np.isfinite(azimuth)
    scratch = np.empty((2, np.diff(offsets).max(initial=0)), dtype=np.int64)
    counts = np.zeros((2, len(offsets)), dtype=np.int64)
    figures, sites = np.empty((5, len(offsets) - 1)), np.empty((3, np.count_nonzero(usable)))
    _measure(offsets, distance, azimuth, usable, np.array(is_s, dtype=bool), scratch, counts, figures, sites)
    site_offsets = counts[1]
    site_distance, site_azimuth, waves = sites[:, : site_offsets[-1]]
    gap, secondary, metric, cpq, nearest = figures
    has_pair = waves == _HAS_P | _HAS_S
    per_event = (counts[0, :-1], np.diff(site_offsets), gap, secondary, metric, cpq, nearest)
    return Geometry(*per_event, site_offsets, site_distance, site_azimuth, has_pair)
