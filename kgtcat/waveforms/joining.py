"""Joining the pieces in which a channel is stored."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from kgtcat.seismo.signals import runs_of
from kgtcat.waveforms.trace import Trace

_BRIDGED_SAMPLES = 2


def join(pieces: Iterable[Trace]) -> list[Trace]:
    """One channel's gapless stretches, in order of time.

    Overlaps that agree are merged. Where they disagree neither is believed, which leaves a gap.
    Gaps of up to two samples are interpolated. A change of rate starts a new stretch.
    """
    ordered = sorted((piece for piece in pieces if len(piece.samples)), key=lambda p: (p.rate_hz, p.start))
    stretches = [part for group in _touching(ordered) for part in _without_holes(_overlaid(group))]
    return sorted(stretches, key=lambda stretch: stretch.start)


def _touching(ordered: list[Trace]) -> Iterator[list[Trace]]:
    group: list[Trace] = []
    end = -np.inf
    for piece in ordered:
        apart = (piece.start - end) * piece.rate_hz > _BRIDGED_SAMPLES + 1.5
        if group and (apart or piece.rate_hz != group[0].rate_hz):
            yield group
            group, end = [], -np.inf
        group.append(piece)
        end = max(end, piece.end)
    if group:
        yield group


def _overlaid(group: list[Trace]) -> Trace:
    """The pieces on the first one's grid, with NaN where there is no value to believe."""
    first = group[0]
    if len(group) == 1:
        return first
    offsets = [round((piece.start - first.start) * first.rate_hz) for piece in group]
    samples = np.full(max(at + len(piece.samples) for at, piece in zip(offsets, group, strict=True)), np.nan)
    filled = 0
    for at, piece in zip(offsets, group, strict=True):
        shared = min(max(filled - at, 0), len(piece.samples))
        if not np.array_equal(samples[at : at + shared], piece.samples[:shared]):
            samples[at : at + shared] = np.nan
        samples[at + shared : at + len(piece.samples)] = piece.samples[shared:]
        filled = max(filled, at + len(piece.samples))
    return replace(first, samples=samples)


def _without_holes(trace: Trace) -> Iterator[Trace]:
    known = np.isfinite(trace.samples)
    if known.all():
        yield trace
        return
    samples = trace.samples.copy()
    for start, stop in zip(*runs_of(~known), strict=True):
        if stop - start <= _BRIDGED_SAMPLES and start > 0 and stop < len(samples):
            samples[start - 1 : stop + 1] = np.linspace(samples[start - 1], samples[stop], stop - start + 2)
    for start, stop in zip(*runs_of(np.isfinite(samples)), strict=True):
        yield replace(trace, start=trace.start + start / trace.rate_hz, samples=samples[start:stop])
