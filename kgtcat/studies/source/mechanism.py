"""`source mechanism`: the double couples that fit an event's polarities and amplitude ratios."""

from dataclasses import asdict
from datetime import timedelta
from pathlib import Path

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from kgtcat.errors import KgtcatError
from kgtcat.seismo.arrays import FloatArray
from kgtcat.seismo.geodesy import LocalFrame, distance_azimuth
from kgtcat.seismo.layered import travel_times
from kgtcat.seismo.source import mechanism as search
from kgtcat.seismo.source.fault_plane import PlaneChoice, choose_fault_plane
from kgtcat.seismo.source.moment import Plane, double_couple, nodal_planes
from kgtcat.steps.readings import Weighting
from kgtcat.studies.base import Study, StudyResult
from kgtcat.studies.deferred import Deferred
from kgtcat.studies.options import check_range
from kgtcat.studies.source import observations
from kgtcat.studies.source.mechanism_figures import draw_aftershocks, draw_mechanism
from kgtcat.studies.source.subject import Row, Subject, plane_columns, plane_text

AFTERSHOCK_DAYS = 30
_MOST_LISTED = 500
_POOR = {
    "D": "The data leave the mechanism wide open.",
    "E": "The polarities leave a gap of over 90° in azimuth or 60° in take-off angle.",
    "F": f"There are fewer than {search.MIN_POLARITIES} polarities.",
}


def source_mechanism(
    study: Study,
    event: str,
    *,
    table: str | Path | None = None,
    aftershocks: str | None = None,
    vp_vs: float = 1.7,
    max_distance_km: float = 120.0,
    max_polarity_errors: float | None = None,
    weighted_errors: bool = False,
    max_ratio_errors: int | None = None,
    ratio_tolerance: float = 0.3,
    seed: int = 0,
) -> StudyResult:
    check_range("--vp-vs", vp_vs, 1.2, 4)
    check_range("--max-distance-km", max_distance_km, 0, 20_000)
    rule = _rule(max_polarity_errors, max_ratio_errors, ratio_tolerance, weighted_errors, seed)
    subject = _subject(study, event, needed=table is None or bool(study.save or aftershocks))
    event_id = subject.event_id if subject else event
    if table is not None:
        readings = observations.from_file(Path(table), [event, event_id])
    else:
        readings = observations.from_picks(_rays(Subject.find(study, event), max_distance_km))
    if not readings["kind"].str.ends_with("polarity").any():
        where = f"in {table}" if table else f"among its picks within {max_distance_km:g} km"
        raise KgtcatError(
            f"{event_id} has no polarities {where}.",
            "Ingest picks with polarities, or give a --table of them.",
        )

    seen = observations.to_arrays(readings, vp_vs)
    accepted = search.acceptable_set(seen, rule)
    if not len(accepted):
        remedy = "Allow more errors, or leave the limits out to accept the best that there are."
        raise KgtcatError("no mechanism keeps within these limits.", remedy)
    best, *others = search.preferred_solutions(accepted, seen)
    planes = (best.plane, best.auxiliary)
    cloud = _aftershocks(study, subject, aftershocks)
    positions, errors = np.hsplit(cloud.drop("event_id").to_numpy(), 2)
    choice = choose_fault_plane(planes, positions, errors)
    if best.quality in _POOR and choice.chosen is not None:
        choice = PlaneChoice(None, "the nodal planes are too poorly known")
    planes = planes[::-1] if choice.chosen == 1 else planes

    record = {"event_id": event_id} | _columns(best) | plane_columns(planes)
    record |= {
        "n_acceptable": len(accepted),
        "n_polarities": int(np.sum(~seen.is_ratio)),
        "n_ratios": int(np.sum(seen.is_ratio)),
        "gap_deg": search.coverage_gaps_deg(seen)[0],
        "fault_chosen": choice.chosen is not None,
        "fault_reason": choice.reason,
    }
    title = f"{event_id}: {plane_text(planes[0])} ± {best.spread_deg:.0f}°, quality {best.quality}"
    predicted = search.predict(double_couple(planes[0]), seen)[:, 0]
    listed = accepted[np.sort(np.random.default_rng(seed).permutation(len(accepted))[:_MOST_LISTED])]
    tables = {
        "observations": readings.with_columns(predicted=predicted).fill_nan(None),
        "acceptable": pl.DataFrame([plane_columns(nodal_planes(tensor)) for tensor in listed]),
    }
    if len(cloud):
        tables["aftershocks"] = cloud

    def draw() -> dict[str, Figure]:
        figures = {"mechanism": draw_mechanism(title, planes, accepted, seen, readings["station"].to_list())}
        if len(cloud):
            figures["aftershocks"] = draw_aftershocks(f"{event_id}: {_fault_text(record)}", planes, positions)
        return figures

    summary = record | {"n_aftershocks": len(cloud), "alternatives": [_columns(other) for other in others]}
    text = _in_words(record, planes, others)
    return StudyResult(summary, text, tables, Deferred(draw), records={"mechanisms": pl.DataFrame([record])})


def _in_words(record: Row, planes: tuple[Plane, Plane], others: list[search.Solution]) -> str:
    angles = f"strike/dip/rake {plane_text(planes[0])} (other plane {plane_text(planes[1])})"
    lines = [
        "{event_id}: " + angles + ", spread {spread_deg:.0f}°, quality {quality}.",
        _POOR.get(record["quality"]),
        "{n_wrong_polarities} of {n_polarities} polarities are mispredicted.",
        "{n_ratios} ratios fit to {ratio_misfit:.2f} in log10." if record["n_ratios"] else None,
        "{n_acceptable:,} mechanisms are acceptable, {share:.0%} of them near this one.",
        *(f"Another {other.share:.0%} lie near {plane_text(other.plane)}." for other in others),
        _fault_text(record),
    ]
    return "\n".join(line.format(**record) for line in lines if line)


def _rule(
    polarity_errors: float | None, ratio_errors: int | None, tolerance: float, weighted: bool, seed: int
) -> search.Trials | search.Limits:
    check_range("--max-polarity-errors", polarity_errors, 0, 1e4)
    check_range("--max-ratio-errors", ratio_errors, 0, 1e4)
    check_range("--ratio-tolerance", tolerance, 0.01, 4)
    check_range("--seed", seed, 0, 2**63)
    if polarity_errors is not None:
        return search.Limits(polarity_errors, ratio_errors or 0, tolerance, weighted)
    if weighted or ratio_errors is not None:
        cause = "--weighted-errors and --max-ratio-errors belong to a search within fixed limits."
        raise KgtcatError(cause, "Add --max-polarity-errors N.")
    return search.Trials(ratio_noise=tolerance, seed=seed)


def _subject(study: Study, event: str, needed: bool) -> Subject | None:
    """A table can be solved for an event that the catalog does not hold."""
    try:
        return Subject.find(study, event)
    except KgtcatError:
        if needed or study.version_name:
            raise
        return None


def _rays(subject: Subject, max_distance_km: float) -> pl.DataFrame:
    """The picks of crustal phases, earliest first, with the angles at which they left the source."""
    subject.require("latitude", "longitude", "depth_km")
    picks = Weighting.of(subject.version.settings).readings(subject.picks)
    picks = picks.filter(pl.col("code") >= 0).drop_nulls("station_latitude")
    stations = picks.select("station_latitude", "station_longitude").to_numpy().T
    distance_km, azimuth_deg = distance_azimuth(subject.row["latitude"], subject.row["longitude"], *stations)
    codes, sensor_km = picks["code"].to_numpy(), picks["sensor_km"].to_numpy()
    traced = travel_times(subject.model, codes, distance_km, subject.row["depth_km"], sensor_km).takeoff_deg
    picks = picks.with_columns(distance_km=distance_km, azimuth_deg=azimuth_deg, takeoff_deg=traced).fill_nan(
        None
    )
    if subject.row["origin_kind"] == "located":  # The locator's own rays may be 3-D, or on a sphere.
        located = subject.version.table("arrivals", [subject.event_id]).select("pick_id", own="takeoff_deg")
        picks = picks.join(located, "pick_id", "left").with_columns(
            takeoff_deg=pl.coalesce("own", "takeoff_deg")
        )
    near = picks.drop_nulls("takeoff_deg").filter(pl.col("distance_km") <= max_distance_km)
    return near.sort("time", "pick_id", nulls_last=True)


def _aftershocks(study: Study, subject: Subject | None, condition: str | None) -> pl.DataFrame:
    """Each aftershock's offset from the main shock and its errors, north, east and down."""
    axes = ["north_km", "east_km", "down_km"]
    schema = {"event_id": pl.String()} | dict.fromkeys(
        [*axes, *(f"error_{axis}" for axis in axes)], pl.Float64()
    )
    if not subject or any(
        subject.row[name] is None for name in ("time", "latitude", "longitude", "depth_km")
    ):
        return pl.DataFrame(schema=schema)
    main = subject.row
    times = pl.DataFrame({"start": [main["time"]], "stop": [main["time"] + timedelta(days=AFTERSHOCK_DAYS)]})
    chosen = "event_id IN (FROM chosen)" if condition else "c.time > start AND c.time <= stop"
    # A depth that was held, or that stopped at a limit, would make any cloud look flat.
    events = subject.version.sql(
        "SELECT c.* FROM catalog c JOIN origins o USING (event_id, origin_id), times "
        f"WHERE {chosen} AND c.depth_km + c.latitude + c.longitude IS NOT NULL "
        "AND o.depth_fixed IS NOT TRUE AND o.depth_pinned IS NOT TRUE ORDER BY c.time, event_id",
        times=times,
        chosen=study.events_where(condition).to_frame() if condition else times,
    ).filter(pl.col("event_id") != subject.event_id)
    frame = LocalFrame(main["latitude"], main["longitude"])
    east, north = frame.to_xy(events["latitude"].to_numpy(), events["longitude"].to_numpy())
    offsets: FloatArray = np.column_stack([north, east, events["depth_km"].to_numpy() - main["depth_km"]])
    errors = np.nan_to_num(events.select("seh_km", pl.col("seh_km").alias("again"), "sez_km").to_numpy())
    cloud = pl.DataFrame(dict(zip(schema, [events["event_id"], *offsets.T, *errors.T], strict=True)), schema)
    reach_km = 3 * subject.duration_scale
    return cloud if condition else cloud.filter(np.linalg.norm(offsets, axis=1) <= reach_km)


def _columns(solution: search.Solution) -> Row:
    figures = {name: value for name, value in asdict(solution).items() if name not in ("plane", "auxiliary")}
    return plane_columns((solution.plane, solution.auxiliary)) | figures


def _fault_text(record: Row) -> str:
    if record["fault_chosen"]:
        return f"The first plane is the fault: {record['fault_reason']}."
    return f"No fault plane is chosen: {record['fault_reason']}."
