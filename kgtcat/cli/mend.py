"""`correct`, `retract`, `revert`, `tag`, `merge`, `split` and `waive`."""

from pathlib import Path
from typing import Annotated

import typer

from kgtcat.cli.common import HISTORY, QUALITY, Author, Reason, open_catalog

WHICH, VALUES = "Which record", "New values"
Why = Annotated[str, typer.Option("--reason", "--message", "-m", help="Why, for the log.")]
File = Annotated[
    Path | None, typer.Option("--file", metavar="CSV", help="Many at once; columns are named as the flags.")
]
Event = Annotated[
    str | None, typer.Option("--event", help="For a pick, origin, type or event.", rich_help_panel=WHICH)
]
Station = Annotated[
    str | None, typer.Option("--station", help="For a pick or station.", rich_help_panel=WHICH)
]
Phase = Annotated[str | None, typer.Option("--phase", help="For a pick.", rich_help_panel=WHICH)]
Shot = Annotated[str | None, typer.Option("--shot", help="For a blast.", rich_help_panel=WHICH)]
Narrower = Annotated[str | None, typer.Option(help="Where several records fit.", rich_help_panel=WHICH)]
At = Annotated[
    str | None,
    typer.Option(
        "--at", metavar="TIME", help="The pick's time, or one in the station's epoch.", rich_help_panel=WHICH
    ),
]
Text = Annotated[str | None, typer.Option(rich_help_panel=VALUES)]
Time = Annotated[str | None, typer.Option(metavar="UTC", rich_help_panel=VALUES)]
Number = Annotated[float | None, typer.Option(rich_help_panel=VALUES)]
Integer = Annotated[int | None, typer.Option(rich_help_panel=VALUES)]
Report = Annotated[str, typer.Argument(help="An event's id, or a report_id of the table `reports`.")]


def register(app: typer.Typer) -> None:
    for command in (correct, retract, revert, tag, merge, split):
        app.command(rich_help_panel=HISTORY)(command)
    app.command(rich_help_panel=QUALITY)(waive)


def _logged(commit_id: int) -> None:
    print(f"Commit {commit_id}. It counts from the next `kgtcat build`.")


def correct(
    context: typer.Context,
    kind: Annotated[str, typer.Argument(help="pick, station, origin, type or blast.")],
    reason: Why,
    file: File = None,
    event_id: Event = None,
    station: Station = None,
    phase: Phase = None,
    shot_id: Shot = None,
    network: Narrower = None,
    location: Narrower = None,
    channel: Narrower = None,
    agency: Narrower = None,
    at: At = None,
    time: Time = None,
    latitude: Number = None,
    longitude: Number = None,
    depth_km: Number = None,
    magnitude: Number = None,
    event_type: Text = None,
    weight_code: Integer = None,
    sigma_s: Number = None,
    polarity: Text = None,
    new_phase: Text = None,
    new_station: Text = None,
    new_network: Text = None,
    elevation_m: Number = None,
    sensor_depth_m: Number = None,
    start: Time = None,
    end: Time = None,
    n_stations: Integer = None,
    gap_deg: Number = None,
    secondary_gap_deg: Number = None,
    nearest_km: Number = None,
    rms_s: Number = None,
    time_span_s: Number = None,
    depth_m: Number = None,
    charge_kg: Number = None,
    gt_km: Number = None,
    author: Author = None,
) -> None:
    """Mend a record by a later one: correct pick --event 7 --station CHS --phase P --weight-code 4 -m noise."""
    _logged(open_catalog(context).correct(**context.params))


def retract(
    context: typer.Context,
    kind: Annotated[str, typer.Argument(help="event, pick, station, origin, type or blast.")],
    reason: Why,
    file: File = None,
    event_id: Event = None,
    station: Station = None,
    phase: Phase = None,
    shot_id: Shot = None,
    network: Narrower = None,
    location: Narrower = None,
    channel: Narrower = None,
    agency: Narrower = None,
    at: At = None,
    author: Author = None,
) -> None:
    """Withdraw every record that fits: retract pick --event 7 --station CHS --phase S -m "a later event"."""
    _logged(open_catalog(context).retract(**context.params))


def revert(
    context: typer.Context,
    commit: Annotated[int, typer.Argument(help="Its number in `kgtcat log`.")],
    reason: Reason = None,
    author: Author = None,
) -> None:
    """Undo a commit by a later one. Old versions keep what they had."""
    _logged(open_catalog(context).revert(commit, reason=reason, author=author))


def tag(
    context: typer.Context,
    version: Annotated[str, typer.Argument(metavar="[V]", help="The version; default: the newest.")],
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="Its new name.")] = None,
    reason: Reason = None,
    author: Author = None,
) -> None:
    """Name a version, for queries and releases: tag v3 release_2024."""
    commit_id = open_catalog(context).tag(name or version, name and version, reason=reason, author=author)
    print(f'Commit {commit_id}. Query it as "{name or version}".catalog.')


def merge(context: typer.Context, report: Report, other: Report, reason: Why, author: Author = None) -> None:
    """Rule that two reports are one event."""
    _logged(open_catalog(context).merge(report, other, reason=reason, author=author))


def split(context: typer.Context, report: Report, other: Report, reason: Why, author: Author = None) -> None:
    """Rule that two reports are different events."""
    _logged(open_catalog(context).split(report, other, reason=reason, author=author))


def waive(
    context: typer.Context,
    check: Annotated[str, typer.Argument(help="The check's name, as `audit` shows it.")],
    reason: Why,
    event: Annotated[str | None, typer.Option(help="Only this event's findings.")] = None,
    station: Annotated[str | None, typer.Option(help="Only this station's findings.")] = None,
    author: Author = None,
) -> None:
    """Accept findings, with a reason. They stay listed, but no longer fail the audit."""
    commit_id = open_catalog(context).waive(check, reason=reason, event=event, station=station, author=author)
    print(f"Commit {commit_id}. `kgtcat audit` honours it now, and `export` from the next `kgtcat build`.")
