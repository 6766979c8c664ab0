"""Entries of blast logs onto events."""

import polars as pl

from kgtcat.inputs import Inputs
from kgtcat.steps.associate.accounts import report_readings
from kgtcat.steps.associate.fitting import implied_origin_times
from kgtcat.steps.associate.pairing import Pair, choose, overlapping, seconds, with_distance

MATCHED, OWN_EVENT, AMBIGUOUS = "matched", "an event of its own", "several events or entries fit equally well"
CLEAR_MARGIN = 0.5
"""By how much a match must fit better than its rival, in units of the tolerances."""
WELL_TIMED_S = 1.0
FEWEST_PICKS_FOR_A_WINDOW = 3
"""With the origin time free within a window, one or two picks would fit almost anything."""
_SHOT = "\0"  # Keeps an entry's id apart from an event's.


def logged_blasts(inputs: Inputs) -> pl.DataFrame:
    """The entries that hold, with their span in seconds and the commit that first logged them."""
    snapshot = inputs.snapshot("blasts")
    ages = (
        snapshot.read("blasts", snapshot.parts("blasts"))
        .group_by("shot_id")
        .agg(first_commit=pl.col("commit_id").min())
    )
    blasts = snapshot.records("blasts").join(ages, "shot_id", maintain_order="left")
    depth_km = (pl.col("depth_m").fill_null(0) - pl.col("elevation_m")) / 1000
    return blasts.with_columns(
        from_s=seconds("time"),
        to_s=seconds("time") + pl.col("time_span_s").fill_null(0),
        depth_km=depth_km,
        is_placed=pl.col("latitude").is_not_null() & pl.col("longitude").is_not_null(),
    )


def match_blasts(
    blasts: pl.DataFrame, events: pl.DataFrame, members: pl.DataFrame, inputs: Inputs, stations: pl.DataFrame
) -> pl.DataFrame:
    """The entries with `status`, and with `event_id` where they were matched."""
    slack_s, reach_km = inputs.settings["associate.merge_s"], inputs.settings["associate.blast_km"]
    entries = blasts.filter("is_placed").select(
        "shot_id", "from_s", "to_s", "latitude", "longitude", "depth_km"
    )
    pairs = with_distance(overlapping(entries, events, slack_s)).rename({"event_id_right": "event_id"})
    is_near = pl.col("is_timed_right") & (pl.col("apart_km") <= reach_km)
    misfit = pl.col("apart_s") / max(slack_s, 1e-3) + pl.col("apart_km") / max(reach_km, 1e-3)
    by_place = pairs.filter(is_near).select("shot_id", "event_id", misfit=misfit)
    is_vague = ~pl.col("is_timed_right") | (pl.col("error_km_right") > reach_km)
    is_vague |= pl.col("to_s") - pl.col("from_s") <= WELL_TIMED_S  # Then the picks are the sharper test.
    by_picks = _fitting_picks(pairs.filter(~is_near.fill_null(False), is_vague), members, inputs, stations)
    candidates = [Pair(_SHOT + shot, *rest) for shot, *rest in by_place.rows() + by_picks]
    taken: set[str] = set()
    outcomes: dict[str, tuple[str | None, str]] = {}
    for pair, rivals in choose(
        candidates, CLEAR_MARGIN, lambda pair: taken.isdisjoint(pair[:2]), lambda *_: True
    ):
        taken.update(name for tied in [pair, *rivals] for name in tied[:2])
        for tied in [pair, *rivals]:
            outcomes[tied.left.removeprefix(_SHOT)] = (None, AMBIGUOUS) if rivals else (pair.right, MATCHED)
    columns = dict.fromkeys(["shot_id", "event_id", "status"], pl.String)
    decided = pl.DataFrame([(shot, *outcome) for shot, outcome in outcomes.items()], columns, orient="row")
    otherwise = (
        pl.when(~pl.col("is_placed"))
        .then(pl.lit("no position"))
        .when(pl.col("to_s") - pl.col("from_s") <= WELL_TIMED_S)
        .then(pl.lit(OWN_EVENT))
        .otherwise(pl.lit("no event fits, and its time is not known to the second"))
    )
    joined = blasts.join(decided, "shot_id", "left", maintain_order="left")
    return joined.with_columns(status=pl.coalesce("status", otherwise))


def _fitting_picks(
    pairs: pl.DataFrame, members: pl.DataFrame, inputs: Inputs, stations: pl.DataFrame
) -> list[tuple[str, str, float]]:
    """Those pairs whose event's picks, too few to locate it well, all fit the entry."""
    pairs = pairs.join(members.filter(pl.col("n_picks") > 0).select("event_id", "report_id"), "event_id")
    if pairs.is_empty():
        return []
    picks = inputs.snapshot("picks").picks(pairs["report_id"].unique())
    readings = report_readings(inputs, picks, stations).filter(pl.col("unusable").is_null()).drop("event_id")
    entries = pairs.select(
        "shot_id", "event_id", "report_id", "from_s", "to_s", "latitude", "longitude", "depth_km"
    )
    implied = implied_origin_times(
        readings.join(entries.with_columns(pl.col("depth_km").fill_null(0)), "report_id"), inputs
    )
    origin_s = pl.col("implied_s").median().clip(pl.col("from_s").first(), pl.col("to_s").first())
    fits = implied.group_by("shot_id", "event_id").agg(
        misfit=((pl.col("implied_s") - origin_s).abs() / pl.col("tolerance_s")).max(),
        telling=((pl.col("to_s") - pl.col("from_s")).first() <= WELL_TIMED_S)
        | (pl.len() >= FEWEST_PICKS_FOR_A_WINDOW),
    )
    return fits.filter("telling", pl.col("misfit") <= 1).drop("telling").rows()
