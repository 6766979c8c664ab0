"""Matching templates with one chunk of time. A chunk holds all it needs, so any machine can take it."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from kgtcat.seismo import matched_filter
from kgtcat.seismo.arrays import FloatArray
from kgtcat.seismo.matched_filter import Stack, Window
from kgtcat.waveforms.archive import Archive
from kgtcat.waveforms.templates import Template, filtered_record

MARGIN_S = matched_filter.SIDE_WINDOW_S[1] + 1
_TEMPLATES_AT_ONCE = 32


@dataclass(frozen=True)
class Probe:
    """A period in which a template's best match is wanted however poor it is, since an event is known there."""

    template_id: str
    event_id: str
    start: float
    end: float


@dataclass(frozen=True)
class Match:
    template_id: str
    time: float
    """The template event's time, shifted by as much as the match is later than the template."""
    cc: float
    scaled_cc: float
    n_windows: int
    relative_magnitude: float
    probed_id: str | None = None


@dataclass(frozen=True, eq=False)
class Chunk:
    """The origin times from `start` up to `end`, and the index of the files that they need."""

    start: float
    end: float
    templates: Sequence[Template]
    probes: Sequence[Probe]
    min_cc: float
    min_scaled_cc: float
    waveforms: pl.DataFrame
    root: Path


@dataclass(frozen=True, eq=False)
class Correlated:
    """A template's correlation with the records, sample 0 being the origin time `start`."""

    template: Template
    start: float
    stack: Stack
    records: list[FloatArray]
    windows: list[Window]

    @property
    def trace(self) -> matched_filter.SingleArray:
        """The mean over the windows that have data, which must be three (or all), and a third of all."""
        return self.stack.mean(max(min(3, len(self.windows)), math.ceil(len(self.windows) / 3)))

    def index(self, time: float) -> int:
        return math.ceil((time - self.start) * self.template.rate_hz - 0.01)

    def match(self, trace: matched_filter.SingleArray, index: int, probed_id: str | None = None) -> Match:
        rate_hz, position = self.template.rate_hz, matched_filter.peak_position(trace, index)
        return Match(
            template_id=self.template.event_id,
            time=self.start + position / rate_hz,
            cc=min(1.0, float(trace[index])),
            scaled_cc=matched_filter.scaled_cc(self.stack, index, rate_hz),
            n_windows=int(self.stack.n_live[index]),
            relative_magnitude=matched_filter.relative_magnitude(self.records, self.windows, position),
            probed_id=probed_id,
        )

    def best_match(self, trace: matched_filter.SingleArray, probe: Probe) -> Match | None:
        first = max(0, self.index(probe.start))
        within = trace[first : max(0, self.index(probe.end))]
        return (
            self.match(trace, first + int(np.argmax(within)), probe.event_id) if np.any(within > 0) else None
        )


def correlations(
    archive: Archive, templates: Sequence[Template], start: float, end: float
) -> Iterator[Correlated]:
    """Each template's correlation over these origin times and a margin. Each channel is read and filtered once."""
    alike = defaultdict(list)
    for template in templates:
        alike[template.band_hz, template.rate_hz].append(template)
    for (band_hz, rate_hz), group in alike.items():
        first = math.floor((start + min(one.delay_s for one in group) - MARGIN_S) * rate_hz)
        n_starts = math.ceil((end + max(one.delay_s for one in group) + MARGIN_S) * rate_hz) - first
        n_samples = n_starts + math.ceil(max(one.span_s for one in group) * rate_hz)
        channels = sorted({channel for one in group for channel in one.channels})
        records = [
            filtered_record(archive, channel, band_hz, rate_hz, first, n_samples) for channel in channels
        ]
        for at in range(0, len(group), _TEMPLATES_AT_ONCE):
            batch = group[at : at + _TEMPLATES_AT_ONCE]
            windows = [
                [Window(channels.index(w.channel), w.lag, w.samples) for w in one.windows] for one in batch
            ]
            stacks = matched_filter.correlate(records, windows, n_starts)
            for template, stack, own in zip(batch, stacks, windows, strict=True):
                yield Correlated(template, first / rate_hz - template.delay_s, stack, records, own)


def scan(chunk: Chunk) -> list[Match]:
    """The chunk's detections, and the answers to its probes."""
    matches = []
    end = max([chunk.end, *(probe.end for probe in chunk.probes)])
    for correlated in correlations(Archive(chunk.waveforms, chunk.root), chunk.templates, chunk.start, end):
        trace, template = correlated.trace, correlated.template
        peaks = matched_filter.find_peaks(trace, chunk.min_cc, template.rate_hz)
        for index in peaks[(peaks >= correlated.index(chunk.start)) & (peaks < correlated.index(chunk.end))]:
            match = correlated.match(trace, int(index))
            if matched_filter.is_match(match.cc, match.scaled_cc, chunk.min_cc, chunk.min_scaled_cc):
                matches.append(match)
        probes = (probe for probe in chunk.probes if probe.template_id == template.event_id)
        matches += [best for probe in probes if (best := correlated.best_match(trace, probe))]
    return matches
