"""Joint hypocentre determination (Pujol, 1988): hypocentres with P and S station delays."""

from dataclasses import dataclass
from typing import Generic

import numpy as np

from kgtcat.seismo.arrays import BoolArray, FloatArray
from kgtcat.seismo.geodesy import LocalFrame
from kgtcat.seismo.inversion.forward import Model
from kgtcat.seismo.inversion.joint import (
    Appraisal,
    Fit,
    Unknowns,
    appraise,
    invert,
    invert_thoroughly,
    require_spare_picks,
    restart,
)
from kgtcat.seismo.inversion.picks import Picks, UnconstrainedError, rms
from kgtcat.seismo.region import centre_of

# A station's P and S delays come from the same rocks, so one with few picks leans on the other.
DELAY_PRIOR_S = np.array([0.3, 0.5])
P_S_CORRELATION = 0.8
TIE_S = 1e-4
COMPACT_SHARE = 0.1  # Of the distance to the stations
LEAST_CLUSTER_DELAYS = 7


@dataclass(frozen=True)
class Jhd(Generic[Model]):
    fit: Fit[Model]
    unknowns: Unknowns
    appraisal: Appraisal
    rms_held_out_s: float


def delay_unknowns(picks: Picks, reference: int | None = None) -> Unknowns:
    """The delays that have picks. Those of P sum to zero, or that of the `reference` sensor is zero.

    One tie is enough: only a shift of all delays alike trades exactly with the origin times.
    """
    delays = np.unique(picks.delay)
    sensor, wave = np.divmod(delays, 2)
    correlation = np.where(wave[:, None] == wave, 1.0, P_S_CORRELATION) * (sensor[:, None] == sensor)
    tied = (wave == wave.min()) & (True if reference is None else sensor == reference)
    precision = np.linalg.inv(correlation * np.outer(DELAY_PRIOR_S[wave], DELAY_PRIOR_S[wave]))
    precision += np.outer(tied, tied) / TIE_S**2
    return Unknowns(delays, np.zeros(0, np.int64), np.zeros(len(delays)), precision)


def is_compact(picks: Picks, hypocentres: FloatArray) -> bool:
    """Whether the stations see the events as nearly one point, whose every shift delays can mimic."""
    frame = LocalFrame(*centre_of(hypocentres[:, 0], hypocentres[:, 1]))
    events, sensors = (np.array(frame.to_xy(*points[:, :2].T)).T for points in (hypocentres, picks.sensors))
    spread_km = np.median(np.linalg.norm(events - np.median(events, axis=0), axis=1))
    return bool(
        spread_km
        < COMPACT_SHARE * np.median(np.linalg.norm(sensors[picks.sensor] - events[picks.event], axis=1))
    )


def require_picks_for_delays(picks: Picks, hypocentres: FloatArray) -> None:
    """A delay with one pick only absorbs that pick, so neither counts."""
    shared = picks.only(np.bincount(picks.delay)[picks.delay] > 1)
    n_delays = len(np.unique(shared.delay))
    if n_delays == 0:
        raise UnconstrainedError("no station has the same wave from two events")
    require_spare_picks(shared, 2 * n_delays, f"{n_delays:,} delays")
    if n_delays < LEAST_CLUSTER_DELAYS and not picks.held[:, 0].any() and is_compact(picks, hypocentres):
        raise UnconstrainedError(
            f"the events form one small cluster, and moving it can mimic four of its {n_delays} delays"
        )


def determine_jointly(
    start: Fit[Model], picks: Picks, held_out: BoolArray, reference: int | None = None
) -> Jhd[Model]:
    """Fit the picks that are not held out, score those that are, and then fit them all."""
    require_picks_for_delays(picks, start.events.hypocentres)
    training = picks.only(~held_out)
    unknowns = delay_unknowns(training, reference)
    trained = invert_thoroughly(invert(restart(start, training), training, unknowns), training, unknowns)
    unknowns = delay_unknowns(picks, reference)
    fit = invert(restart(trained, picks), picks, unknowns)
    appraisal = appraise(fit, picks, unknowns)
    return Jhd(fit, unknowns, appraisal, rms(trained.residuals_s(picks.only(held_out))))
