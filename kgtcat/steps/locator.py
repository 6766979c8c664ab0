"""The locator that a version's settings describe, working on tables."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from kgtcat.criteria import Selection
from kgtcat.inputs import Inputs
from kgtcat.seismo import location
from kgtcat.seismo.arrays import FloatArray, IntArray
from kgtcat.seismo.geometry import Geometry, measure_geometry
from kgtcat.seismo.layered import LayeredModel
from kgtcat.seismo.uncertainty import error_figures, hypo71_quality, hypoellipse_quality
from kgtcat.settings import section
from kgtcat.steps.delays import pick_delays
from kgtcat.steps.readings import Weighting

VP_OVER_VS = 1.73
LOCATED = "located"


def layered_model(layers: pl.DataFrame) -> LayeredModel:
    """The model in rows of the record type `models`."""
    vs_km_s = layers["vs_km_s"].fill_null(layers["vp_km_s"] / VP_OVER_VS)
    moho = layers.slice(1).filter("is_moho")["top_km"]
    arrays = (layers["top_km"].to_numpy(), layers["vp_km_s"].to_numpy(), vs_km_s.to_numpy())
    return LayeredModel(*arrays, moho[0] if len(moho) else None)


def event_offsets(readings: pl.DataFrame) -> IntArray:
    """Where each event's rows start, and where the last one's end."""
    counts = readings["event_id"].rle().struct.field("len").to_numpy()
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])


def geometry_figures(geometry: Geometry) -> pl.DataFrame:
    names = ("n_picks", "n_stations", "gap_deg", "secondary_gap_deg", "network_metric", "cpq", "nearest_km")
    return pl.DataFrame({name: getattr(geometry, name) for name in names})


@dataclass(frozen=True)
class Located:
    events: pl.DataFrame
    """One row per event, with `status` and the columns of `origins`."""
    arrivals: pl.DataFrame
    """One row per reading, with the columns of `arrivals` but for `origin_id`."""
    geometry: Geometry


@dataclass(frozen=True)
class Locator:
    model: LayeredModel
    options: location.LocatorOptions
    weighting: Weighting
    delays: pl.DataFrame

    @classmethod
    def of(cls, inputs: Inputs) -> "Locator":
        own = section(inputs.settings, "locate")
        model = layered_model(inputs.model.rows)
        names = ("method", "robust", "fixed_depth_km", "max_distance_km", "max_nodes")
        return cls(
            model.flattened() if own["earth_flattening"] else model,
            location.LocatorOptions(**{name: own[name] for name in names}),
            Weighting.of(inputs.settings),
            inputs.product("delays", own["delays"]) if own["delays"] else pl.DataFrame(),
        )

    def within(self, selection: Selection) -> "Locator":
        """This locator, keeping to the selection's distances."""
        farthest_km = min(self.options.max_distance_km, selection.max_distance_km or np.inf)
        limits = {"min_distance_km": selection.min_distance_km or 0.0, "max_distance_km": farthest_km}
        return replace(self, options=replace(self.options, **limits))

    def locate(
        self, readings: pl.DataFrame, use: pl.Series | None = None, starts: FloatArray | None = None
    ) -> Located:
        """Locate each event of `Weighting.readings`, from its usable readings or from those marked."""
        use = readings["unusable"].is_null() if use is None else use
        offsets = event_offsets(readings)
        arrays = location.Readings(
            offsets,
            readings["station_latitude"].to_numpy(),
            readings["station_longitude"].to_numpy(),
            readings["sensor_km"].to_numpy(),
            readings["code"].to_numpy(),
            readings["time_s"].to_numpy(),
            np.where(use.to_numpy(), readings["total_sigma_s"].to_numpy(), np.inf),
        )
        solutions = location.locate(arrays, self.model, self.options, starts)
        delay_s = np.zeros(readings.height)
        if self.delays.height:
            # Whether a delay applies depends on where the event is.
            place = {
                name: np.repeat(getattr(solutions, name), np.diff(offsets))
                for name in ("latitude", "longitude")
            }
            delay_s = pick_delays(self.delays, readings.with_columns(**place).fill_nan(None))
            corrected = replace(arrays, time_s=arrays.time_s - delay_s)
            solutions = location.locate(corrected, self.model, self.options, starts)
        geometry = measure_geometry(
            offsets, solutions.distance_km, solutions.azimuth_deg, solutions.used, readings["is_s"].to_numpy()
        )
        events = self._events(readings[offsets[:-1]], solutions, geometry)
        return Located(events, _arrivals(readings, solutions, delay_s), geometry)

    def _events(
        self, firsts: pl.DataFrame, solutions: location.Solutions, geometry: Geometry
    ) -> pl.DataFrame:
        errors = error_figures(solutions.covariance_km2)
        letters = hypo71_quality(
            solutions.rms_s,
            np.hypot(errors.seh_km, errors.seh_minor_km),
            errors.sez_km,
            geometry.n_picks,
            geometry.gap_deg,
            geometry.nearest_km,
            solutions.depth_km,
        )
        names = (
            "latitude",
            "longitude",
            "depth_km",
            "time_s",
            "rms_s",
            "depth_pinned",
            "on_edge",
            "multimodal",
        )
        columns = {name: getattr(solutions, name) for name in names} | errors._asdict()
        for row, column in zip(*np.triu_indices(3), strict=True):
            columns[f"cov_{'xyz'[row]}{'xyz'[column]}_km2"] = solutions.covariance_km2[:, row, column]
        expected = ("expected_latitude", "expected_longitude", "expected_depth_km")
        columns |= dict(zip(expected, solutions.expectation.T, strict=True))
        columns |= {"hypo71_quality": letters.q, "hypo71_qs": letters.qs, "hypo71_qd": letters.qd}
        columns["quality"] = hypoellipse_quality(errors.seh_km, errors.sez_km)
        is_fixed = self.options.fixed_depth_km is not None
        frame = pl.DataFrame(columns).hstack(geometry_figures(geometry)).fill_nan(None)
        return frame.hstack(firsts.select("event_id", "reference_time")).with_columns(
            time=pl.col("reference_time")
            + pl.duration(microseconds=(pl.col("time_s") * 1e6).round().cast(pl.Int64)),
            status=pl.Series(location.STATUS_TEXT).gather(solutions.status),
            method=pl.lit(self.options.method),
            depth_fixed=is_fixed,
            sez_km=pl.when(not is_fixed).then("sez_km"),
        )


def _arrivals(readings: pl.DataFrame, solutions: location.Solutions, delay_s: FloatArray) -> pl.DataFrame:
    names = ("distance_km", "azimuth_deg", "takeoff_deg", "residual_s", "weight", "used")
    reasons = pl.Series([text or None for text in location.REASON_TEXT], dtype=pl.String)
    return readings.select(
        "event_id",
        "pick_id",
        "network",
        "station",
        "phase",
        sigma_s="total_sigma_s",
        delay_s=delay_s,
        reason=pl.coalesce("unusable", reasons.gather(solutions.reason)),
        **{name: getattr(solutions, name) for name in names},
    )
