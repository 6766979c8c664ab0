"""What a table of moment tensors says: the one to prefer, and the centroid's depth."""

from dataclasses import replace

import polars as pl

from kgtcat.inputs import Product
from kgtcat.seismo.source.centroid import MODES
from kgtcat.seismo.source.moment import Plane
from kgtcat.steps.locator import LOCATED, Locator
from kgtcat.studies.source.subject import Row, Subject, plane_text


def preferred_index(solutions: pl.DataFrame) -> int:
    """The best fit, trusted if any is. A sixth parameter always fits better, so it must halve the misfit."""
    misfit = (100.5 - pl.col("vr_pct")) * pl.when(pl.col("mode") == "full").then(2).otherwise(1)
    return int(solutions.with_row_index().sort(~pl.col("trusted"), misfit, "index")["index"][0])


def depth_statistics(solutions: pl.DataFrame) -> dict[str, Row]:
    """The count, mean and sample standard deviation of the trusted depths, in each mode and in all."""
    trusted, depth = solutions.filter("trusted"), pl.col("depth_km")
    groups = {mode: trusted.filter(mode=mode) for mode in MODES} | {"all": trusted}
    return {
        name: rows.select(n=pl.len(), mean_km=depth.mean(), sd_km=depth.std()).row(0, named=True)
        for name, rows in groups.items()
    }


def depths_by_model(subject: Subject, models: list[Product], solutions: pl.DataFrame) -> pl.DataFrame:
    """The trusted centroid depths beside the depth that the event's picks give in the same model."""
    rows = []
    for model in models:
        own = depth_statistics(solutions.filter(model=model.name))["all"]
        centroid = {
            "n_trusted": own["n"],
            "centroid_depth_km": own["mean_km"],
            "centroid_sd_km": own["sd_km"],
        }
        rows.append({"model": model.name} | centroid | _travel_time_depth(subject, model))
    return pl.DataFrame(rows, infer_schema_length=None).cast({pl.Null: pl.Float64})


def _travel_time_depth(subject: Subject, model: Product) -> Row:
    found: Row = {"status": "no picks"}
    if len(subject.picks):
        # Delays belong to one model, and a depth that is held says nothing.
        inputs = subject.version.inputs
        settings = inputs.settings | {"locate.delays": "", "locate.fixed_depth_km": None}
        locator = Locator.of(replace(inputs, model=model, settings=settings))
        found = locator.locate(locator.weighting.readings(subject.picks)).events.row(0, named=True)
    figures = {
        name: found[name] if found["status"] == LOCATED else None for name in ("depth_km", "sez_km", "rms_s")
    }
    return {f"travel_time_{name}": value for name, value in (figures | {"status": found["status"]}).items()}


def describe(best: Row, solutions: pl.DataFrame, depths: pl.DataFrame) -> list[str]:
    verdict = "Trusted." if best["trusted"] else f"NOT TRUSTED, though the best: {best['missed']}."
    other = plane_text(Plane(best["aux_strike"], best["aux_dip"], best["aux_rake"]))
    lines = [f"{best['event_id']}: {headline(best)}. The other plane is {other}.", verdict, ""]
    lines += [
        f"{setting(row)}\n  {headline(row)}\n  {_quality(row)}" for row in solutions.iter_rows(named=True)
    ]
    lines.append("")
    for mode, figures in depth_statistics(solutions).items():
        if figures["n"]:
            lines.append(
                f"Trusted depth, {mode}: {_depth(figures['mean_km'], figures['sd_km'])} (n = {figures['n']})."
            )
    for row in depths.iter_rows(named=True):
        centroid = (
            _depth(row["centroid_depth_km"], row["centroid_sd_km"]) if row["n_trusted"] else "none trusted"
        )
        located = f"none ({row['travel_time_status']})"
        if row["travel_time_depth_km"] is not None:
            located = _depth(row["travel_time_depth_km"], row["travel_time_sez_km"])
        lines.append(f"Depth in {row['model']}: centroid {centroid}, from travel times {located}.")
    return lines


def setting(row: Row) -> str:
    return "{model}, {low_hz:g}-{high_hz:g} Hz, {mode}".format(**row)


def headline(row: Row) -> str:
    angles = plane_text(Plane(row["strike"], row["dip"], row["rake"]))
    return angles + ", Mw {mw:.2f}, depth {depth_km:g} km, VR {vr_pct:.1f} %".format(**row)


def _quality(row: Row) -> str:
    shares = "DC {dc_pct:.0f} %, CLVD {clvd_pct:.0f} %" + (
        "" if row["iso_pct"] is None else ", ISO {iso_pct:.0f} %"
    )
    figures = ", shift {time_shift_s:+.2f} s, CN {cn:.1f}, FMVAR {fmvar_deg:.0f}°, STVAR {stvar:.2f}"
    snr = "" if row["snr"] is None else ", SNR {snr:.0f}"
    verdict = "trusted" if row["trusted"] else "not trusted: {missed}"
    edge = "; at the edge of --depths or --max-shift-s" if row["on_edge"] else ""
    return f"{shares}{figures}{snr}\n  {verdict}{edge}".format(**row)


def _depth(mean_km: float, spread_km: float | None) -> str:
    return f"{mean_km:.2f} km" if spread_km is None else f"{mean_km:.2f} ± {spread_km:.2f} km"
