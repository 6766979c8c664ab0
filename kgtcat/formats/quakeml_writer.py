"""QuakeML 1.2 out. What the standard has no place for is in the namespace `kgt`, after each element's own."""

from collections.abc import Iterator

import polars as pl

from kgtcat.formats.columns import KM_PER_DEGREE
from kgtcat.formats.markup import text as xml
from kgtcat.formats.markup.ids import EXTENSIONS, OWN_PREFIX, resource_id
from kgtcat.formats.outgoing import SIMULATED_LABEL, Outgoing
from kgtcat.formats.quakeml_sources import source_elements
from kgtcat.formats.vocabulary import EVENT_TYPES

_CODE_LENGTH = 8
_CODES = ("network", "station", "location", "channel")
_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "µm": 1e-6, "nm": 1e-9}
_SI_UNITS = {
    length + per: ("m" + per, factor)
    for length, factor in _METRES.items()
    for per in ("", "/s", "/(s*s)", "*s")
} | {name: (name, 1.0) for name in ("s", "dimensionless", "other")}


def write_quakeml(outgoing: Outgoing) -> Iterator[str]:
    title = f"{outgoing.title}. {SIMULATED_LABEL}" if outgoing.simulated else outgoing.title
    yield (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<q:quakeml xmlns:q="http://quakeml.org/xmlns/quakeml/1.2" xmlns="http://quakeml.org/xmlns/bed/1.2" '
        f'xmlns:kgt="{EXTENSIONS}">\n<eventParameters publicID="{OWN_PREFIX}catalog">\n'
    )
    yield pl.select(xml.text("description", pl.lit(title))).item()
    for part in outgoing.parts():
        yield from _events(part)
    yield "\n</eventParameters>\n</q:quakeml>\n"


def _events(part: Outgoing) -> pl.Series:
    # QuakeML demands a time of every pick, and a time and an epicentre of every origin.
    is_whole = pl.all_horizontal(pl.col("time", "latitude", "longitude").is_not_null())
    origins, picks = part.origins.filter(is_whole), part.picks.drop_nulls("time")
    unplaced = part.origins.filter(~is_whole).drop_nulls("comment")
    magnitudes = _numbered_magnitudes(part)
    sources, preferred_mechanisms = source_elements(part.sources, part.events)
    children = pl.concat(
        [
            xml.of_events(unplaced, lambda: xml.leaf("comment", xml.text("text", "comment"))),
            _origins(origins, part.arrivals.join(picks, "pick_id", "semi", maintain_order="left")),
            xml.of_events(magnitudes, _magnitude),
            *sources,
            xml.of_events(picks, _pick),
            xml.of_events(part.picks.drop_nulls("amplitude"), _amplitude),
            xml.of_events(part.picks.drop_nulls("duration_s"), _duration),
        ]
    )
    events = part.events.with_columns(has_origin=pl.col("origin_id").is_in(origins["origin_id"].implode()))
    for more in (
        xml.gathered(children, "event_id", "xml"),
        magnitudes.filter("is_preferred").group_by("event_id").agg(pl.col("magnitude_id").first()),
        preferred_mechanisms,
    ):
        events = events.join(more, "event_id", "left", maintain_order="left")
    return events.select(_event()).to_series()


def _event() -> pl.Expr:
    kind = pl.col("event_type")
    is_standard = kind.is_in(EVENT_TYPES)
    agency = pl.when("simulated").then(pl.lit("SIMULATED")).otherwise("agency")
    return xml.resource(
        "event",
        resource_id("event", pl.col("event_id")),
        xml.leaf("preferredOriginID", pl.when("has_origin").then(resource_id("origin", pl.col("origin_id")))),
        xml.leaf("preferredMagnitudeID", "magnitude_id"),
        xml.leaf("preferredFocalMechanismID", "mechanism_id"),
        xml.leaf(
            "type", pl.when(is_standard).then(kind).when(kind.is_not_null()).then(pl.lit("other event"))
        ),
        xml.group("creationInfo", xml.text("agencyID", agency, 64)),
        pl.col("xml"),
        pl.lit("\n"),
        xml.text("kgt:event_id", "event_id"),
        xml.text("kgt:event_type", pl.when(~is_standard).then(kind)),
        xml.time("kgt:time", pl.when(~pl.col("has_origin").fill_null(False)).then("time")),
    )


def _origins(origins: pl.DataFrame, arrivals: pl.DataFrame) -> pl.DataFrame:
    listed = arrivals.drop_nulls("origin_id").select("origin_id", arrivals=_arrival())
    by_origin = xml.gathered(listed, "origin_id", "arrivals")
    km_per_degree_east = KM_PER_DEGREE * pl.col("latitude").radians().cos()
    depth_types = {True: "operator assigned", False: "from location"}
    origin = xml.resource(
        "origin",
        resource_id("origin", pl.col("origin_id")),
        xml.leaf("time", xml.time("value", "time")),
        xml.quantity("latitude", "latitude", pl.col("cov_yy_km2").sqrt() / KM_PER_DEGREE),
        xml.quantity("longitude", "longitude", pl.col("cov_xx_km2").sqrt() / km_per_degree_east),
        xml.quantity("depth", pl.col("depth_km") * 1000, pl.col("sez_km") * 1000),
        xml.leaf("depthType", pl.col("depth_fixed").replace_strict(depth_types, return_dtype=pl.String)),
        xml.leaf("methodID", resource_id("method", pl.coalesce("method", "origin_kind"))),
        _quality(),
        _uncertainty(),
        xml.leaf("comment", xml.text("text", "comment")),
        xml.group("creationInfo", xml.text("agencyID", "agency", 64), xml.text("author", "author", 128)),
        pl.col("arrivals"),
        xml.leaf("kgt:origin_kind", "origin_kind"),
        xml.text("kgt:gt_basis", "gt_basis"),
        xml.text("kgt:claimed_gt_level", "claimed_gt_level"),
        xml.number("kgt:network_metric", "network_metric"),
        xml.number("kgt:cpq", "cpq"),
    )
    return origins.join(by_origin, "origin_id", "left", maintain_order="left").select("event_id", xml=origin)


def _quality() -> pl.Expr:
    return xml.group(
        "quality",
        xml.count("usedPhaseCount", "n_picks"),
        xml.count("usedStationCount", "n_stations"),
        xml.number("standardError", "rms_s"),
        xml.number("azimuthalGap", "gap_deg"),
        xml.number("secondaryAzimuthalGap", "secondary_gap_deg"),
        xml.text("groundTruthLevel", "gt_level", 32),
        xml.number("minimumDistance", pl.col("nearest_km") / KM_PER_DEGREE),
    )


def _uncertainty() -> pl.Expr:
    """The 95 % ellipse, or else the one-sigma radius."""
    ellipse = xml.joined(
        xml.number("minHorizontalUncertainty", pl.col("ellipse_minor_km") * 1000),
        xml.number("maxHorizontalUncertainty", pl.col("ellipse_major_km") * 1000),
        xml.number("azimuthMaxHorizontalUncertainty", "ellipse_azimuth_deg"),
        pl.lit("<preferredDescription>uncertainty ellipse</preferredDescription>"),
        pl.lit("<confidenceLevel>95</confidenceLevel>"),
    )
    radius = xml.number("horizontalUncertainty", pl.col("seh_km") * 1000) + pl.lit(
        "<preferredDescription>horizontal uncertainty</preferredDescription>"
    )
    return xml.leaf(
        "originUncertainty", pl.when(pl.col("ellipse_major_km").is_finite()).then(ellipse).otherwise(radius)
    )


def _arrival() -> pl.Expr:
    return xml.resource(
        "arrival",
        resource_id("arrival", pl.col("origin_id") + "/" + pl.col("pick_id")),
        xml.leaf("pickID", resource_id("pick", pl.col("pick_id"))),
        xml.text("phase", pl.col("phase").fill_null("")),
        xml.number("timeCorrection", pl.col("delay_s").replace(0, None)),
        xml.number("azimuth", "azimuth_deg"),
        xml.number("distance", pl.col("distance_km") / KM_PER_DEGREE),
        xml.quantity("takeoffAngle", "takeoff_deg"),
        xml.number("timeResidual", "residual_s"),
        xml.number("timeWeight", pl.when("used").then(pl.col("weight").fill_null(1)).otherwise(0.0)),
    )


def _waveform_id() -> pl.Expr:
    codes = {code: xml.escaped(code, _CODE_LENGTH) for code in _CODES}
    codes["network"] = codes["network"].fill_null("")
    attributes = (pl.lit(f' {code}Code="') + value + pl.lit('"') for code, value in codes.items())
    return xml.joined(pl.lit("<waveformID"), *attributes, pl.lit("/>"))


def _pick() -> pl.Expr:
    return xml.resource(
        "pick",
        resource_id("pick", pl.col("pick_id")),
        xml.group("time", xml.time("value", "time"), xml.number("uncertainty", "sigma_s")),
        _waveform_id(),
        xml.leaf("onset", "onset"),
        xml.text("phaseHint", "phase"),
        xml.leaf("polarity", pl.col("polarity").replace({"up": "positive", "down": "negative"})),
        xml.count("kgt:weight_code", "weight_code"),
        xml.text("kgt:method", "method"),
        *(
            xml.text(f"kgt:{code}", pl.when(pl.col(code).str.len_chars() > _CODE_LENGTH).then(code))
            for code in _CODES
        ),
    )


def _pick_reference() -> pl.Expr:
    return xml.leaf(
        "pickID", pl.when(pl.col("time").is_not_null()).then(resource_id("pick", pl.col("pick_id")))
    )


def _amplitude() -> pl.Expr:
    """In SI units where its own is known."""
    given = pl.col("amplitude_unit")
    unit = given.replace_strict({name: si for name, (si, _) in _SI_UNITS.items()}, default=None)
    factor = given.replace_strict({name: factor for name, (_, factor) in _SI_UNITS.items()}, default=1.0)
    return xml.resource(
        "amplitude",
        resource_id("amplitude", pl.col("pick_id")),
        xml.quantity("genericAmplitude", pl.col("amplitude") * factor),
        xml.text("type", "amplitude_type", 32),
        xml.leaf("unit", pl.when(given.is_not_null()).then(unit.fill_null("other"))),
        xml.quantity("period", "period_s"),
        _pick_reference(),
        _waveform_id(),
        xml.text("kgt:unit", pl.when(unit.is_null()).then(given)),
    )


def _duration() -> pl.Expr:
    return xml.resource(
        "amplitude",
        resource_id("duration", pl.col("pick_id")),
        xml.quantity("genericAmplitude", "duration_s"),
        pl.lit("<type>END</type><category>duration</category><unit>s</unit>"),
        _pick_reference(),
        _waveform_id(),
    )


def _numbered_magnitudes(part: Outgoing) -> pl.DataFrame:
    """Each event's magnitudes, the one that its row shows among them."""
    key = ["event_id", "magnitude", "magnitude_type"]
    shown = part.events.select(key).drop_nulls("magnitude")
    unlisted = shown.join(part.magnitudes, key, "anti", nulls_equal=True, maintain_order="left")
    number = (pl.int_range(pl.len()).over("event_id") + 1).cast(pl.String)
    return (
        pl.concat([part.magnitudes.drop_nulls("magnitude"), unlisted], how="diagonal")
        .join(shown.with_columns(is_preferred=True), key, "left", nulls_equal=True, maintain_order="left")
        .with_columns(magnitude_id=resource_id("magnitude", pl.col("event_id") + "/" + number))
    )


def _magnitude() -> pl.Expr:
    return xml.resource(
        "magnitude",
        pl.col("magnitude_id"),
        xml.quantity("mag", "magnitude", "spread"),
        xml.text("type", "magnitude_type", 32),
        xml.leaf("methodID", resource_id("method", pl.col("method"))),
        xml.count("stationCount", "n_stations"),
        xml.group("creationInfo", xml.text("agencyID", "agency", 64)),
    )
