"""The linear discriminant of earthquakes and explosions: trained on records, and judged by whole events."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from kgtcat.seismo.arrays import BoolArray, FloatArray, IntArray

REFERENCE_KM = 100.0
_MOST_FOLDS = 200


@dataclass(frozen=True, eq=False)
class Records:
    """log10(Pg/Lg) by record and band, NaN where not measured; and each record's event, numbered from 0."""

    ratios: FloatArray
    event: IntArray
    distance_km: FloatArray | None = None

    def select(self, chosen: BoolArray) -> "Records":
        distance_km = None if self.distance_km is None else self.distance_km[chosen]
        return Records(self.ratios[chosen], self.event[chosen], distance_km)

    def log_distance(self) -> FloatArray:
        if self.distance_km is None:
            return np.zeros((len(self.event), 1))
        return np.log10(np.maximum(self.distance_km, 1.0) / REFERENCE_KM)[:, None]


@dataclass(frozen=True, eq=False)
class Discriminant:
    """D = offset + weights · (r − slopes · log10(distance / 100 km)), positive for an earthquake."""

    weights: FloatArray
    offset: float
    slopes: FloatArray
    centre: FloatArray | None = None
    covariance: FloatArray | None = None
    """The corrected ratios' midpoint between the classes, and their covariance. They let bands be missing."""

    def event_ratios(self, records: Records, n_events: int) -> FloatArray:
        """Each event's mean corrected ratio per band; NaN in a band that none of its records has."""
        corrected = records.ratios - self.slopes * records.log_distance()
        sums, counts = np.zeros((2, n_events, len(self.weights)))
        np.add.at(sums, records.event, np.nan_to_num(corrected))
        np.add.at(counts, records.event, np.isfinite(corrected))
        return np.asarray(np.divide(sums, counts, out=np.full_like(sums, np.nan), where=counts > 0))

    def scores(self, records: Records, n_events: int) -> FloatArray:
        """NaN for an event with under half of the bands.

        A missing band takes the value that the others predict. That gives the very discriminant of the
        bands that are there, so fewer bands make a weaker score.
        """
        ratios = self.event_ratios(records, n_events)
        if self.centre is not None and self.covariance is not None:
            is_known = np.isfinite(ratios)
            for known in np.unique(is_known[has_enough_bands(ratios) & ~is_known.all(axis=1)], axis=0):
                alike = (is_known == known).all(axis=1)
                regression = np.linalg.solve(self.covariance[np.ix_(known, known)], self.covariance[known])
                ratios[alike] = self.centre + (ratios[alike] - self.centre)[:, known] @ regression
        return np.asarray(self.offset + ratios @ self.weights)


def has_enough_bands(event_ratios: FloatArray) -> BoolArray:
    return np.asarray(np.isfinite(event_ratios).mean(axis=1) >= 0.5)


@dataclass(frozen=True, eq=False)
class Training:
    discriminant: Discriminant
    """Scaled so that D is the log-likelihood ratio that the held-out events bear out."""
    held_out_scores: FloatArray
    is_wrong: BoolArray
    error_held_out: float
    interval: tuple[float, float]
    mahalanobis: float
    error_expected: float


def threshold(prior_explosion: float) -> float:
    """An event is an earthquake where D exceeds this: ln(π_ex / π_eq)."""
    return float(scipy.special.logit(prior_explosion))


def explosion_probability(scores: FloatArray, prior_explosion: float, n_trained: int) -> FloatArray:
    """Bayes' rule, but never surer than `n_trained` events without one mistake could make it."""
    doubt = 1 / (n_trained + 2)
    return np.asarray(np.clip(scipy.special.expit(threshold(prior_explosion) - scores), doubt, 1 - doubt))


def expected_error(mahalanobis: float, prior_explosion: float = 0.5) -> float:
    """The error on Gaussian classes `mahalanobis` apart: Φ(−M/2) for equal priors.

    >>> round(expected_error(2.0), 4)
    0.1587
    """
    if not mahalanobis > 0:
        return min(prior_explosion, 1 - prior_explosion)
    shift = threshold(prior_explosion) / mahalanobis
    missed_earthquakes, missed_explosions = scipy.special.ndtr(np.array([shift, -shift]) - mahalanobis / 2)
    return float((1 - prior_explosion) * missed_earthquakes + prior_explosion * missed_explosions)


def _band_means(values: FloatArray) -> FloatArray:
    return np.asarray(np.nansum(values, axis=0) / np.maximum(np.isfinite(values).sum(axis=0), 1))


def _distance_slopes(records: Records, classes: tuple[BoolArray, BoolArray]) -> FloatArray:
    """One slope per band with an intercept per class, so that a class that lies nearer is not flattened."""
    log_distance = np.where(np.isfinite(records.ratios), records.log_distance(), np.nan)
    covariance, variance = np.zeros((2, records.ratios.shape[1]))
    for members in classes:
        spread = log_distance[members] - _band_means(log_distance[members])
        covariance += np.nansum(spread * records.ratios[members], axis=0)
        variance += np.nansum(spread**2, axis=0)
    return np.asarray(np.divide(covariance, variance, out=np.zeros_like(variance), where=variance > 1e-6))


def _covariance(values: FloatArray) -> FloatArray:
    """Scaled band by band for the missing values, which keeps it positive semi-definite."""
    counts = np.isfinite(values).sum(axis=0)
    scaled = np.nan_to_num(values - _band_means(values)) / np.sqrt(np.maximum(counts - 1, 1))
    return np.asarray(scaled.T @ scaled)


def _shrunk(covariance: FloatArray, n_samples: int) -> FloatArray:
    """Drawn towards a multiple of the identity, by the oracle-approximating share of Chen and others (2010)."""
    size = len(covariance)
    mean_variance, mean_square = np.trace(covariance) / size, np.mean(covariance**2)
    excess = (n_samples + 1) * (mean_square - mean_variance**2 / size)
    share = min(1.0, (mean_square + mean_variance**2) / excess) if excess > 0 else 1.0
    return np.asarray((1 - share) * covariance + (share * mean_variance + 1e-9) * np.eye(size))


def fit(records: Records, is_explosion: BoolArray) -> Discriminant:
    """λ = S⁻¹(μ_eq − μ_ex), with S the mean of the two classes' covariances. `is_explosion` is per event."""
    classes = (~is_explosion[records.event], is_explosion[records.event])
    slopes = _distance_slopes(records, classes)
    corrected = records.ratios - slopes * records.log_distance()
    # A band that one class lacks cannot tell them apart.
    corrected[:, ~np.all([np.isfinite(corrected[members]).any(axis=0) for members in classes], axis=0)] = (
        np.nan
    )
    earthquakes, explosions = (corrected[members] for members in classes)
    covariance = _shrunk((_covariance(earthquakes) + _covariance(explosions)) / 2, len(corrected))
    weights = np.asarray(
        np.linalg.solve(covariance, _band_means(earthquakes) - _band_means(explosions)), float
    )
    centre = (_band_means(earthquakes) + _band_means(explosions)) / 2
    return Discriminant(weights, -float(weights @ centre), slopes, centre, covariance)


def _held_out_scores(records: Records, is_explosion: BoolArray) -> FloatArray:
    """Each event's score from a fit that saw none of its records."""
    folds = np.empty(len(is_explosion), np.int64)
    folds[np.argsort(is_explosion, kind="stable")] = np.arange(len(folds)) % _MOST_FOLDS
    scores = np.empty(len(folds))
    for fold in np.unique(folds):
        left_out = folds[records.event] == fold
        discriminant = fit(records.select(~left_out), is_explosion)
        scores[folds == fold] = discriminant.scores(records.select(left_out), len(folds))[folds == fold]
    return scores


def _likelihood_scale(scores: FloatArray, is_explosion: BoolArray) -> float:
    """The factor that turns held-out scores into log odds (Platt, 1999); 0 where they tell nothing."""
    counts = np.where(is_explosion, is_explosion.sum(), (~is_explosion).sum())
    rightness = np.where(is_explosion, -scores, scores)

    def gradient(scale: float) -> float:
        return float(
            np.sum(
                rightness * ((counts + 1) / (counts + 2) - scipy.special.expit(scale * rightness)) / counts
            )
        )

    if gradient(0.0) <= 0:
        return 0.0
    return float(scipy.optimize.brentq(gradient, 0.0, 1e3 / np.abs(rightness).mean()))


def error_interval(error: float, n_events: float) -> tuple[float, float]:
    """The 95 % interval of Clopper and Pearson.

    >>> [round(limit, 3) for limit in error_interval(0.0, 9)]
    [0.0, 0.336]
    """
    wrong, right = error * n_events, (1 - error) * n_events
    low = scipy.special.betaincinv(wrong, right + 1, 0.025) if wrong > 0 else 0.0
    high = scipy.special.betaincinv(wrong + 1, right, 0.975) if right > 0 else 1.0
    return float(low), float(high)


def train(records: Records, is_explosion: BoolArray, prior_explosion: float = 0.5) -> Training:
    """Fit and validate. Every event needs enough bands, and each class at least two events.

    The error is that of each class weighted by its prior, so a large class cannot hide a small one.
    """
    classes, priors = (~is_explosion, is_explosion), np.array([1 - prior_explosion, prior_explosion])
    counts = np.array([members.sum() for members in classes])
    if counts.min() < 2:
        raise ValueError("each class needs at least two events")
    fitted, held_out = fit(records, is_explosion), _held_out_scores(records, is_explosion)
    scale = _likelihood_scale(held_out, is_explosion)
    is_wrong = (max(scale, 1e-9) * held_out <= threshold(prior_explosion)) != is_explosion
    error = float(priors @ [is_wrong[members].mean() for members in classes])
    scores = fitted.scores(records, len(is_explosion))
    spread = np.sqrt(np.mean([scores[members].var(ddof=1) for members in classes]))
    mahalanobis = float((scores[classes[0]].mean() - scores[classes[1]].mean()) / max(spread, 1e-9))
    return Training(
        discriminant=replace(fitted, weights=scale * fitted.weights, offset=scale * fitted.offset),
        held_out_scores=scale * held_out,
        is_wrong=is_wrong,
        error_held_out=error,
        interval=error_interval(error, 1 / float(np.sum(priors**2 / counts))),
        mahalanobis=mahalanobis,
        error_expected=expected_error(mahalanobis, prior_explosion),
    )
