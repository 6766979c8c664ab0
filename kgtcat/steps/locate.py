"""The step that locates each event from all its usable picks."""

from functools import partial

import polars as pl

from kgtcat.inputs import Inputs
from kgtcat.settings import section
from kgtcat.steps.base import Batch, Step, Tables
from kgtcat.steps.locator import LOCATED, Located, Locator


def plan(inputs: Inputs) -> list[Step]:
    run = partial(_locate, Locator.of(inputs), inputs.settings["agency"])
    return [Step("locate", ("picks.picks",), locator_key(inputs), run)]


def locator_key(inputs: Inputs) -> object:
    """What any location depends on, beside the picks."""
    own = section(inputs.settings, "locate")
    delays = inputs.product("delays", own["delays"]) if own["delays"] else None
    return [own, inputs.signature("model"), delays, inputs.settings["agency"]]


def batch_readings(batch: Batch, locator: Locator) -> pl.DataFrame:
    return batch.once("readings", lambda: locator.weighting.readings(batch["picks"]))


def origins_and_arrivals(
    located: Located, suffix: str, kind: str, agency: str
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The origins of the events that were located, and every arrival with its origin's id."""
    origins = located.events.filter(pl.col("status") == LOCATED).with_columns(
        origin_id=pl.col("event_id") + f"/{suffix}", origin_kind=pl.lit(kind), agency=pl.lit(agency)
    )
    ids = origins.select("event_id", "origin_id")
    return origins, located.arrivals.join(ids, "event_id", "left", maintain_order="left")


def _locate(locator: Locator, agency: str, batch: Batch) -> Tables:
    if batch["picks"].is_empty():
        return {}
    located = locator.locate(batch_readings(batch, locator))
    origins, arrivals = origins_and_arrivals(located, "located", "located", agency)
    return {"origins": origins, "arrivals": arrivals, "locations": located.events}
