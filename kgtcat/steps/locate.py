"""The step that locates each event from all its usable picks."""

from functools import partial

import polars as pl

from kgtcat.inputs import Inputs
from kgtcat.settings import section
from kgtcat.steps.base import Batch, Step, Tables
from kgtcat.steps.locator import LOCATED, Located, Locator


def plan(inputs: Inputs) -> list[Step]:
    run = partial(_locate, Locator.of(inputs), inputs.settings["agency"])
    reports = ("reports.events", "reports.origins") if inputs.settings["locate.blasts_at_surface"] else ()
    return [Step("locate", ("picks.picks", *reports), locator_key(inputs), run)]


def locator_key(inputs: Inputs) -> object:
    """What any location depends on, beside the picks."""
    own = section(inputs.settings, "locate")
    delays = inputs.product("delays", own["delays"]) if own["delays"] else None
    return [own, inputs.signature("model"), delays, inputs.settings["agency"]]


def batch_readings(batch: Batch, locator: Locator) -> pl.DataFrame:
    return batch.once("readings", lambda: locator.readings(batch["picks"], batch["events"], batch["origins"]))


def origins_and_arrivals(
    located: Located, suffix: str, kind: str, agency: str
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The origins of the events that were located, and every arrival with its origin's id."""
    origins = located.events.with_columns(
        origin_id=pl.when(pl.col("status") == LOCATED).then(pl.col("event_id") + f"/{suffix}"),
        origin_kind=pl.lit(kind),
        agency=pl.lit(agency),
    )
    of_arrival = origins["origin_id"].gather(located.arrivals["event_number"].rle_id())
    return origins.drop_nulls("origin_id"), located.arrivals.with_columns(of_arrival)


def _locate(locator: Locator, agency: str, batch: Batch) -> Tables:
    if batch["picks"].is_empty():
        return {}
    located = locator.locate(batch_readings(batch, locator))
    origins, arrivals = origins_and_arrivals(located, "located", "located", agency)
    return {"origins": origins, "arrivals": arrivals, "locations": located.events}
