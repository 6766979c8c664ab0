"""`detect`: the events that look like master events, whether the catalog has them or not."""

import bisect
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

import polars as pl

from kgtcat.errors import KgtcatError
from kgtcat.formats.base import Batch
from kgtcat.inputs import SIMULATED_AGENCY
from kgtcat.log.replay import Snapshot
from kgtcat.schema import TIME
from kgtcat.seismo.matched_filter import PEAK_SPACING_S, is_match
from kgtcat.studies.base import Study, StudyResult
from kgtcat.studies.deferred import Deferred
from kgtcat.studies.options import check_range
from kgtcat.studies.waveforms.chunks import Period, Search
from kgtcat.studies.waveforms.figures import draw_detections
from kgtcat.studies.waveforms.masters import RecordedCatalog, tally
from kgtcat.studies.waveforms.options import check_band
from kgtcat.text import as_text, counted
from kgtcat.waveforms.archive import in_seconds
from kgtcat.waveforms.scanning import Match, Probe
from kgtcat.waveforms.templates import Template, TemplateOptions
from kgtcat.waveforms.trace import to_datetime

AGENCY = "DETECT"
"""Of the reports that detections become. Being no network's own, they merge with its later bulletins."""
_SHOWN = 20
_MATCH_COLUMNS = {
    "template_id": pl.String(),
    "event_id": pl.String(),
    "n_windows": pl.Int64(),
} | dict.fromkeys(("time", "cc", "scaled_cc", "relative_magnitude"), pl.Float64())


def detect(
    study: Study,
    template: str | Sequence[str],
    *,
    band: tuple[float, float] = (3.0, 15.0),
    min_cc: float = 0.5,
    min_scaled_cc: float = 8.0,
    phase: Sequence[str] = ("P", "S"),
    length: float = 3.8,
    lead: float = 0.2,
    min_snr: float = 2.0,
    max_stations: int = 10,
    start: str | datetime | None = None,
    end: str | datetime | None = None,
    chunk: float = 3600.0,
) -> StudyResult:
    """Match the template events with all waveforms. Lengths are in seconds, and the band in Hz."""
    names = [template] if isinstance(template, str) else list(template)
    waves = tuple(sorted({wave.upper() for wave in phase}))
    period = _seconds(start, "--start", -math.inf), _seconds(end, "--end", math.inf)
    check_band(band)
    check_range("--min-cc", min_cc, 0.01, 1)
    check_range("--min-scaled-cc", min_scaled_cc, 0)
    check_range("--min-snr", min_snr, 0)
    check_range("--length", length, 0.1, 120)
    check_range("--lead", lead, 0, length)
    check_range("--max-stations", max_stations, 1, 1000)
    check_range("--chunk", chunk, 10, 86_400)
    if not names:
        raise KgtcatError("there is no template.", "Name an event with --template.")
    if not waves or not set(waves) <= {"P", "S"}:
        raise KgtcatError(f'--phase cannot be "{" ".join(phase)}".', "Give P or S.")
    if period[0] >= period[1]:
        raise KgtcatError("--start is not before --end.", "Swap them, or leave one out.")
    catalog = RecordedCatalog.of(study.version)
    masters = {event.event_id: event for event in map(catalog.event, names)}
    options = TemplateOptions((band[0], band[1]), length, lead, waves, min_snr, max_stations)
    cut, windows = catalog.templates(list(masters.values()), options)
    probes = sorted(
        (probe for one in cut for probe in catalog.probes(masters[one.event_id])),
        key=lambda probe: probe.start,
    )
    search = Search(catalog.survey, cut, probes, min_cc, min_scaled_cc)
    return _result(study, catalog, search, search.periods(*period, chunk), windows)


def _seconds(time: str | datetime | None, flag: str, never: float) -> float:
    if time is None:
        return never
    try:
        moment = datetime.fromisoformat(time) if isinstance(time, str) else time
    except ValueError:
        raise KgtcatError(f'{flag} cannot be "{time}".', "Write 2024-05-01 or 2024-05-01T12:00:00.") from None
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _result(
    study: Study, catalog: RecordedCatalog, search: Search, periods: list[Period], windows: pl.DataFrame
) -> StudyResult:
    matches = search.run(study, periods)
    distinct = _distinct([match for match in matches if match.probed_id is None], search.templates, catalog)
    saved = Snapshot.at(study.shelf.log).records("detections").filter("is_new")
    detections = _with_magnitudes(_identified(distinct, search.probes, saved, catalog), catalog)
    repeats = _repeats(matches, search)
    summary = {
        "n_templates": len(search.templates),
        "templates_without_windows": sorted(
            set(windows["template_id"]) - {one.event_id for one in search.templates}
        ),
        "n_faulty_files": len(catalog.survey.faulty_files()),
        "hours_scanned": round(sum(last - first for first, last in periods) / 3600, 3),
        "n_new": int(detections["is_new"].sum()),
        "detections": detections.drop("magnitude_type").to_dicts(),
        "repeats": repeats.filter("repeats").drop("repeats").to_dicts(),
    }
    return StudyResult(
        summary,
        _in_words(summary, detections, repeats, windows),
        tables={"detections": detections, "repeats": repeats, "template_windows": windows},
        figures=Deferred(lambda: {"detections": draw_detections(detections, search.min_cc)}),
        records=_records(detections, saved, catalog),
    )


def _distinct(matches: list[Match], templates: list[Template], catalog: RecordedCatalog) -> list[Match]:
    """Of the matches that neighbouring templates make at one time, the best; in order of time."""
    delays = {template.event_id: template.delay_s for template in templates}
    near = {
        name: set(catalog.neighbours(catalog.events[name])["event_id"]) & delays.keys() for name in delays
    }
    reach_s = PEAK_SPACING_S + max(delays.values()) - min(delays.values())

    def are_one(a: Match, b: Match) -> bool:
        # Origin times err where the masters' do, but their first arrivals still agree.
        apart_s = a.time - b.time
        first_arrivals_apart_s = apart_s + delays[a.template_id] - delays[b.template_id]
        return (
            b.template_id in near[a.template_id]
            and min(abs(apart_s), abs(first_arrivals_apart_s)) < PEAK_SPACING_S
        )

    kept: list[Match] = []
    for match in sorted(matches, key=lambda one: (-round(one.cc, 4), one.template_id, one.time)):
        first, stop = (
            bisect.bisect(kept, match.time + side * reach_s, key=lambda one: one.time) for side in (-1, 1)
        )
        if not any(are_one(match, other) for other in kept[first:stop]):
            bisect.insort(kept, match, key=lambda one: one.time)
    return kept


def _identified(
    matches: list[Match], probes: list[Probe], saved: pl.DataFrame, catalog: RecordedCatalog
) -> pl.DataFrame:
    """Each match with the known event that it is, or with a new id. An event goes to one match only."""
    times = [match.time for match in matches]
    claims = [
        (abs(times[index] - (probe.start + probe.end) / 2), index, probe.event_id)
        for probe in probes
        for index in range(bisect.bisect_left(times, probe.start), bisect.bisect(times, probe.end))
        if matches[index].template_id == probe.template_id
    ]
    known: dict[str, int] = {}
    ids: dict[int, str] = {}
    for _, index, event_id in sorted(claims):
        if index not in ids and known.setdefault(event_id, index) == index:
            ids[index] = event_id
    is_new = [index not in ids for index in range(len(matches))]
    # What was saved but not built yet keeps its id, whichever template finds it this time.
    unbuilt = saved.filter(~pl.col("event_id").is_in(list(known)))
    for event_id, time in unbuilt.select("event_id", in_seconds("time")).iter_rows():
        index = bisect.bisect(times, time - PEAK_SPACING_S)
        if index < len(times) and times[index] <= time + PEAK_SPACING_S:
            ids.setdefault(index, event_id)
    taken = Counter([*catalog.events, *saved["event_id"]])
    for index in (index for index in range(len(matches)) if index not in ids):
        stem = f"det-{to_datetime(times[index]):%Y%m%d-%H%M%S}"
        ids[index] = f"{stem}-{taken[stem] + 1}" if taken[stem] else stem
        taken[stem] += 1
    return _table(matches, [ids[index] for index in range(len(matches))]).with_columns(
        is_new=pl.Series(is_new, dtype=pl.Boolean)
    )


def _table(matches: list[Match], event_ids: Sequence[str | None]) -> pl.DataFrame:
    rows = [
        asdict(match) | {"event_id": event_id} for match, event_id in zip(matches, event_ids, strict=True)
    ]
    return (
        pl.DataFrame(rows, _MATCH_COLUMNS)
        .fill_nan(None)
        .select(
            "template_id",
            (pl.col("time") * 1000).round().cast(pl.Int64).mul(1000).cast(TIME),
            pl.col("cc").round(3),
            pl.col("scaled_cc", "relative_magnitude").round(2) + 0.0,
            "n_windows",
            "event_id",
        )
    )


def _with_magnitudes(detections: pl.DataFrame, catalog: RecordedCatalog) -> pl.DataFrame:
    masters = catalog.rows.select("magnitude", "magnitude_type", template_id="event_id")
    rows = detections.join(masters, "template_id", "left", maintain_order="left")
    return rows.with_columns((pl.col("magnitude") + pl.col("relative_magnitude")).round(2))


def _repeats(matches: list[Match], search: Search) -> pl.DataFrame:
    """Every other known event's best match with each template, and whether it passes."""
    best = [match for match in matches if match.probed_id not in (None, match.template_id)]
    passes = [is_match(match.cc, match.scaled_cc, search.min_cc, search.min_scaled_cc) for match in best]
    rows = _table(best, [match.probed_id for match in best]).with_columns(
        repeats=pl.Series(passes, dtype=pl.Boolean)
    )
    return rows.sort("template_id", "time", "event_id")


def _records(detections: pl.DataFrame, saved: pl.DataFrame, catalog: RecordedCatalog) -> Batch:
    masters = catalog.rows.select("latitude", "longitude", "depth_km", "simulated", template_id="event_id")
    new = (
        detections.filter("is_new")
        .join(saved, "event_id", "anti")
        .join(masters, "template_id", maintain_order="left")
    )
    origins = new.with_columns(
        source_id="event_id",
        agency=pl.when("simulated").then(pl.lit(SIMULATED_AGENCY)).otherwise(pl.lit(AGENCY)),
        magnitude_type=pl.when(pl.col("magnitude").is_not_null()).then(pl.lit("Mrel")),
        method=pl.lit("template matching"),
        comment=pl.format("Not located: placed at its template, {}", "template_id"),
    )
    was_new = pl.col("is_new") | pl.col("event_id").is_in(saved["event_id"].implode())
    return {"origins": origins.sort("time"), "detections": detections.with_columns(is_new=was_new)}


def _in_words(
    summary: dict[str, Any], detections: pl.DataFrame, repeats: pl.DataFrame, windows: pl.DataFrame
) -> str:
    matched, hours = counted(windows["reason"].null_count(), "template window"), summary["hours_scanned"]
    lines = [
        f"Matched {matched} with {hours:.2f} hours of waveforms.",
        f"Detections: {detections.height}, of which not in the catalog: {summary['n_new']}.",
    ]
    if detections.height:
        columns = "time", "cc", "scaled_cc", "relative_magnitude", "template_id", "event_id", "is_new"
        lines.append("\n" + as_text(detections.head(_SHOWN).select(columns)))
    if detections.height > _SHOWN:
        lines.append(f"... and {detections.height - _SHOWN} more: see --json or --out.\n")
    passed = repeats.filter("repeats")
    n_compared, n_passed = repeats["event_id"].n_unique(), passed["event_id"].n_unique()
    lines.append(f"Catalog events compared: {n_compared}, of which repeat a template: {n_passed}.")
    families = passed.group_by("template_id", maintain_order=True).agg("event_id").head(_SHOWN)
    lines += [
        f"  {name}: {', '.join(ids[:_SHOWN])}{', ...' * (len(ids) > _SHOWN)}" for name, ids in families.rows()
    ]
    if left_out := tally(windows["reason"]):
        lines.append(f"Windows left out of the templates: {left_out}.")
    if unfit := ", ".join(summary["templates_without_windows"]):
        lines.append(f"No window is fit, so these were not searched for: {unfit}.")
    if n_faulty := summary["n_faulty_files"]:
        lines.append(f"Not searched, since changed or vanished: {counted(n_faulty, 'waveform file')}.")
    return "\n".join(lines)
