"""A release read back: the records from which a build gives its levels again.

Each event comes as one report of the sender's, so nothing that the sender merged or kept apart is
decided anew. The sender's levels come only as claims.
"""

import json
import re
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

import polars as pl

from kgtcat import settings
from kgtcat.formats.base import Batch, Format, Reading
from kgtcat.formats.datapackage import ASK_AGAIN, PRODUCT_TABLES, Package, Release
from kgtcat.formats.source import Source

_UNUSED_WEIGHT_CODE = 9
_WEIGHTS = "locate.weight_sigmas_s"
_CARRIED = ("locate.", "associate.blast_km", "associate.merge_s")
"""The settings that a level can depend on, beside the model and criteria."""
_ALWAYS, _NEVER = datetime.min.replace(tzinfo=UTC), datetime.max.replace(tzinfo=UTC)


def _sniff(source: Source) -> bool:
    return bool(re.match(rb'\s*\{\s*"kgtcat"\s*:', source.head))


def _read(reading: Reading) -> Iterator[Batch]:
    release = Package.read(reading.source.path).load()
    events = release["catalog"]
    agencies = events.filter(~pl.col("simulated"))["agency"].unique().drop_nulls()
    sender = agencies[0] if len(agencies) == 1 else release.about.agency
    reports = events.select(
        "event_id",
        source_id="event_id",
        block=pl.int_range(pl.len()),
        sender=pl.when("simulated").then(pl.lit("SIMULATED")).otherwise(pl.lit(sender)),
    )
    of_events = {
        "origins": _origins(release),
        "magnitudes": _magnitudes(release),
        "picks": _picks(release, reading),
    }
    batch = {name: rows.join(reports, "event_id", maintain_order="left") for name, rows in of_events.items()}
    batch = {name: rows.with_columns(agency="sender") for name, rows in batch.items()}
    # The picks of a logged blast that nobody reported attach to it again as they did before.
    reported = pl.col("report_id").is_not_null().any().over("event_id")
    batch["picks"] = batch["picks"].with_columns(pl.when(reported).then(pl.col("source_id", "block")))
    batch["stations"] = _without_overruled_periods(release["stations"])
    batch["blasts"] = release["blasts"].with_columns(source_id="shot_id")
    reading.note(f"{release.about.title}; its tables match their hashes, and its levels are kept as claims")
    if reading.options.kind is None:
        batch |= {name: release[name] for name in ("criteria", *PRODUCT_TABLES)} | {
            "settings": _settings(release, reading)
        }
        reading.note("its model, criteria and settings now apply wherever kgtcat.toml and flags set none")
    yield {
        name: rows.drop("source_file", "source_line", "report_id", strict=False)
        for name, rows in batch.items()
    }


def _settings(release: Release, reading: Reading) -> pl.DataFrame:
    """Checked now, since a bad one in the log would stop every later build."""
    stated = release.about.settings
    given = {key: value for key, value in stated.items() if key.startswith(_CARRIED) and value is not None}
    given = settings.checked(given | {key: stated[key] for key in ("model", "criteria")}, reading.source.name)
    for name in (given["model"], *given["criteria"]):
        if re.search(r"[/\\]", name):
            raise reading.error(f'it names "{name}", which a build would take for a file.', ASK_AGAIN)
    return pl.DataFrame({"key": list(given), "value": [json.dumps(value) for value in given.values()]})


def _origins(release: Release) -> pl.DataFrame:
    """The bulletins' origins; and the sender's solution, where it cannot change how an event is graded."""
    events = release["catalog"].select(
        "event_id", "event_type", "gt_level", "gt_origin_id", prime="origin_id"
    )
    origins = release["origins"].join(events, "event_id", suffix="_of_event", maintain_order="left")
    kind = pl.col("origin_kind")
    is_bulletin = kind == "bulletin"
    has_epicentre = (is_bulletin & pl.col("latitude").is_not_null()).any().over("event_id")
    # As a bulletin's only epicentre it would be matched to blasts, and graded by criteria that ask for one.
    grades_bulletins = release["criteria"]["selection"].str.ends_with("bulletin").any()
    is_harmless = has_epicentre | ~((kind == "blast_log").any().over("event_id") | grades_bulletins)
    is_solution = kind.is_in(["located", "graded"]) & (pl.col("origin_id") == pl.col("prime"))
    is_vouched = pl.col("origin_id") == pl.col("gt_origin_id")
    return origins.filter(is_bulletin | (is_solution & is_harmless)).with_columns(
        pl.col("preferred").fill_null(False),
        author=pl.coalesce("author", "agency"),
        event_type="event_type_of_event",
        claimed_gt_level=pl.coalesce(pl.when(is_vouched).then("gt_level"), "claimed_gt_level"),
    )


def _magnitudes(release: Release) -> pl.DataFrame:
    """Those that no origin carries."""
    key = ["event_id", "magnitude", "magnitude_type"]
    carried = release["origins"].filter(pl.col("origin_kind") == "bulletin")
    others = release["magnitudes"].join(carried, key, "anti", nulls_equal=True, maintain_order="left")
    return others.with_columns(author="agency")


def _picks(release: Release, reading: Reading) -> pl.DataFrame:
    """The picks, with what depended on their agency made explicit, since they are now all the sender's."""
    picks, stated = release["picks"], release.about.settings
    by_agency = {
        key.removeprefix(f"{_WEIGHTS}."): stated[key] for key in stated if key.startswith(f"{_WEIGHTS}.")
    }
    if by_agency:
        sigmas = pl.col("agency").replace_strict(by_agency, default=stated[_WEIGHTS])
        coded = sigmas.list.get(pl.col("weight_code"), null_on_oob=True)
        picks = picks.with_columns(sigma_s=pl.coalesce(pl.col("sigma_s").replace(0, None), coded))
    if picks["agency"].n_unique() == 1:
        return picks
    # An event's rows are in the order of preference of its reports.
    graded = pl.col("pick_id").is_in(release["graded_arrivals"]["pick_id"].implode())
    used = graded | pl.col("pick_id").is_in(release["arrivals"].filter("used")["pick_id"].implode())
    sensor = ["event_id", "station_latitude", "station_longitude", "sensor_depth_m", "station", "wave"]
    picks = picks.with_row_index("row").with_columns(wave=pl.col("phase").str.head(1).str.to_uppercase())
    picks = picks.with_columns(rank=pl.col("row").min().over("event_id", "report_id"))
    outranked = (~graded & (pl.col("rank") > pl.when(used).then("rank").min().over(sensor))).fill_null(False)
    if count := picks.select(outranked.sum()).item():
        reading.note(f"{count} picks that a preferred agency's pick stood for get weight code 9")
    return picks.with_columns(
        weight_code=pl.when(outranked).then(_UNUSED_WEIGHT_CODE).otherwise("weight_code")
    )


def _without_overruled_periods(stations: pl.DataFrame) -> pl.DataFrame:
    """A later file's epoch overrules an earlier one's. Now that they come in one file, cut the earlier."""
    key = ["network", "station", "location"]
    stations = stations.with_columns(file=pl.struct("commit_id", "source_file").rle_id())
    contested = pl.col("file").n_unique().over(key) > 1
    rows = []
    for _, epochs in stations.filter(contested).group_by(key, maintain_order=True):
        for epoch in epochs.to_dicts():
            pieces = [epoch]
            for start, end in epochs.filter(pl.col("file") > epoch["file"]).select("start", "end").rows():
                pieces = [rest for piece in pieces for rest in _outside(piece, start, end)]
            rows += pieces
    return pl.concat([stations.filter(~contested), pl.DataFrame(rows, stations.schema)])


def _outside(epoch: dict[str, Any], start: datetime | None, end: datetime | None) -> Iterator[dict[str, Any]]:
    own_start, own_end = epoch["start"] or _ALWAYS, epoch["end"] or _NEVER
    if start and own_start < start:
        yield epoch | {"end": min(start, own_end)}
    if end and end < own_end:
        yield epoch | {"start": max(end, own_start)}


FORMATS = (
    Format("release", ("picks", "bulletin", "stations", "blasts", "model", "criteria"), _sniff, _read),
)
