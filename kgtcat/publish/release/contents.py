"""Which rows of a version a release holds."""

from dataclasses import replace

import polars as pl

from kgtcat.about import __version__
from kgtcat.formats.datapackage import EVENT_TABLES, About, Release, schema_of
from kgtcat.schema import table_schemas
from kgtcat.warehouse.versions import Version

_EVENTS = """
SELECT * FROM (FROM gt_catalog UNION ALL BY NAME FROM catalog WHERE gt_km IS NULL)
ORDER BY coalesce(time, first_pick_time), event_id
"""
_EVENTS_AT_ONCE = 5_000
_ALWAYS_PRESENT = ("catalog", "origins", "picks", "arrivals", "stations", "grades", "findings", "changes")


def release_of(version: Version, max_gt_km: float | None, formats: list[str]) -> Release:
    events = version.sql(_EVENTS)
    events = events if max_gt_km is None else events.filter(pl.col("gt_km") <= max_gt_km)
    order = events.select("event_id", "simulated")
    names = [name for name in (*EVENT_TABLES, "blasts") if name in table_schemas()]
    tables = {"catalog": events} | {name: _of_events(version, name, order) for name in names}
    tables["stations"] = _stations_of(tables["picks"], version.table("stations"))
    tables["findings"] = _findings_of(tables, version.table("findings")).join(
        order, "event_id", "left", maintain_order="left"
    )
    tables |= {name: version.table(name) for name in ("criteria", "expectations")} | _products(version)
    about = About(
        agency=version.settings["agency"],
        version=version.name,
        built=f"{version.time:%Y-%m-%dT%H:%M:%SZ}",
        software=version.software,
        exported_by=__version__,
        commit_id=version.commit_id,
        commit_hash=version.manifest["commit_hash"],
        max_gt_km=max_gt_km,
        since=None,
        formats=formats,
        simulated=bool(events["simulated"].any()),
        allowed_errors=unwaived_errors(tables["findings"]).height,
        settings=dict(sorted(version.settings.items())) | {"model": version.inputs.model.name},
    )
    kept = {name: rows for name, rows in tables.items() if rows.height or name in _ALWAYS_PRESENT}
    return Release(about, {name: _without_folders(rows) for name, rows in kept.items()})


def with_changes(release: Release, since: str, changes: pl.DataFrame) -> Release:
    """The release with the changes of its events, and of those that a release of `since` would have held."""
    if (max_gt_km := release.about.max_gt_km) is not None:
        old_km = pl.col("old_gt_level").str.strip_prefix("GT").cast(pl.Float64)
        changes = changes.filter(
            pl.col("event_id").is_in(release["catalog"]["event_id"].implode()) | (old_km <= max_gt_km)
        )
    changes = schema_of("changes").conform(changes)
    changes = changes.join(
        release["catalog"].select("event_id", "simulated"), "event_id", "left", maintain_order="left"
    )
    return Release(replace(release.about, since=since), release.tables | {"changes": changes})


def unwaived_errors(findings: pl.DataFrame) -> pl.DataFrame:
    return findings.filter(pl.col("severity") == "error", ~pl.col("waived"))


def _of_events(version: Version, name: str, order: pl.DataFrame) -> pl.DataFrame:
    """A table's rows in the events' order, fetched in parts, since sorting takes several times their room."""
    parts = []
    for events in list(order.iter_slices(_EVENTS_AT_ONCE)) or [order]:
        rows = version.table(name, events["event_id"])
        rows = _preferred_first(version, rows) if name == "picks" else rows
        parts.append(
            events.join(rows, "event_id", maintain_order="left_right").select(*rows.columns, "simulated")
        )
    return pl.concat(parts)


def _preferred_first(version: Version, picks: pl.DataFrame) -> pl.DataFrame:
    """The picks in the order that the build saw them in, which decides between rival picks."""
    ranked = picks.join(version.table("reports").select("report_id", "preference"), "report_id", "left")
    order = ["preference", "time", "station", "phase", "commit_id", "source_line", "pick_id"]
    return ranked.sort(order, nulls_last=True).drop("preference")


def _stations_of(picks: pl.DataFrame, stations: pl.DataFrame) -> pl.DataFrame:
    """Every epoch of the stations that have a pick, also where one side joins the network to the code."""
    spellings = [pl.col("station"), *(pl.col("network") + glue + pl.col("station") for glue in ("", "."))]
    sensors = picks.select("network", "station").unique()
    codes = pl.concat(sensors.select(code=spelling) for spelling in spellings)["code"].drop_nulls().implode()
    return stations.filter(pl.any_horizontal(spelling.is_in(codes) for spelling in spellings))


def _findings_of(tables: dict[str, pl.DataFrame], findings: pl.DataFrame) -> pl.DataFrame:
    """Those about these events, about their stations, or about the version as a whole."""
    stations = pl.concat(tables[name]["station"].unique() for name in ("picks", "stations"))
    code = pl.col("station")
    of_station = code.is_in(stations.implode()) | code.str.split(".").list.last().is_in(stations.implode())
    of_event = pl.col("event_id").is_in(tables["catalog"]["event_id"].implode())
    return findings.filter(pl.coalesce(of_event, of_station, True))


def _products(version: Version) -> dict[str, pl.DataFrame]:
    inputs = version.inputs
    products = {inputs.model.record_type: inputs.model.rows}
    if delays := version.settings["locate.delays"]:
        products["delays"] = inputs.product("delays", delays)
    unlogged = ("retracted", "commit_id")
    return {
        name: schema_of(name).conform(rows).drop(unlogged, strict=False) for name, rows in products.items()
    }


def _without_folders(rows: pl.DataFrame) -> pl.DataFrame:
    """The sender's folders are no business of the recipient's."""
    if "source_file" not in rows.columns:
        return rows
    return rows.with_columns(pl.col("source_file").str.replace(r"^.*[/\\]", ""))
