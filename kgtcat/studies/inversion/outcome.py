"""What every inversion reports: its fit, its held-out score, its events, and its delays."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from kgtcat.errors import KgtcatError
from kgtcat.seismo.geodesy import distance_azimuth
from kgtcat.seismo.inversion.jhd import is_compact
from kgtcat.seismo.inversion.joint import Appraisal, Fit, Unknowns
from kgtcat.seismo.inversion.picks import UnconstrainedError
from kgtcat.seismo.region import centre_of
from kgtcat.steps.delays import region_text
from kgtcat.studies.inversion.problem import Problem

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FEW_HELD_OUT = 30


@contextmanager
def refusing(what: str, remedy: str) -> Iterator[None]:
    """Input that cannot constrain the unknowns gets a message, not a result."""
    try:
        yield
    except UnconstrainedError as error:
        raise KgtcatError(f"these picks cannot constrain {what}: {error}.", remedy) from error


class FiguresOnDemand(Mapping[str, "Figure"]):
    """Drawn when first asked for, since drawing takes longer than most inversions.

    Each figure is given as the arguments of its `draw_<name>` in a module of this package.
    """

    def __init__(self, module: str, **arguments: tuple[object, ...]) -> None:
        self._module, self._arguments, self._drawn = module, arguments, dict[str, "Figure"]()

    def __getitem__(self, name: str) -> "Figure":
        if name not in self._drawn:
            arguments, module = self._arguments[name], import_module(f"{__package__}.{self._module}")
            self._drawn[name] = getattr(module, f"draw_{name}")(*arguments)
        return self._drawn[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._arguments)

    def __len__(self) -> int:
        return len(self._arguments)


@dataclass(frozen=True)
class Outcome:
    problem: Problem
    start: Fit[Any]
    end: Fit[Any]
    rms_held_out_s: float

    def summary(self) -> dict[str, Any]:
        problem, before, after = self.problem, self.start.events.hypocentres, self.end.events.hypocentres
        centres = (centre_of(*hypocentres[:, :2].T) for hypocentres in (before, after))
        return {
            "start_model": problem.product.name,
            "n_events": problem.picks.n_events,
            "n_picks": len(problem.picks),
            "rms_start_s": self.start.rms_s,
            "rms_end_s": self.end.rms_s,
            "rms_held_out_s": self.rms_held_out_s,
            "rms_held_out_start_s": problem.rms_held_out_s(self.start),
            "n_held_out": int(problem.held_out.sum()),
            "n_blunders": problem.n_blunders,
            "n_shots": int(problem.events["is_shot"].sum()),
            "centre_shift_km": float(distance_azimuth(*next(centres), *next(centres))[0]),
            "depth_shift_km": float(np.mean(after[:, 2] - before[:, 2])),
        }

    def tables(self) -> dict[str, pl.DataFrame]:
        picks, residual_s = self.problem.picks, self.end.events.residual_s
        latitude, longitude, depth_km, time_s = self.end.events.hypocentres.T
        events = self.problem.events.select(
            "event_id",
            time=pl.col("reference_time")
            + pl.duration(microseconds=pl.lit(np.round(1e6 * time_s)).cast(pl.Int64)),
            latitude=latitude.round(6),
            longitude=longitude.round(6),
            depth_km=depth_km.round(4),
            n_picks="n_picks",
            rms_s=np.sqrt(picks.per_event(residual_s**2) / np.diff(picks.offsets)).round(4),
            held_in_place="is_shot",
        )
        residuals = self.problem.readings.select(
            "event_id",
            "pick_id",
            "station",
            "phase",
            "weight_code",
            start_residual_s=self.start.events.residual_s.round(4),
            residual_s=residual_s.round(4),
        )
        return {"hypocentres": events, "residuals": residuals}

    def delays(self, unknowns: Unknowns, appraisal: Appraisal, model: str | None) -> pl.DataFrame:
        sensor, is_s = np.divmod(unknowns.delays, 2)
        return self.problem.sensors[sensor].select(
            "network",
            "station",
            latitude="station_latitude",
            longitude="station_longitude",
            sensor_km="sensor_km",
            phase=np.where(is_s, "S", "P"),
            delay_s=self.end.delays_s[unknowns.delays].round(4),
            sigma_s=appraisal.sigma[: len(sensor)].round(4),
            n_picks=np.bincount(self.problem.picks.delay)[unknowns.delays],
            model=pl.lit(model, pl.String),
            region=pl.lit(region_text(*self.end.events.hypocentres[:, :2].T)),
        )

    def cluster_warning(self) -> list[str]:
        if self.problem.picks.held[:, 0].any() or not is_compact(
            self.problem.picks, self.end.events.hypocentres
        ):
            return []
        return [
            "The events form one small cluster, and delays can mimic any shift of it. They sharpen the events' "
            "relative positions, but not the cluster's own, and are less certain than sigma_s says."
        ]


def fit_lines(summary: dict[str, Any]) -> list[str]:
    """The summary's common part in words."""
    lines = [
        f"{summary['n_events']:,} events and {summary['n_picks']:,} picks, "
        f"from the model {summary['start_model']} without delays.",
        f"RMS of all picks: {summary['rms_start_s']:.3f} s before, {summary['rms_end_s']:.3f} s after.",
    ]
    before_s, after_s, n_held_out = (
        summary["rms_held_out_start_s"],
        summary["rms_held_out_s"],
        summary["n_held_out"],
    )
    if n_held_out == 0:
        lines.append(
            "No event has picks to spare, so none were held out: nothing shows that the gain is real."
        )
    else:
        few = ", too few to rely on" if n_held_out < FEW_HELD_OUT else ""
        lines.append(
            f"RMS of {n_held_out:,} picks held out of a first fit{few}: {before_s:.3f} s before, {after_s:.3f} s after."
        )
        if after_s >= before_s:
            lines.append("That is no better than the starting model, so the result is not worth using.")
    lines.append(
        f"The events' centre moved {summary['centre_shift_km']:.2f} km, "
        f"and their mean depth by {summary['depth_shift_km']:+.2f} km."
    )
    if summary["n_blunders"]:
        lines.append(f"Picks left out as seconds off: {summary['n_blunders']:,}.")
    if summary["n_shots"]:
        lines.append(
            f"Logged blasts held at their positions: {summary['n_shots']:,}. Their mislocation is then no test of "
            "the result; --where \"origin_kind <> 'blast_log'\" leaves them out."
        )
    return lines


def delay_line(delays: pl.DataFrame) -> str:
    spans = (
        delays.group_by("phase").agg(pl.len(), least=pl.min("delay_s"), most=pl.max("delay_s")).sort("phase")
    )
    return (
        "Delays: "
        + "; ".join(
            f"{n} of {wave}, from {least:+.2f} to {most:+.2f} s" for wave, n, least, most in spans.rows()
        )
        + "."
    )
