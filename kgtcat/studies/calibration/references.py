"""The events whose position is taken as known, and the picks of theirs that criteria would select."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from kgtcat.criteria import Selection
from kgtcat.errors import KgtcatError
from kgtcat.seismo.calibration.resampling import KnownEvents
from kgtcat.seismo.calibration.subsets import FEWEST_STATIONS, group_into_sites
from kgtcat.seismo.geodesy import distance_azimuth
from kgtcat.seismo.geometry import SAME_SITE_KM
from kgtcat.steps.delays import pick_delays
from kgtcat.steps.locator import Locator, reading_arrays
from kgtcat.steps.readings import selected
from kgtcat.studies.base import Study

SITE_KM = 1.0
MOST_EVENTS = 2000
WELL_RECORDED = "n_stations >= 10 AND gap_deg <= 180"
_STATION_PLACE = ["station_latitude", "station_longitude"]
_QUERIES = {
    "blasts": "SELECT event_id, b.latitude, b.longitude, magnitude, coalesce(b.gt_km, 1) AS gt_km "
    "FROM blasts b JOIN catalog USING (event_id) WHERE first_pick_time IS NOT NULL ORDER BY ALL",
    "full": "SELECT event_id, o.latitude, o.longitude, c.magnitude, 0 AS gt_km FROM (FROM origins "
    f"WHERE origin_kind = 'located' AND {WELL_RECORDED}) o JOIN catalog c USING (event_id) ORDER BY ALL",
}
_NONE_FOUND = {
    "blasts": (
        "no entry of a blast log is matched to an event with picks.",
        "Ingest a blast log and its picks and build (`blasts.status` says why an entry is unmatched), "
        "or use --reference full.",
    ),
    "full": (
        f"no located event is well recorded ({WELL_RECORDED}).",
        "Ingest such events and build, or use --reference blasts.",
    ),
}


@dataclass(frozen=True)
class References:
    events: pl.DataFrame
    """`event_id`, the true `latitude` and `longitude`, `magnitude`, `site` and `n_stations`."""
    readings: pl.DataFrame
    """In the order of `known`, with `member`, the station's number within its event."""
    known: KnownEvents


def evenly_thinned(events: pl.DataFrame) -> pl.DataFrame:
    """At most MOST_EVENTS rows, spread over all of them."""
    return events[np.linspace(0, events.height - 1, min(events.height, MOST_EVENTS)).astype(int)]


def with_sites(events: pl.DataFrame) -> pl.DataFrame:
    latitude, longitude = events["latitude"].to_numpy(), events["longitude"].to_numpy()
    return events.with_columns(site=group_into_sites(latitude, longitude, SITE_KM))


def known_positions(
    study: Study, reference: str, target_km: float, where: str | None
) -> tuple[pl.DataFrame, list[str]]:
    """The reference events, and what the user should know about them."""
    if reference not in _QUERIES:
        raise KgtcatError(f'--reference cannot be "{reference}".', "Give blasts or full.")
    events = study.version.sql(_QUERIES[reference])
    if events.is_empty():
        raise KgtcatError(*_NONE_FOUND[reference])
    if where is not None:
        events = events.filter(pl.col("event_id").is_in(study.events_where(where).implode()))
        if events.is_empty():
            raise KgtcatError("no reference event meets --where.", "Loosen the condition.")
    sure = events.filter(pl.col("gt_km") <= target_km)
    if sure.is_empty():
        cause = f"no logged blast is known to within the target of {target_km:g} km."
        raise KgtcatError(cause, "Raise --target-km, or state the log's gt_km (it is 1 where not given).")
    cautions = []
    if reference == "full":
        cautions.append(
            "The truth here is each event's own full solution. That hides the error of the velocity model, "
            "which the subsets share with it, and so flatters the result."
        )
    if n_vague := events.height - sure.height:
        cautions.append(f"Blasts whose own gt_km is above the target were left out: {n_vague:,}.")
    if sure.height > MOST_EVENTS:
        cautions.append(f"{MOST_EVENTS:,} of the {sure.height:,} reference events were used.")
    return evenly_thinned(sure), cautions


def select_references(
    study: Study, events: pl.DataFrame, locator: Locator, selection: Selection
) -> References:
    """The events that have enough stations under the selection, with their delays removed."""
    readings = locator.weighting.readings(study.version.table("picks", events["event_id"]))
    readings = readings.filter(selected(readings, selection)).join(events, "event_id", maintain_order="left")
    distance_km, _ = distance_azimuth(*readings.select("latitude", "longitude", *_STATION_PLACE).to_numpy().T)
    options = locator.within(selection).options
    readings = readings.with_columns(distance_km=distance_km).filter(
        pl.col("distance_km").is_between(options.min_distance_km, options.max_distance_km)
    )
    places = readings.select(_STATION_PLACE).unique().sort(_STATION_PLACE)
    latitude, longitude = places.to_numpy().T
    places = places.with_columns(place=group_into_sites(latitude, longitude, SAME_SITE_KM))
    readings = (
        readings.join(places, _STATION_PLACE, maintain_order="left")
        .with_columns(member=pl.col("place").rank("dense").over("event_id").cast(pl.Int64) - 1)
        .filter(pl.col("member").max().over("event_id") + 1 >= FEWEST_STATIONS)
        .sort("event_id", "member", maintain_order=True)
    )
    if readings.is_empty():
        cause = (
            f"no reference event has usable picks ({selection.label}) at {FEWEST_STATIONS} stations or more."
        )
        raise KgtcatError(
            cause, "See `arrivals.reason` for picks that cannot be used, or select more widely."
        )
    arrays = reading_arrays(readings)
    arrays = replace(arrays, time_s=arrays.time_s - pick_delays(locator.delays, readings))
    kept = readings[arrays.offsets[:-1]].select("event_id", "latitude", "longitude", "magnitude")
    known = KnownEvents(arrays, readings["member"].to_numpy(), *kept["latitude", "longitude"].to_numpy().T)
    return References(with_sites(kept).with_columns(n_stations=known.n_stations), readings, known)


def narrowed_to(selection: Selection, references: References) -> Selection:
    """The selection, reaching no farther and to no worse picks than the evidence does."""
    farthest_km, worst_code = references.readings.select(pl.max("distance_km", "grade_code")).row(0)
    reach_km = min(10.0 * np.ceil(1.05 * farthest_km / 10.0), selection.max_distance_km or np.inf)
    return replace(selection, max_distance_km=float(reach_km), max_weight_code=int(worst_code))
