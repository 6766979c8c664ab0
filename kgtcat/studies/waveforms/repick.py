"""`repick`: a master event's picks, carried to similar events by correlation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from kgtcat.errors import KgtcatError
from kgtcat.schema import TIME
from kgtcat.seismo.matched_filter import is_match
from kgtcat.studies.base import Study, StudyResult
from kgtcat.studies.deferred import Deferred
from kgtcat.studies.options import check_range
from kgtcat.studies.waveforms.chunks import Search
from kgtcat.studies.waveforms.figures import draw_alignment
from kgtcat.studies.waveforms.masters import RecordedCatalog, tally
from kgtcat.studies.waveforms.options import check_band
from kgtcat.text import as_text, counted
from kgtcat.waveforms.paths import Event
from kgtcat.waveforms.pick_transfer import MasterPick, PickOptions, carry_pick, master_pick
from kgtcat.waveforms.scanning import Match
from kgtcat.waveforms.templates import TemplateOptions
from kgtcat.waveforms.trace import UnusableError

METHOD = "correlation"
_SHOWN = 10
_COLUMNS = (
    dict.fromkeys(("event_id", "network", "station", "phase"), pl.String())
    | dict.fromkeys(("time", "cc", "correction_s", "sigma_s"), pl.Float64())
    | {"weight_code": pl.Int64(), "reason": pl.String()}
)


@dataclass(frozen=True)
class _Target:
    event: Event
    shift_s: float | None
    """How much later than the master's its waves come, by the match of the whole template."""


def repick(
    study: Study,
    master: str,
    *,
    event: str | Sequence[str] = (),
    band: tuple[float, float] = (3.0, 15.0),
    unfiltered: bool = False,
    window: tuple[float, float] = (0.2, 1.0),
    max_lag: float = 0.3,
    min_cc: float = 0.7,
) -> StudyResult:
    """To the events named, else to every event that repeats the master. Times are in seconds."""
    check_band(band)
    check_range("BEFORE of --window", window[0], 0, 60)
    check_range("AFTER of --window", window[1], 0.01, 60)
    check_range("--max-lag", max_lag, 0.001, 60)
    check_range("--min-cc", min_cc, 0.01, 1)
    options = PickOptions(None if unfiltered else (band[0], band[1]), *window, max_lag, min_cc)
    catalog = RecordedCatalog.of(study.version)
    source = catalog.event(master)
    named = {catalog.event(name).event_id for name in ([event] if isinstance(event, str) else event)}
    picks = _master_picks(catalog, source, options)
    return _result(study, catalog, source, picks, _targets(study, catalog, source, named, options), options)


def _result(
    study: Study,
    catalog: RecordedCatalog,
    source: Event,
    picks: list[MasterPick],
    targets: list[_Target],
    options: PickOptions,
) -> StudyResult:
    rows, aligned = [], {pick: list[Any]() for pick in picks}
    for target in targets:
        for pick in picks:
            row = {name: pick.row[name] for name in ("network", "station", "phase", "sigma_s", "weight_code")}
            own = target.event.pick(pick.sensor, pick.wave)
            try:
                carried = carry_pick(catalog.survey.archive, pick, _expected(pick, target), options)
                row |= {
                    "time": carried.time,
                    "cc": carried.cc,
                    "correction_s": own and carried.time - own["time"],
                }
                aligned[pick].append((target.event.event_id, carried.trace, carried.time))
            except UnusableError as error:
                row["reason"] = str(error)
            rows.append(row | {"event_id": target.event.event_id})
    table = pl.DataFrame(rows, _COLUMNS).with_columns(
        (pl.col("time") * 1e6).round().cast(pl.Int64).cast(TIME), pl.col("cc", "correction_s").round(5)
    )
    made = table.filter(pl.col("reason").is_null())
    best = max(picks, key=lambda pick: len(aligned[pick]))
    summary = {
        "master_id": source.event_id,
        "n_events": made["event_id"].n_unique(),
        "n_picks": made.height,
        "n_refused": table.height - made.height,
        "picks": made.select(
            "event_id", "network", "station", "phase", "time", "cc", "correction_s"
        ).to_dicts(),
    }
    title = f"{best.wave} at {best.traces[0].channel}"
    shown = [(source.event_id, best.traces[0], best.time), *aligned[best]]
    return StudyResult(
        summary,
        _in_words(source, len(picks), len(targets), table),
        {"picks": table},
        Deferred(lambda: {"alignment": draw_alignment(title, shown)}),
        records={"picks": _records(study, made, source)},
    )


def _master_picks(catalog: RecordedCatalog, master: Event, options: PickOptions) -> list[MasterPick]:
    ((_, paths),) = catalog.survey.recorded([master])
    picks, refusals = [], set()
    for path, wave in ((path, wave) for path in paths for wave in "PS"):
        if row := master.pick(path.sensors[0], wave):
            try:
                picks.append(master_pick(catalog.survey.archive, path, row, options))
            except UnusableError as error:
                refusals.add(str(error))
    if not picks:
        why = f" ({'; '.join(sorted(refusals))})" if refusals else ""
        raise KgtcatError(
            f"{master.event_id} has no P or S pick on a sound record{why}.",
            "Choose a master with picks at stations that have waveforms.",
        )
    return picks


def _targets(
    study: Study, catalog: RecordedCatalog, master: Event, named: set[str], options: PickOptions
) -> list[_Target]:
    """Origin times can be seconds off, so the whole template first finds each event to a sample."""
    defaults = TemplateOptions()
    matches: dict[str | None, Match] = {}
    try:
        templates, _ = catalog.templates(
            [master], replace(defaults, band_hz=options.band_hz or defaults.band_hz)
        )
    except KgtcatError:
        if not named:
            raise
    else:
        probes = [probe for probe in catalog.probes(master) if probe.event_id in named or not named]
        search = Search(catalog.survey, templates, sorted(probes, key=lambda probe: probe.start), 1.0, 0.0)
        periods = sorted({(probe.start, probe.start + 1e-3) for probe in probes})
        matches = {match.probed_id: match for match in search.run(study, periods)}
    detected = study.version.table("detections").filter(template_id=master.event_id)["event_id"]
    similar = {
        name for name, match in matches.items() if is_match(match.cc, match.scaled_cc) or name in detected
    }
    return [
        _Target(event, matches[name].time - master.time if name in matches else None)
        for name, event in catalog.events.items()
        if name in (named or similar) and name != master.event_id
    ]


def _expected(pick: MasterPick, target: _Target) -> Iterator[float]:
    """Where to look, in turn: at the event's own pick, then where the whole template's match puts it."""
    if own := target.event.pick(pick.sensor, pick.wave):
        yield own["time"]
    if target.shift_s is not None:
        yield pick.time + target.shift_s


def _records(study: Study, picks: pl.DataFrame, master: Event) -> pl.DataFrame:
    """Each pick joins its event's preferred report."""
    reports = study.version.table("reports", picks["event_id"]).filter(preference=1)
    own_id = pl.coalesce("source_id", "report_id")
    rows = picks.join(
        reports.select("event_id", "agency", source_id=own_id), "event_id", "left", maintain_order="left"
    )
    return rows.with_columns(
        pl.col("source_id").fill_null(pl.col("event_id")),
        method=pl.lit(METHOD),
        extra=pl.struct("cc", master_id=pl.lit(master.event_id)).struct.json_encode(),
    )


def _in_words(master: Event, n_master_picks: int, n_targets: int, table: pl.DataFrame) -> str:
    if not n_targets:
        remedy = "Find some with `detect --save` and build, or name them with --event."
        return f"No event repeats {master.event_id}. {remedy}"
    made = table.filter(pl.col("reason").is_null())
    lines = [
        f"From {counted(n_master_picks, 'pick')} of {master.event_id}: "
        f"{counted(made.height, 'correlation pick')} for {made['event_id'].n_unique()} of "
        f"{counted(n_targets, 'event')}."
    ]
    if made.height:
        columns = "event_id", "station", "phase", "time", "cc", "correction_s"
        lines.append("\n" + as_text(made.head(_SHOWN).select(columns)))
    if made.height > _SHOWN:
        median = made.select(pl.col("cc").median()).item()
        lines.append(f"... and {made.height - _SHOWN} more: see --json or --out. Median CC {median:.3f}.")
    if refused := tally(table["reason"]):
        lines.append(f"Not picked: {refused}.")
    return "\n".join(lines)
