"""Saved focal mechanisms, moment tensors and source spectra as QuakeML's elements."""

from collections.abc import Mapping

import polars as pl

from kgtcat.formats.markup import text as xml
from kgtcat.formats.markup.ids import resource_id
from kgtcat.schema import table_schema

# QuakeML's axes are up, south and east; ours are north, east and down.
_TENSOR = {
    "Mrr": pl.col("mzz_nm"),
    "Mtt": pl.col("mxx_nm"),
    "Mpp": pl.col("myy_nm"),
    "Mrt": pl.col("mxz_nm"),
    "Mrp": -pl.col("myz_nm"),
    "Mtp": -pl.col("mxy_nm"),
}


def source_elements(
    sources: Mapping[str, pl.DataFrame], events: pl.DataFrame
) -> tuple[list[pl.DataFrame], pl.DataFrame]:
    """Frames of `event_id, xml`; and `event_id, mechanism_id` of its last trusted tensor, else mechanism."""
    mechanisms, tensors, spectra = (
        sources.get(name, table_schema(name).empty())
        .join(events, "event_id", "semi", maintain_order="left")
        .with_columns(key=pl.format("{}/{}/{}", "event_id", pl.lit(name), pl.col("name").fill_null("")))
        for name in ("mechanisms", "moment_tensors", "source_spectra")
    )
    tensors = tensors.filter("preferred")
    elements = [
        xml.of_events(mechanisms, _first_motions),
        xml.of_events(tensors, lambda: xml.joined(_centroid(), _moment_magnitude(), _moment_tensor())),
        xml.of_events(spectra.drop_nulls("mw"), _spectral_magnitude),
    ]
    candidates = pl.concat(
        one.select("event_id", mechanism_id=_id("mechanism"))
        for one in (mechanisms, tensors.filter("trusted"))
    )
    return elements, candidates.group_by("event_id").last()


def _id(kind: str) -> pl.Expr:
    return resource_id(kind, pl.col("key"))


def _nodal_planes(fault_chosen: pl.Expr) -> pl.Expr:
    planes = (
        xml.group(name, *(xml.quantity(angle, prefix + angle) for angle in ("strike", "dip", "rake")))
        for name, prefix in (("nodalPlane1", ""), ("nodalPlane2", "aux_"))
    )
    preference = pl.when(fault_chosen).then(pl.lit(' preferredPlane="1"'))
    return xml.joined(pl.lit("<nodalPlanes"), preference, pl.lit(">"), *planes, pl.lit("</nodalPlanes>"))


def _first_motions() -> pl.Expr:
    remark = pl.format("Quality {}, spread {} degrees", "quality", pl.col("spread_deg").round(1))
    return xml.resource(
        "focalMechanism",
        _id("mechanism"),
        _nodal_planes(pl.col("fault_chosen")),
        xml.number("azimuthalGap", "gap_deg"),
        xml.count("stationPolarityCount", "n_polarities"),
        xml.number("misfit", pl.col("n_wrong_polarities") / pl.col("n_polarities")),
        xml.number("stationDistributionRatio", "distribution_ratio"),
        xml.leaf("methodID", resource_id("method", pl.lit("first-motions"))),
        xml.leaf("comment", xml.text("text", remark)),
    )


def _distrust() -> pl.Expr:
    reason = xml.leaf("comment", xml.text("text", "Not trusted: " + pl.col("missed").fill_null("")))
    return pl.when(~pl.col("trusted")).then("<evaluationStatus>rejected</evaluationStatus>" + reason)


def _centroid() -> pl.Expr:
    return xml.resource(
        "origin",
        _id("origin"),
        xml.leaf("time", xml.time("value", "time")),
        xml.quantity("latitude", "latitude"),
        xml.quantity("longitude", "longitude"),
        xml.quantity("depth", pl.col("depth_km") * 1000),
        pl.lit("<depthType>from moment tensor inversion</depthType>"),
        pl.lit("<epicenterFixed>true</epicenterFixed><type>centroid</type>"),
        _distrust(),
    )


def _mw(method: str, error: str | None, *more: pl.Expr) -> pl.Expr:
    return xml.resource(
        "magnitude",
        _id("magnitude"),
        xml.quantity("mag", "mw", error),
        pl.lit("<type>Mw</type>"),
        xml.leaf("methodID", resource_id("method", pl.lit(method))),
        xml.count("stationCount", "n_stations"),
        *more,
    )


def _moment_magnitude() -> pl.Expr:
    return _mw("moment-tensor", None, xml.leaf("originID", _id("origin")), _distrust())


def _spectral_magnitude() -> pl.Expr:
    figures = ("moment_nm", "corner_hz", "radius_m", "stress_drop_mpa")
    return _mw("brune-spectrum", "mw_error", *(xml.number(f"kgt:{name}", name) for name in figures))


def _moment_tensor() -> pl.Expr:
    inversion = pl.when(pl.col("iso_pct").is_null()).then(pl.lit("zero trace")).otherwise(pl.lit("general"))
    tensor = xml.resource(
        "momentTensor",
        _id("tensor"),
        xml.leaf("derivedOriginID", _id("origin")),
        xml.leaf("momentMagnitudeID", _id("magnitude")),
        xml.quantity("scalarMoment", "moment_nm"),
        xml.group("tensor", *(xml.quantity(name, value) for name, value in _TENSOR.items())),
        xml.number("varianceReduction", "vr_pct"),
        xml.number("doubleCouple", pl.col("dc_pct") / 100),
        xml.number("clvd", pl.col("clvd_pct").abs() / 100),
        xml.number("iso", pl.col("iso_pct").abs() / 100),
        xml.leaf("greensFunctionID", resource_id("model", pl.col("model"))),
        xml.group(
            "dataUsed",
            pl.lit("<waveType>combined</waveType>"),
            xml.count("stationCount", "n_stations"),
            xml.count("componentCount", "n_components"),
            xml.number("shortestPeriod", 1 / pl.col("high_hz")),
            xml.number("longestPeriod", 1 / pl.col("low_hz")),
        ),
        xml.leaf("inversionType", inversion),
    )
    return xml.resource("focalMechanism", _id("mechanism"), _nodal_planes(pl.lit(False)), tensor, _distrust())
