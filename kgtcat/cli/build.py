"""`build`."""

from typing import TYPE_CHECKING, Annotated

import typer

from kgtcat.cli.common import START, Scheduler, assignments, open_catalog
from kgtcat.errors import KgtcatError
from kgtcat.text import counted

if TYPE_CHECKING:
    from kgtcat.catalog import Catalog

Criteria = Annotated[
    list[str] | None, typer.Option("--criteria", metavar="NAME|FILE", help="GT criteria; repeat for several.")
]


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=START)(build)


def build(
    context: typer.Context,
    model: Annotated[str | None, typer.Option(metavar="NAME|FILE", help="The velocity model.")] = None,
    criteria: Criteria = None,
    more: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="")] = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="STEP.KEY=VALUE", help="A setting of kgtcat.toml.")
    ] = None,
    as_of: Annotated[
        str | None, typer.Option(metavar="COMMIT|TIME", help="Use the log and settings as they were then.")
    ] = None,
    tag: Annotated[str | None, typer.Option(metavar="NAME", help="Also give the version this name.")] = None,
    scheduler: Scheduler = None,
) -> None:
    """Locate, grade and audit what changed, as a new version. Flags hold for this build only."""
    from kgtcat.audit import validator

    if more and not criteria:
        raise KgtcatError(f'build does not know what "{more[0]}" is.', "Files go in by `kgtcat ingest`.")
    names = [*(criteria or ()), *(more or ())]
    validator.start()
    catalog = open_catalog(context)
    given = assignments(settings, "--set")
    name = catalog.build(
        model=model, criteria=names, settings=given, as_of=as_of, tag=tag, scheduler=scheduler
    )
    print(describe(catalog, name))


def describe(catalog: "Catalog", name: str) -> str:
    """What a version holds, in a few lines."""
    import polars as pl

    query = "SELECT gt_km, gt_level, gt_basis, status, count(*) AS n FROM catalog GROUP BY ALL ORDER BY ALL"
    rows = catalog.sql(query, version=name)
    facts = catalog.versions().filter(version=name).row(0, named=True)
    statuses = (
        rows.group_by("status").agg(pl.sum("n")).sort("n", "status", descending=True)["status", "n"].rows()
    )
    levels = rows.drop_nulls("gt_km").group_by("gt_level", "gt_basis", maintain_order=True).agg(pl.sum("n"))
    earned = [
        f"{count:,} {level} by {basis}" for level, basis, count in levels["gt_level", "gt_basis", "n"].rows()
    ]
    findings = f"{counted(facts['n_errors'], 'error')}, {counted(facts['n_warnings'], 'warning')}"
    findings += ". See them with `kgtcat audit`" if facts["n_errors"] + facts["n_warnings"] else ""
    return "\n".join(
        [
            f"Built {name}: {counted(facts['n_events'], 'event')}, in model {facts['model']}.",
            *(
                f"  {count:,} {status if status == 'located' else f'not located: {status}'}"
                for status, count in statuses
            ),
            f"Levels: {', '.join(earned) or 'none. `kgtcat explain EVENT` says why'}.",
            f"Audit: {findings}.",
        ]
    )
