"""`audit`, `verify` and `rebuild`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from kgtcat.cli.common import QUALITY, VersionArgument, note, open_catalog
from kgtcat.cli.tables import Format, OutFile, is_for_reading, write_rows
from kgtcat.errors import KgtcatError
from kgtcat.text import counted, printable

if TYPE_CHECKING:
    import polars as pl

EXAMPLES_PER_CHECK = 10
FOUND_ERRORS = 1


def register(app: typer.Typer) -> None:
    for command in (audit, verify, rebuild):
        app.command(rich_help_panel=QUALITY)(command)


def audit(
    context: typer.Context, version: VersionArgument = None, format: Format = None, out: OutFile = None
) -> None:
    """List what is wrong with a version. Exits 1 on an error that is not waived."""
    findings = open_catalog(context).audit(version)
    standing = findings.filter(waived=False)
    n_errors = standing.filter(severity="error").height
    if is_for_reading(format, out):
        for (severity, check), group in standing.group_by("severity", "check_name", maintain_order=True):
            print(f"{check}: {counted(group.height, severity)}\n{_examples(group)}\n")
        counts = f"{counted(n_errors, 'error')}, {counted(standing.height - n_errors, 'warning')}"
        print(f"{counts}, {findings.height - standing.height:,} waived.")
    else:
        write_rows(findings, format, out)
    if n_errors:
        raise typer.Exit(FOUND_ERRORS)


def _examples(findings: "pl.DataFrame") -> str:
    lines = []
    for row in findings.head(EXAMPLES_PER_CHECK).iter_rows(named=True):
        event = f"{row['event_id']}: " if row["event_id"] else ""
        file, line = row["source_file"], f", line {row['source_line']}" if row["source_line"] else ""
        place = f" ({file}{line})" if file else ""
        lines.append(f"{event}{row['message']}{place}")
    if findings.height > EXAMPLES_PER_CHECK:
        lines.append(f"… and {findings.height - EXAMPLES_PER_CHECK:,} more: use --format csv.")
    lines += [f"Remedy: {remedy}" for remedy in findings["remedy"].drop_nulls().unique(maintain_order=True)]
    return "\n".join(f"  {printable(line)}" for line in lines)


def verify(
    context: typer.Context,
    release: Annotated[
        Path | None, typer.Argument(metavar="[RELEASE_DIR]", help="Check this release; it needs no catalog.")
    ] = None,
    recompute: Annotated[
        str | None,
        typer.Option(metavar="V", help="Also check that this version's results follow from the log."),
    ] = None,
) -> None:
    """Check every hash of the catalog, or a release's hashes and levels. Exits 1 on a fault."""
    if release and recompute:
        raise KgtcatError("--recompute is for a catalog.", "Leave it out: a release is always regraded.")
    if release and not release.exists():
        remedy = "Give a release's folder. For a version of this catalog, use --recompute V."
        raise KgtcatError("there is no such folder.", remedy, str(release))
    if release:
        from kgtcat.publish.release.verification import verify_release

        checked = verify_release(release)
        errors, notes = checked.errors, checked.notes
        verdict = f"{counted(checked.n_files, 'file')} intact, and {counted(checked.n_events, 'event')} regraded alike."
    else:
        found = open_catalog(context).verify(recompute=recompute)
        errors, notes = found.errors, found.notes
        verdict = f"{counted(found.n_files, 'file')} intact."
        verdict += f" {recompute} follows from the log." if recompute else ""
    for line in notes:
        note(line)
    print("\n".join([*errors, f"{counted(len(errors), 'fault')} found."]) if errors else verdict)
    if errors:
        raise typer.Exit(FOUND_ERRORS)


def rebuild(context: typer.Context) -> None:
    """Restore the warehouse from the log and the stored results."""
    restored = open_catalog(context).rebuild()
    print(
        "The warehouse is rebuilt."
        + (f" Lost results of {', '.join(restored)} were computed again." if restored else "")
    )
