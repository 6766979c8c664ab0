"""The association as a whole: from the log's reports and blasts to events with stable ids."""

from dataclasses import dataclass

import polars as pl

from kgtcat.inputs import Inputs
from kgtcat.steps.associate.accounts import accounts, with_own_locations
from kgtcat.steps.associate.blasts import (
    AMBIGUOUS,
    MATCHED,
    OWN_EVENT,
    WELL_TIMED_S,
    logged_blasts,
    match_blasts,
)
from kgtcat.steps.associate.fitting import SLOWEST_KM_S, attach_loose_picks
from kgtcat.steps.associate.merging import close_in_time, merge_reports
from kgtcat.steps.associate.pairing import overlapping, seconds

_ORIGIN = ["event_id", "from_s", "to_s", "latitude", "longitude", "depth_km", "is_timed", "error_km"]


@dataclass(frozen=True)
class Association:
    reports: pl.DataFrame
    """With `event_id` and `preference`: events in the log's order, each one's reports by preference."""
    origins: pl.DataFrame
    """The records that hold."""
    stations: pl.DataFrame
    blasts: pl.DataFrame
    """With `event_id` and `status`."""
    loose_picks: pl.DataFrame
    """With `event_id`, which is NULL where no origin fits."""
    aliases: pl.DataFrame
    remarks: pl.DataFrame

    @property
    def event_ids(self) -> pl.Series:
        return pl.concat([self.reports["event_id"], self.blasts["event_id"].drop_nulls()]).unique(
            maintain_order=True
        )


def associate(inputs: Inputs) -> Association:
    origins, stations = inputs.records("origins"), inputs.records("stations")
    blasts, loose = logged_blasts(inputs), inputs.snapshot("picks").loose_picks()
    reports = accounts(inputs, origins)
    reports = with_own_locations(reports, _with_neighbours(reports, blasts, loose, inputs), inputs, stations)
    merger = merge_reports(reports, inputs.records("links"), inputs.settings)
    reports = _grouped(reports, merger.groups, inputs)
    events = reports.sort(
        ~pl.col("is_timed"), pl.col("latitude").is_null(), "preference", maintain_order=True
    )
    events = events.unique("event_id", keep="first").sort("event_age").select(_ORIGIN)
    blasts = _named_for_events(match_blasts(blasts, events, reports, inputs, stations), reports)
    survivors = dict(blasts.drop_nulls("retires").select("retires", "event_id").rows())
    reports, events = (
        frame.with_columns(pl.col("event_id").replace(survivors)) for frame in (reports, events)
    )
    shots = blasts.drop_nulls("event_id").filter(pl.col("to_s") - pl.col("from_s") <= WELL_TIMED_S)
    shots = shots.with_columns(
        pl.col("depth_km").fill_null(0), is_timed=True, error_km=pl.lit(None, pl.Float64)
    )
    known = pl.concat([shots.select(_ORIGIN), events]).unique("event_id", keep="first", maintain_order=True)
    loose = attach_loose_picks(loose, known, inputs, stations)
    aliases = pl.concat(
        [reports.select("event_id", alias="report_id"), blasts.select("event_id", alias="own_id")]
    )
    aliases = aliases.filter(pl.col("alias") != pl.col("event_id"))
    remarks = _remarks(inputs.records("remarks"), merger.doubts, reports, blasts)
    return Association(reports, origins, stations, blasts, loose, aliases, remarks)


def _with_neighbours(
    reports: pl.DataFrame, blasts: pl.DataFrame, loose: pl.DataFrame, inputs: Inputs
) -> pl.Series:
    """The reports whose place matters here, since something else happened at about their time."""
    longest_s = inputs.settings["locate.max_distance_km"] / SLOWEST_KM_S
    others = [
        blasts.select("from_s", "to_s"),
        loose.select(from_s=seconds("time") - longest_s, to_s=seconds("time")),
    ]
    spans = reports.select("report_id", "from_s", "to_s")
    beside = [
        overlapping(other, spans, inputs.settings["associate.merge_s"])["report_id_right"] for other in others
    ]
    pairs = close_in_time(reports, inputs.settings)
    return pl.concat([pairs["report_id"], pairs["report_id_right"], *beside]).unique()


def _grouped(reports: pl.DataFrame, groups: dict[str, list[str]], inputs: Inputs) -> pl.DataFrame:
    """The reports with their event's id, which is its oldest report's, and their order of preference."""
    leaders = {report: min(members) for report, members in groups.items()}
    preferred = list(dict.fromkeys([*inputs.settings["associate.prefer"], inputs.settings["agency"]]))
    rank = pl.col("agency").replace_strict(preferred, range(len(preferred)), default=len(preferred))
    reports = reports.with_columns(group=pl.col("report_id").replace(leaders))
    oldest = reports.unique("group", keep="first").select(
        "group", event_id="report_id", event_age="age", event_commit="commit_id"
    )
    ordered = reports.join(oldest, "group").sort("event_age", rank, "age").with_row_index("place")
    return ordered.with_columns(preference=pl.col("place") - pl.col("place").min().over("event_age") + 1)


def _named_for_events(blasts: pl.DataFrame, reports: pl.DataFrame) -> pl.DataFrame:
    """Entries that are events take their own id, and keep it where a later report joins them."""
    matched = reports.unique("event_id").select("event_id", "event_commit")
    blasts = blasts.join(matched, "event_id", "left", maintain_order="left")
    holder = blasts["shot_id"].replace_strict(reports["report_id"], reports["event_id"], default=None)
    is_free = holder.is_null() | (holder == blasts["event_id"]).fill_null(False)
    stands_alone = pl.col("to_s") - pl.col("from_s") <= WELL_TIMED_S
    own_id = pl.when(is_free).then("shot_id").otherwise("blast:" + pl.col("shot_id"))
    blasts = blasts.with_columns(
        own_id=pl.when(
            stands_alone & holder.ne_missing(blasts["event_id"]) | (pl.col("status") == OWN_EVENT)
        ).then(own_id)
    )
    is_older = (pl.col("status") == MATCHED) & (pl.col("first_commit") < pl.col("event_commit"))
    keeps_id = pl.col("own_id").is_not_null() & (is_older | (pl.col("status") == OWN_EVENT))
    return blasts.with_columns(
        retires=pl.when(keeps_id).then("event_id"),
        event_id=pl.when(keeps_id).then("own_id").otherwise("event_id"),
    )


def _remarks(
    logged: pl.DataFrame, doubts: list[tuple[str, str, str]], reports: pl.DataFrame, blasts: pl.DataFrame
) -> pl.DataFrame:
    raised = pl.DataFrame(
        doubts, dict.fromkeys(["check_name", "report_id", "message"], pl.String), orient="row"
    )
    of_reports = pl.concat([logged, raised], how="diagonal").join(
        reports.select("report_id", "event_id"), "report_id", "left", maintain_order="left"
    )
    of_reports = of_reports.filter(pl.col("report_id").is_null() | pl.col("event_id").is_not_null())
    of_blasts = blasts.filter(pl.col("status") == AMBIGUOUS).with_columns(
        check_name=pl.lit("doubtful_blast"),
        message=pl.format(
            "The blast {} was not matched: {}. Narrow its time with `kgtcat correct blast`.",
            "shot_id",
            "status",
        ),
    )
    columns = ["check_name", "event_id", "message", "source_file", "source_line"]
    return pl.concat([of_reports.select(columns), of_blasts.select(columns)])
