"""The README of a release."""

import re
from collections.abc import Iterable, Iterator

import polars as pl

from kgtcat.formats.datapackage import Release
from kgtcat.formats.outgoing import SIMULATED_LABEL

_FILES = {
    "quakeml": (
        "catalog.xml",
        "QuakeML 1.2, with picks and arrivals. Only a vouched origin has `groundTruthLevel`",
    ),
    "isf": ("catalog.isf", "The bulletin in ISF"),
    "csv": ("catalog.csv, tables/*.csv", "The tables. Text that a spreadsheet would run has a `'` before it"),
    "parquet": (
        "catalog.parquet, tables/*.parquet",
        "The tables, exactly. Every other data file follows from them",
    ),
    "geojson": ("catalog.geojson", "The epicentres, for a map"),
    "report": ("report.html", "A map, and each event's grades and history, for a browser. It works offline"),
    "nlloc": ("nlloc/", "Picks and stations for NonLinLoc"),
    "hypodd": ("hypodd/", "Picks and stations for hypoDD; `names.csv` says which number is which event"),
}
_ALWAYS = [
    ("criteria/, settings.toml", "The criteria and settings. The velocity model is among the tables"),
    ("datapackage.json", "Every column's meaning and unit, and every file's hash"),
    ("SHA256SUMS", "The hashes, for `sha256sum -c`"),
]
_CHECKING = """## Checking it

    kgtcat verify DIR

checks every hash, measures each event's geometry again from the positions given here, and applies the
criteria. To locate every event again too:

    kgtcat init check && kgtcat -C check ingest DIR && kgtcat -C check build

The hashes show damage, not authorship: compare that of `SHA256SUMS` with the sender's by another route."""


def readme(release: Release) -> str:
    files = [_FILES[name] for name in release.about.formats] + _ALWAYS
    parts = [
        *_summary(release),
        *_levels(release),
        *_audit(release),
        *_changes(release),
        "## Files",
        _table(["file", "holds"], [(f"`{path}`", text) for path, text in files]),
        "Times are UTC, degrees are north- and east-positive on WGS84, and depths are km below sea level.",
        _CHECKING,
    ]
    return "\n\n".join(parts) + "\n"


def _plain(value: object) -> str:
    """Users' text, which must not become Markdown or HTML."""
    text = " ".join(("none" if value is None else str(value)).split())
    escaped = re.sub(r"[\\`*\[\]|]|(?<!\w)_|_(?!\w)", r"\\\g<0>", text)
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _table(header: list[str], rows: Iterable[Iterable[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def _counts(rows: pl.DataFrame, headers: dict[str, str], counted: str) -> str:
    counts = rows.group_by(*headers).len().sort(*headers, nulls_last=True)
    return _table([*headers.values(), counted], ([_plain(cell) for cell in row] for row in counts.rows()))


def _summary(release: Release) -> Iterator[str]:
    about, events = release.about, release["catalog"]
    yield f"# {_plain(about.title)}"
    if about.simulated:
        count = events["simulated"].sum()
        yield f"**{SIMULATED_LABEL}.** This holds for the {count:,} events marked `simulated`."
    if about.allowed_errors:
        yield (
            f"**The audit found {about.allowed_errors:,} unwaived errors in these data, and the sender "
            "released them with `--allow-errors`.** They are listed in the table `findings`."
        )
    times = events["time"].drop_nulls().sort()
    period = f", from {times[0]:%Y-%m-%d} to {times[-1]:%Y-%m-%d}" if len(times) else ""
    yield (
        f"{events.height:,} events{period}, with {release['picks'].height:,} picks. "
        f"{events['gt_km'].count():,} have a ground-truth level. Built at {about.built} by kgtcat "
        f"{about.software} in the velocity model {_plain(about.settings['model'])}, "
        f"from commit {about.commit_id} of the sender's log (`{about.commit_hash[:16]}`)."
    )


def _levels(release: Release) -> Iterator[str]:
    yield "## Levels"
    yield (
        "GT*x* means that the epicentre is within *x* km of the truth, at the confidence that its criteria "
        "state. It says nothing of depth or time. A level vouches for one origin only, and the event's row "
        "in `catalog` is at that origin. A level by `blast_log` is the one that the log states."
    )
    yield _counts(release["catalog"], {"gt_level": "level", "gt_basis": "by"}, "events")
    stated = release["criteria"].select("name", "level_km", "confidence", "selection").rows()
    rows = [(name, f"GT{km:g}", share and f"{100 * share:g} %", picks) for name, km, share, picks in stated]
    yield _table(
        ["criteria", "level", "confidence", "picks"], ([_plain(cell) for cell in row] for row in rows)
    )


def _audit(release: Release) -> Iterator[str]:
    yield "## Audit"
    yield f"The version was tested against {release['expectations'].height} expectations (table `expectations`)."
    findings = release["findings"].with_columns(pl.col("waived").replace_strict({True: "yes", False: "no"}))
    if findings.is_empty():
        yield "They found nothing wrong with these events."
    else:
        yield _counts(
            findings, {"severity": "severity", "check_name": "check", "waived": "waived"}, "findings"
        )


def _changes(release: Release) -> Iterator[str]:
    if release.about.since is None:
        return
    yield f"## Changes since {release.about.since}"
    if release["changes"].is_empty():
        yield "None of these events changed."
        return
    headers = {"change": "change", "old_gt_level": "from", "new_gt_level": "to", "cause": "cause"}
    yield _counts(release["changes"], headers, "events")
    yield "The table `changes` gives each event, and why it changed."
