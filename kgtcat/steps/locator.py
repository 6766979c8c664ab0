"""The locator that a version's settings describe, working on tables."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from kgtcat.criteria import Selection
from kgtcat.formats.nodes import grid_model
from kgtcat.inputs import Inputs
from kgtcat.seismo import location
from kgtcat.seismo.arrays import FloatArray, IntArray
from kgtcat.seismo.geometry import Geometry, measure_geometry
from kgtcat.seismo.grid import GridModel
from kgtcat.seismo.layered import LayeredModel
from kgtcat.seismo.uncertainty import error_figures, hypo71_quality, hypoellipse_quality
from kgtcat.settings import section
from kgtcat.steps.delays import pick_delays
from kgtcat.steps.readings import Weighting, event_offsets, first_arrivals

VP_OVER_VS = 1.73
LOCATED = "located"
LOCATOR_COLUMNS = (
    "event_number", "event_id", "pick_id", "report_id", "method", "network", "station", "phase", "unusable",
    "station_latitude", "station_longitude", "sensor_km", "code", "is_s",
    "reference_time", "time_s", "total_sigma_s", "held_depth_km",
)  # fmt: skip
"""The columns of the readings that `Locator.locate` looks at."""
_BLAST_WORDS = r"explosion|blast|road cut"  # In QuakeML's event types
_SOLVED = ("latitude", "longitude", "depth_km", "time_s", "rms_s", "depth_pinned", "on_edge", "multimodal")


def layered_model(layers: pl.DataFrame) -> LayeredModel:
    """The model in rows of the record type `models`."""
    vs_km_s = layers["vs_km_s"].fill_null(layers["vp_km_s"] / VP_OVER_VS)
    moho = layers.slice(1).filter("is_moho")["top_km"]
    arrays = (layers["top_km"].to_numpy(), layers["vp_km_s"].to_numpy(), vs_km_s.to_numpy())
    return LayeredModel(*arrays, moho[0] if len(moho) else None)


def reading_arrays(readings: pl.DataFrame) -> location.Readings:
    """The rows of `Weighting.readings` as the locator's arrays."""
    names = ("station_latitude", "station_longitude", "sensor_km", "code", "time_s", "total_sigma_s")
    columns: list[Any] = [readings[name].to_numpy() for name in names]
    return location.Readings(event_offsets(readings), *columns)


def geometry_figures(geometry: Geometry) -> pl.DataFrame:
    names = ("n_picks", "n_stations", "gap_deg", "secondary_gap_deg", "network_metric", "cpq", "nearest_km")
    return pl.DataFrame({name: getattr(geometry, name) for name in names}).fill_nan(None)


@dataclass(frozen=True)
class Located:
    events: pl.DataFrame
    """One row per event, with `status` and the columns of `origins`."""
    arrivals: pl.DataFrame
    """One row per reading, with the columns of `arrivals` but for `origin_id`."""
    geometry: Geometry


@dataclass(frozen=True)
class Locator:
    model: location.Model
    options: location.LocatorOptions
    weighting: Weighting
    delays: pl.DataFrame
    blasts_at_surface: bool

    @classmethod
    def of(cls, inputs: Inputs) -> "Locator":
        own = section(inputs.settings, "locate")
        model: location.Model
        if inputs.model.record_type == "model_nodes":
            model = grid_model(inputs.model.rows)
        else:
            layers = layered_model(inputs.model.rows)
            model = layers.flattened() if own["earth_flattening"] else layers
        names = ("method", "robust", "fixed_depth_km", "max_distance_km", "max_nodes")
        return cls(
            model,
            location.LocatorOptions(**{name: own[name] for name in names}),
            Weighting.of(inputs.settings),
            inputs.product("delays", own["delays"]) if own["delays"] else pl.DataFrame(),
            own["blasts_at_surface"],
        )

    def readings(self, picks: pl.DataFrame, events: pl.DataFrame, origins: pl.DataFrame) -> pl.DataFrame:
        """`Weighting.readings`, with blasts held at the surface if the settings ask for it.

        The surface is where the blast log says, else at the height of the first station to record the blast.
        """
        readings = self.weighting.readings(picks)
        if not self.blasts_at_surface:
            return readings
        blasts = events.filter(
            pl.col("shot_id").is_not_null() | pl.col("event_type").str.contains(_BLAST_WORDS)
        )
        logged = origins.filter(pl.col("origin_kind") == "blast_log").select("event_id", "depth_km")
        first = (
            readings.filter(pl.col("unusable").is_null())
            .sort("time_s", "station")
            .unique("event_id", keep="first")
        )
        depth_km = (
            pl.coalesce("depth_km", -pl.col("station_elevation_m") / 1000, 0.0) * self.weighting.elevations
        )
        held = first.join(blasts, "event_id", "semi").join(logged, "event_id", "left")
        held = held.select("event_id", held_depth_km=depth_km)
        return readings.drop("held_depth_km").join(held, "event_id", "left", maintain_order="left")

    def within(self, selection: Selection) -> "Locator":
        """This locator, keeping to the selection's distances."""
        farthest_km = min(self.options.max_distance_km, selection.max_distance_km or np.inf)
        nearest_km = selection.min_distance_km or 0.0
        options = replace(self.options, min_distance_km=nearest_km, max_distance_km=farthest_km)
        return replace(self, options=options)

    def locate(self, readings: pl.DataFrame, use: pl.Series | None = None) -> Located:
        """Locate each event of `Weighting.readings`, from its usable readings or from those marked."""
        readings, arrays, delay_s = self._prepared(readings, use)
        firsts = _firsts(readings, arrays.offsets)
        held_km = self._held_depths_km(firsts)
        solutions = location.locate(arrays, self.model, self.options, held_km)
        rays = solutions.distance_km, solutions.azimuth_deg
        geometry = measure_geometry(arrays.offsets, *rays, solutions.used, readings["is_s"].to_numpy())
        events = _events(firsts, solutions, geometry).with_columns(
            method=pl.lit(self.options.method), depth_fixed=~np.isnan(held_km)
        )
        events = events.with_columns(sez_km=pl.when(~pl.col("depth_fixed")).then("sez_km"))
        return Located(events, _arrivals(readings, solutions, delay_s), geometry)

    def scatter(self, readings: pl.DataFrame) -> FloatArray:
        """Rows of latitude, longitude and depth, drawn from the probability of one event's hypocentre."""
        readings, arrays, _ = self._prepared(readings, None)
        held_km = self._held_depths_km(_firsts(readings, arrays.offsets))
        return location.scatter_samples(arrays, self.model, self.options, held_km)

    def _held_depths_km(self, firsts: pl.DataFrame) -> FloatArray:
        return firsts["held_depth_km"].fill_null(pl.lit(self.options.fixed_depth_km)).to_numpy()

    def _prepared(
        self, readings: pl.DataFrame, use: pl.Series | None
    ) -> tuple[pl.DataFrame, location.Readings, FloatArray]:
        """The readings, the locator's arrays for them, and the delays taken off their times."""
        use = readings["unusable"].is_null() if use is None else use
        if isinstance(self.model, GridModel):
            later = use & ~first_arrivals(readings, use)
            reason = pl.when(later).then(pl.lit("a 3-D model gives first arrivals only"))
            readings = readings.with_columns(
                unusable=pl.coalesce("unusable", reason), code=pl.when(later).then(-1).otherwise("code")
            )
        arrays = reading_arrays(readings)
        arrays = replace(arrays, sigma_s=np.where(use.to_numpy(), arrays.sigma_s, np.inf))
        if self.delays.is_empty():
            return readings, arrays, np.zeros(readings.height)
        # Whether a delay applies depends on where the event is.
        held_km = self._held_depths_km(_firsts(readings, arrays.offsets))
        rough = location.locate(arrays, self.model, replace(self.options, method="geiger"), held_km)
        latitude, longitude = np.repeat([rough.latitude, rough.longitude], np.diff(arrays.offsets), axis=1)
        delay_s = pick_delays(
            self.delays, readings.with_columns(latitude=latitude, longitude=longitude).fill_nan(None)
        )
        return readings, replace(arrays, time_s=arrays.time_s - delay_s), delay_s


def _firsts(readings: pl.DataFrame, offsets: IntArray) -> pl.DataFrame:
    """What each event's rows have in common."""
    return readings.select("event_id", "reference_time", "held_depth_km")[offsets[:-1]]


def _events(firsts: pl.DataFrame, solutions: location.Solutions, geometry: Geometry) -> pl.DataFrame:
    errors = error_figures(solutions.covariance_km2)
    columns = {name: getattr(solutions, name) for name in _SOLVED} | errors._asdict()
    for row, column in zip(*np.triu_indices(3), strict=True):
        columns[f"cov_{'xyz'[row]}{'xyz'[column]}_km2"] = solutions.covariance_km2[:, row, column]
    expected = ("expected_latitude", "expected_longitude", "expected_depth_km")
    columns |= dict(zip(expected, solutions.expectation.T, strict=True))
    erh_km = np.hypot(errors.seh_km, errors.seh_minor_km)
    spread = geometry.n_picks, geometry.gap_deg, geometry.nearest_km
    letters = hypo71_quality(solutions.rms_s, erh_km, errors.sez_km, *spread, solutions.depth_km)
    qualities = {"hypo71_quality": letters.q, "hypo71_qs": letters.qs, "hypo71_qd": letters.qd}
    qualities["quality"] = hypoellipse_quality(errors.seh_km, errors.sez_km)
    columns |= {name: pl.Series(values.tolist(), dtype=pl.String) for name, values in qualities.items()}
    frame = pl.DataFrame(columns).fill_nan(None).hstack(geometry_figures(geometry))
    return frame.hstack(firsts.select("event_id", "reference_time")).with_columns(
        time=pl.col("reference_time")
        + pl.duration(microseconds=(pl.col("time_s") * 1e6).round().cast(pl.Int64)),
        status=pl.Series(location.STATUS_TEXT).gather(solutions.status),
    )


def _arrivals(readings: pl.DataFrame, solutions: location.Solutions, delay_s: FloatArray) -> pl.DataFrame:
    names = ("distance_km", "azimuth_deg", "takeoff_deg", "residual_s", "weight", "used")
    reasons = pl.Series([text or None for text in location.REASON_TEXT]).gather(solutions.reason)
    return readings.select(
        "event_number",
        "event_id",
        "pick_id",
        "network",
        "station",
        "phase",
        sigma_s="total_sigma_s",
        delay_s=delay_s,
        reason=pl.coalesce("unusable", reasons) if readings["unusable"].count() else reasons,
        **{name: getattr(solutions, name) for name in names},
    )
