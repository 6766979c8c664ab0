"""`ingest`."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from kgtcat.cli.common import START, Author, Reason, assignments, note, numbers, open_catalog
from kgtcat.errors import KgtcatError
from kgtcat.text import as_text, printable

if TYPE_CHECKING:
    from kgtcat.log.ingest import IngestedFile

MOST_FILES_LISTED = 40
_NOUNS = {
    "models": "model layers",
    "stations": "station epochs",
    "blasts": "blast entries",
    "remarks": "doubts",
}


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=START)(ingest)


def ingest(
    context: typer.Context,
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Files or folders.")],
    kind: Annotated[
        str | None, typer.Option(help="picks, bulletin, stations, blasts, model, criteria or waveforms.")
    ] = None,
    format: Annotated[str | None, typer.Option(help="The format, where it is not detected.")] = None,
    tz: Annotated[str | None, typer.Option(metavar="ZONE", help="Zone of times that state none.")] = None,
    agency: Annotated[str | None, typer.Option(metavar="CODE", help="Whose reports these are.")] = None,
    column: Annotated[
        list[str] | None, typer.Option(metavar="NAME=HEADER", help="Say what a column is.")
    ] = None,
    site: Annotated[
        str | None, typer.Option(metavar="LAT,LON", help="Position for a blast log without one.")
    ] = None,
    origin: Annotated[
        str | None, typer.Option(metavar="LAT,LON[,ROTATION]", help="Origin of a SIMULPS grid.")
    ] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Also retract the picks that a revised report leaves out.")
    ] = False,
    skip_bad_rows: Annotated[
        bool, typer.Option("--skip-bad-rows", help="List and leave out rows that cannot be read.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show how the files are read; log nothing.")
    ] = False,
    reason: Reason = None,
    author: Author = None,
) -> None:
    """Take files into the log, as one commit. Kind and format are detected from the content."""
    catalog = open_catalog(context)
    position = numbers(site, "--site", "LAT,LON", (2,)) if site else None
    try:
        result = catalog.ingest(
            paths,
            kind=kind,
            format=format,
            tz=tz,
            agency=agency,
            columns=assignments(column, "--column"),
            site=(position[0], position[1]) if position else None,
            origin=numbers(origin, "--origin", "LAT,LON[,ROTATION]", (2, 3)) if origin else None,
            replace=replace,
            skip_bad_rows=skip_bad_rows,
            dry_run=dry_run,
            message=reason,
            author=author,
        )
    except KgtcatError as error:
        # A remedy that ends in flags to copy keeps its line to itself.
        gap = " " if error.remedy.endswith(".") else "\n"
        remedy = f"{error.remedy}{gap}Nothing was ingested."
        raise KgtcatError(error.cause, remedy.strip(), error.file, error.line) from error
    _show_files(result.files, dry_run)
    for verb, counts in (("Superseded", result.superseded), ("Retracted", result.retracted)):
        if counts:
            print(f"{verb} {_amounts(counts)} that came earlier.")
    if result.commit_id:
        print(f"Commit {result.commit_id}. Next: kgtcat build")
    else:
        print("Dry run: nothing was logged." if dry_run else "Nothing new: the log is unchanged.")


def _amounts(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{count:,} {_noun(name, count)}" for name, count in counts.items())


def _noun(records: str, count: int) -> str:
    plural = _NOUNS.get(records, records.replace("_", " "))
    return re.sub("ies$", "y", plural).removesuffix("s") if count == 1 else plural


def _show_files(files: list["IngestedFile"], with_rows: bool) -> None:
    if len(files) > MOST_FILES_LISTED:
        _show_many(files)
        return
    for file in files:
        if file.counts:
            print(f"{file.name} ({file.format}): {_amounts(file.counts)}", flush=True)
        for remark in file.notes:
            note(f"  {printable(remark)}" if file.counts else printable(f"{file.name}: {remark}"))
        for doubt in file.preview["remarks"]["message"] if "remarks" in file.preview else ():
            note(f"  doubt, which becomes a finding: {printable(doubt)}")
        for row in file.skipped:
            note(f"  left out: {printable(row)}")
        for name, rows in file.preview.items():
            if with_rows and name != "remarks":
                filled = [column for column in rows if column.count() and not column.dtype.is_nested()]
                print(as_text(rows.select(filled).drop("source_file", "block", strict=False)))


def _show_many(files: list["IngestedFile"]) -> None:
    """A line for each format, and each note once."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    noted: dict[str, list[str]] = defaultdict(list)
    for file in files:
        if file.counts:
            counts[file.format].update({"files": 1, **file.counts})
        for remark in file.notes:
            noted[remark].append(file.name)
    for format, amounts in counts.items():
        print(f"{format}: {_amounts(amounts)}", flush=True)
    for remark, (name, *others) in noted.items():
        note(printable(f"{name}{f' and {len(others):,} more' * bool(others)}: {remark}"))
    for row in (row for file in files for row in file.skipped):
        note(f"left out: {printable(row)}")
