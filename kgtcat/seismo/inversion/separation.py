"""Normal equations of the unknowns that events share, with each hypocentre eliminated from them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from kgtcat.seismo.arrays import FloatArray, IntArray
from kgtcat.seismo.compiled import kernel
from kgtcat.seismo.inversion.hypocentres import Events, event_equations
from kgtcat.seismo.inversion.picks import Picks


@dataclass(frozen=True)
class Separated:
    """`normal @ step = right`; memory grows with the picks, not with the square of the events."""

    normal: FloatArray
    right: FloatArray
    misfit: float  # The weighted sum of squares that is left if only the hypocentres move
    _sensitivity: sparse.csr_array
    _hypocentre_gain: FloatArray  # [pick, 4]: how a second of residual moves the pick's event
    _residual_s: FloatArray

    def hypocentre_steps(self, picks: Picks, step: FloatArray) -> FloatArray:
        """How each event follows a step of the shared unknowns."""
        left_s = self._residual_s - self._sensitivity @ step
        return np.column_stack([picks.per_event(gain * left_s) for gain in self._hypocentre_gain.T])


def separate(picks: Picks, events: Events, weights: FloatArray, sensitivity: sparse.csr_array) -> Separated:
    """Eliminate the hypocentres (a Schur complement). `sensitivity` is [pick, shared unknown]."""
    event_normal, event_right = event_equations(picks, events, weights)
    whitening = np.linalg.inv(np.linalg.cholesky(event_normal))
    design = np.column_stack([events.dt_dsource, np.ones(len(picks))]) * weights[:, None]
    whitened = np.einsum("pij,pj->pi", whitening[picks.event], design)
    gain = np.einsum("pji,pj->pi", whitening[picks.event], whitened)
    absorbed = np.einsum("eij,ej->ei", whitening, event_right)

    sensitivity.sort_indices()
    upper = np.zeros((sensitivity.shape[1],) * 2)
    starts, columns = sensitivity.indptr.astype(np.int64), sensitivity.indices.astype(np.int64)
    _add_events(picks.offsets, starts, columns, sensitivity.data, weights, whitened, upper)
    left = weights * events.residual_s - np.einsum("pi,pi->p", whitened, absorbed[picks.event])
    misfit = float(left @ events.residual_s)
    normal = upper + np.triu(upper, 1).T
    return Separated(normal, left @ sensitivity, misfit, sensitivity, gain, events.residual_s.copy())


@kernel
def _add_events(
    offsets: IntArray,
    starts: IntArray,
    columns: IntArray,
    values: FloatArray,
    weights: FloatArray,
    whitened: FloatArray,
    upper: FloatArray,
) -> None:
    """Add to the upper triangle what each event's picks say, less what its hypocentre can absorb."""
    n_unknowns = len(upper)
    coupling, last_event = np.zeros((n_unknowns, 4)), np.full(n_unknowns, -1)
    touched = np.empty(n_unknowns, np.int64)
    for event in range(len(offsets) - 1):
        for pick in range(offsets[event], offsets[event + 1]):
            for entry in range(starts[pick], starts[pick + 1]):
                column, value = columns[entry], values[entry]
                for part in range(4):
                    known = coupling[column, part] if last_event[column] == event else 0.0
                    coupling[column, part] = known + whitened[pick, part] * value
                last_event[column] = event
                for other in range(entry, starts[pick + 1]):
                    upper[column, columns[other]] += weights[pick] * value * values[other]
        n_touched = 0
        for column in range(n_unknowns):
            if last_event[column] == event:
                touched[n_touched] = column
                n_touched += 1
        for first in range(n_touched):
            column = touched[first]
            for second in range(first, n_touched):
                other, absorbed = touched[second], 0.0
                for part in range(4):
                    absorbed += coupling[column, part] * coupling[other, part]
                upper[column, other] -= absorbed
