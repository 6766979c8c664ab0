"""Scanning an archive chunk by chunk, keeping each chunk's result so that a stopped run can go on."""

import bisect
import json
import logging
import math
import os
from collections.abc import Iterator
from dataclasses import astuple, dataclass
from datetime import timedelta
from pathlib import Path

import polars as pl

from kgtcat.about import software
from kgtcat.steps.recorded import Survey
from kgtcat.storage import digest, sha256
from kgtcat.studies.base import Study
from kgtcat.waveforms.scanning import MARGIN_S, Chunk, Match, Probe, scan
from kgtcat.waveforms.templates import Template, settling_s
from kgtcat.waveforms.trace import to_datetime

Period = tuple[float, float]


@dataclass(frozen=True)
class Search:
    survey: Survey
    templates: list[Template]
    probes: list[Probe]
    """In order of their start."""
    min_cc: float
    min_scaled_cc: float

    def periods(self, start: float, end: float, chunk_s: float) -> list[Period]:
        """The origin times for which a template can meet data, cut at multiples of the chunk's length."""
        channels = {channel for template in self.templates for channel in template.channels}
        reach_s = self._reach_s()
        spans: list[Period] = []
        for first, last in self.survey.archive.spans(channels):
            first, last = max(start, math.floor(first - reach_s)), min(end, math.ceil(last + MARGIN_S))
            if spans and first <= spans[-1][1]:
                first = spans.pop()[0]
            spans += [(first, last)] if first < last else []
        return [
            (max(first, step * chunk_s), min(last, (step + 1) * chunk_s))
            for first, last in spans
            for step in range(math.floor(first / chunk_s), math.ceil(last / chunk_s))
        ]

    def _reach_s(self) -> float:
        return max(abs(template.delay_s) + template.span_s for template in self.templates) + MARGIN_S

    def chunk(self, period: Period) -> Chunk:
        edges = [bisect.bisect_left(self.probes, time, key=lambda probe: probe.start) for time in period]
        probes = self.probes[edges[0] : edges[1]]
        slack = timedelta(seconds=self._reach_s() + settling_s(self.templates[0].band_hz) + 5)
        end = max([period[1], *(probe.end for probe in probes)])
        stations = list({channel.station for template in self.templates for channel in template.channels})
        files = self.survey.waveforms.filter(
            pl.col("start") <= to_datetime(end) + slack,
            pl.col("end") >= to_datetime(period[0]) - slack,
            pl.col("station").is_in(stations),
        )
        return Chunk(
            *period, self.templates, probes, self.min_cc, self.min_scaled_cc, files, self.survey.root
        )

    def run(self, study: Study, periods: list[Period]) -> list[Match]:
        """The matches of all periods. Those that an earlier run finished are not scanned again."""
        paths = dict(zip(periods, self._result_paths(study.cache / "detect", periods), strict=True))
        found = {period: _recall(path) for period, path in paths.items()}
        pending = [period for period in periods if found[period] is None]
        if len(pending) < len(periods):
            logging.getLogger("kgtcat").info(
                "%d of %d chunks are done already.", len(periods) - len(pending), len(periods)
            )
        results = study.map(scan, map(self.chunk, pending), "Matching", len(pending))
        for period, matches in zip(pending, results, strict=True):
            found[period] = matches
            _keep(paths[period], matches)
        return [match for period in periods for match in found[period] or []]

    def _result_paths(self, folder: Path, periods: list[Period]) -> Iterator[Path]:
        """Named by everything that a chunk's result depends on."""
        windows = [
            (
                one.event_id,
                one.band_hz,
                one.rate_hz,
                one.delay_s,
                str(window.channel),
                window.lag,
                sha256(window.samples.tobytes()),
            )
            for one in self.templates
            for window in one.windows
        ]
        common, faults = (
            digest([software(), windows, self.min_cc, self.min_scaled_cc]),
            self.survey.faulty_files(),
        )
        for period in periods:
            chunk = self.chunk(period)
            files = sorted(
                {
                    (content, path in faults)
                    for path, content in chunk.waveforms.select("path", "sha256").rows()
                }
            )
            yield folder / f"{digest([common, period, chunk.probes, files])}.json"


def _recall(path: Path) -> list[Match] | None:
    try:
        return [Match(*values) for values in json.loads(path.read_bytes())]
    except (OSError, ValueError, TypeError):
        return None


def _keep(path: Path, matches: list[Match]) -> None:
    unfinished = path.with_suffix(f".{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished.write_text(json.dumps([astuple(match) for match in matches]), encoding="utf-8")
        unfinished.replace(path)
    except OSError:  # A catalog that cannot be written to can still be searched, only not resumed.
        return
