"""From a version's tables to the arrays that an inversion starts from."""

import logging
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from kgtcat.criteria import Selection
from kgtcat.errors import KgtcatError
from kgtcat.formats.nodes import grid_model
from kgtcat.inputs import Product
from kgtcat.seismo.arrays import BoolArray, FloatArray
from kgtcat.seismo.geodesy import distance_azimuth
from kgtcat.seismo.grid import GridModel
from kgtcat.seismo.inversion.forward import Model, predict
from kgtcat.seismo.inversion.joint import Fit, restart, start_fit
from kgtcat.seismo.inversion.picks import Picks, hold_out, rms
from kgtcat.seismo.layered import LayeredModel, S
from kgtcat.steps.locator import layered_model
from kgtcat.steps.readings import Weighting, selected
from kgtcat.studies.base import Study
from kgtcat.studies.options import check_range

SURVEYED_KM = 1.0  # A blast that is logged to this level or better stays at its logged position.
LEAST_PICKS = 4
SECONDARY_S = 0.1
BLUNDER_S, BLUNDER_SCATTERS, LARGEST_DELAY_S = 2.0, 10.0, 5.0
SENSOR = ["station", "station_latitude", "station_longitude", "sensor_km"]

_EVENTS = f"""
    SELECT c.event_id, c.n_stations, c.gap_deg, c.rms_s, o.time,
        coalesce(c.origin_kind = 'blast_log' AND c.gt_km <= {SURVEYED_KM}, false) AS is_shot,
        if(is_shot, c.latitude, o.latitude) AS latitude,
        if(is_shot, c.longitude, o.longitude) AS longitude,
        coalesce(if(is_shot, c.depth_km, NULL), o.depth_km, 0) AS depth_km,
        is_shot OR coalesce(o.depth_fixed, false) AS depth_held
    FROM catalog c LEFT JOIN origins o ON o.event_id = c.event_id AND o.origin_kind = 'located'
    WHERE is_shot OR o.event_id IS NOT NULL
    ORDER BY c.event_id
"""


@dataclass(frozen=True)
class EventLimits:
    min_stations: int = 5
    max_rms_s: float = 2.0
    max_gap: float = 280.0

    def met(self) -> pl.Expr:
        well_located = pl.col("n_stations") >= self.min_stations
        well_located &= (pl.col("rms_s") <= self.max_rms_s) & (pl.col("gap_deg") <= self.max_gap)
        return pl.col("is_shot") | well_located


@dataclass(frozen=True)
class Problem:
    product: Product
    model: LayeredModel | GridModel
    events: pl.DataFrame
    readings: pl.DataFrame  # In the order of `picks`
    sensors: pl.DataFrame
    picks: Picks
    hypocentres: FloatArray
    held_out: BoolArray
    robust: bool
    n_blunders: int = 0

    def start(self, model: Model) -> Fit[Model]:
        """The events relocated in a model, without delays."""
        return start_fit(model, np.zeros(2 * self.sensors.height), self.picks, self.hypocentres, self.robust)

    def rms_held_out_s(self, start: Fit[Model]) -> float:
        """How well a model that stays as it is predicts the held-out picks."""
        return rms(
            restart(start, self.picks.only(~self.held_out)).residuals_s(self.picks.only(self.held_out))
        )

    def reference(self, station: str | None) -> int | None:
        """The sensor of this station code that has the most P picks."""
        if station is None:
            return None
        sensors = self.picks.sensor[(self.readings["station"] == station).to_numpy() & ~self.picks.is_s]
        if len(sensors) == 0:
            examples = ", ".join(self.readings.filter(~pl.col("is_s"))["station"].unique().sort()[:8])
            raise KgtcatError(
                f'station "{station}" has no P pick among these events.',
                f"Give --reference one that has: {examples}.",
            )
        return int(np.bincount(sensors).argmax())


def gather(
    study: Study,
    model: str | None,
    where: str | None,
    seed: int,
    limits: EventLimits | None = None,
    p_only: bool = False,
) -> Problem:
    """The chosen events with their usable picks, weighted as the version's locator weights them."""
    check_range("--seed", seed, 0)
    settings = study.version.settings
    product = study.finder.model(str(model)) if model else study.inputs.model
    start = grid_model(product.rows) if product.record_type == "model_nodes" else layered_model(product.rows)
    events = _choose_events(study, where, limits)
    readings = Weighting.of(settings).readings(study.version.table("picks", events["event_id"]))
    first_only = p_only or isinstance(start, GridModel)
    readings = readings.filter(
        selected(readings, Selection(phases=("P",) if p_only else ("P", "S") if first_only else ()))
    )
    places = readings.join(events, "event_id", maintain_order="left")
    ends = places.select("latitude", "longitude", "station_latitude", "station_longitude").to_numpy().T
    readings = readings.filter(distance_azimuth(*ends)[0] <= settings["locate.max_distance_km"])

    def arrange(kept: pl.DataFrame) -> Problem:
        events_left, kept, sensors, picks, hypocentres = _arrays(events, kept)
        picks = replace(picks, on_sphere=settings["locate.earth_flattening"])
        return Problem(
            product,
            start,
            events_left,
            kept,
            sensors,
            picks,
            hypocentres,
            hold_out(picks, seed),
            settings["locate.robust"],
        )

    problem = arrange(readings)
    if first_only and (late := _secondary(problem)).any():
        logging.getLogger("kgtcat").info(
            f"Left out {late.sum():,} picks of later branches: a 3-D model gives first arrivals only."
        )
        problem = arrange(problem.readings.filter(~late))
    if problem.robust and (wild := _blunders(problem)).any():
        problem = replace(arrange(problem.readings.filter(~wild)), n_blunders=int(wild.sum()))
    return problem


def _choose_events(study: Study, where: str | None, limits: EventLimits | None) -> pl.DataFrame:
    events = study.version.sql(_EVENTS)
    if events.is_empty():
        raise KgtcatError(
            f"{study.version.name} has no located event.", "Ingest picks and stations, and build again."
        )
    if where:
        events = events.filter(pl.col("event_id").is_in(study.events_where(where).implode()))
        if events.is_empty():
            raise KgtcatError("no located event meets the condition of --where.", "Try it with `kgtcat sql`.")
    if limits is None:
        return events
    kept = events.filter(limits.met())
    rule = f"{limits.min_stations} stations, an RMS within {limits.max_rms_s:g} s and a gap within {limits.max_gap:g}°"
    if kept.is_empty():
        raise KgtcatError(
            f"none of the {events.height:,} events has {rule}.",
            "Relax --min-stations, --max-rms-s or --max-gap.",
        )
    if kept.height < events.height:
        logging.getLogger("kgtcat").info(f"{kept.height:,} of {events.height:,} events have {rule}.")
    return kept


def _arrays(
    events: pl.DataFrame, readings: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame, Picks, FloatArray]:
    counts = readings.group_by("event_id").agg(pl.col("reference_time").first(), n_picks=pl.len())
    events = events.join(counts, "event_id", maintain_order="left")
    events = events.filter(pl.col("is_shot") | (pl.col("n_picks") >= LEAST_PICKS)).with_row_index("event")
    if events.is_empty():
        raise KgtcatError(
            f"no event has {LEAST_PICKS} picks that this inversion can use.",
            "Choose other events, or add picks.",
        )
    readings = readings.drop("event", "sensor", strict=False).join(
        events.select("event_id", "event"), "event_id", maintain_order="left"
    )
    sensors = readings.group_by(SENSOR).agg(pl.col("network").min()).sort(SENSOR).with_row_index("sensor")
    readings = readings.join(sensors.drop("network"), SENSOR, maintain_order="left").sort(
        "event", maintain_order=True
    )
    event, sensor, phase = (
        readings[name].cast(pl.Int64).to_numpy(writable=True) for name in ("event", "sensor", "code")
    )
    time_s, sigma_s = readings["time_s"].to_numpy(), readings["total_sigma_s"].to_numpy()
    held = events.select("is_shot", "depth_held", never=False).to_numpy()[:, [0, 0, 1, 2]]
    picks = Picks(event, sensor, phase, time_s, sigma_s, sensors.select(SENSOR[1:]).to_numpy(), held)
    origin_s = (pl.col("time") - pl.col("reference_time")).dt.total_microseconds().fill_null(0) / 1e6
    return (
        events,
        readings,
        sensors,
        picks,
        events.select("latitude", "longitude", "depth_km", origin_s).to_numpy(order="c"),
    )


def _secondary(problem: Problem) -> BoolArray:
    """Picks of a named branch, such as Pg beyond the crossover, that the layers say is not the first."""
    if isinstance(problem.model, GridModel):
        return np.zeros(len(problem.picks), bool)
    first_arrivals = replace(problem.picks, phase=problem.picks.phase & S)
    named_s, first_s = (
        predict(problem.model, picks, problem.hypocentres).time_s for picks in (problem.picks, first_arrivals)
    )
    return named_s > first_s + SECONDARY_S


def _blunders(problem: Problem) -> BoolArray:
    """Picks that are seconds away from what their event's and their station's other picks lead one to expect.

    The locator's own outliers are not taken over: a station's true delay may be why it rejected them.
    """
    picks, residual = problem.picks, pl.col("residual")
    frame = pl.DataFrame({"event": picks.event, "delay": picks.delay})
    frame = frame.with_columns(
        residual=picks.time_s - predict(problem.model, picks, problem.hypocentres).time_s
    )
    frame = frame.with_columns(residual - residual.median().over("event"))
    usual = (
        pl.when(pl.len() >= 3).then(residual.median().clip(-LARGEST_DELAY_S, LARGEST_DELAY_S)).otherwise(0.0)
    )
    size_s = frame.select((residual - usual.over("delay")).abs()).to_series().to_numpy()
    return size_s > max(BLUNDER_S, BLUNDER_SCATTERS * 1.4826 * float(np.median(size_s)))
