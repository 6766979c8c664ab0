"""Options and steps that commands share."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from kgtcat.errors import KgtcatError

if TYPE_CHECKING:
    from kgtcat.catalog import Catalog
    from kgtcat.studies.base import StudyResult

START, HISTORY, QUALITY, PUBLISH, STUDIES = "Main job", "History", "Quality", "Publish", "Studies"
"""The panels of the help."""

Version = Annotated[
    str | None, typer.Option("--version", metavar="V", help="A version or tag; default: the newest.")
]
VersionArgument = Annotated[
    str | None, typer.Argument(metavar="[V]", help="A version or tag; default: the newest.")
]
Out = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="Write tables and figures here.")]
Json = Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")]
Save = Annotated[str | None, typer.Option("--save", metavar="NAME", help="Log the product under this name.")]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
]
Author = Annotated[
    str | None, typer.Option("--author", help="Who does this; default: KGTCAT_AUTHOR, else your login.")
]
Reason = Annotated[str | None, typer.Option("--reason", "--message", "-m", help="Why, for the log.")]


def open_catalog(context: typer.Context) -> "Catalog":
    from kgtcat.catalog import Catalog

    return Catalog(context.obj)


def note(text: str) -> None:
    print(text, file=sys.stderr)


def assignments(given: list[str] | None, flag: str) -> dict[str, str]:
    """Words such as `a=b` as a mapping."""
    for word in given or ():
        if "=" not in word:
            raise KgtcatError(f'{flag} cannot be "{word}".', f"Write {flag} NAME=VALUE.")
    return {name.strip(): value.strip() for name, value in (word.split("=", 1) for word in given or ())}


def numbers(
    text: str, flag: str, form: str, counts: tuple[int, ...], separator: str = ","
) -> tuple[float, ...]:
    try:
        values = tuple(float(word) for word in text.split(separator))
    except ValueError:
        values = ()
    if len(values) not in counts:
        raise KgtcatError(f'{flag} cannot be "{text}".', f"Write {flag} {form}.")
    return values


def show_study(result: "StudyResult", as_json: bool, out: Path | None) -> None:
    print(result.to_json() if as_json else result.text)
    if out:
        note(f"Tables and figures are in {out}.")
    elif result.figures:
        note("Add --out DIR for the tables and figures.")
    if result.commit_id:
        note(f"Saved in commit {result.commit_id}.")
