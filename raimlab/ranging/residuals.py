"""What range errors say about the model: offsets, a two-Gaussian fit, and how alike epochs are.

Errors are measured ranges less true distances, (N, M), in time order, with NaN for not heard.
"""

import numpy as np
from scipy.special import expit

from ..core.checks import Floats
from ..core.mixture import normal_logpdf
from ..core.model import Model
from ..core.protection import q_inverse

#: An anchor needs this many ranges for its offset to be trusted.
LEAST_RANGES = 5
#: Training data that show no fault are no proof that none will come. So the fault probability is
#: at least this, and a fault spreads at least this many times as far as the noise.
LEAST_FAULT_PROB, LEAST_FAULT_SPREAD = 0.01, 10.0
LEAST_NOISE = 1e-3  # metres
_PLACE = 0.02  # positions within this share of the path's extent are one place
_MOST_RAISED = 0.2  # with faults more common than this, no redundancy would be left to bound with


def median(values: Floats, axis: int, least: int) -> Floats:
    """The median of what is present, or NaN where fewer than `least` values are."""
    counts = np.sum(~np.isnan(values), axis=axis, keepdims=True)
    ordered = np.sort(values, axis=axis)  # NaN comes last, and this is quicker than nanmedian
    low, high = (np.take_along_axis(ordered, k // 2, axis) for k in (counts - 1, counts))
    return np.where(counts >= least, (low + high) / 2, np.nan)


def split_offsets(errors: Floats, clock: bool, rounds: int = 20) -> tuple[Floats, Floats]:
    """Each anchor's offset (M,), and the residuals that are left (N, M).

    Medians are used, which faults cannot drag. With a clock, the medians of epochs and of anchors
    are taken out in turn until they settle, and the offsets are only known up to a constant.
    """
    if not clock:
        offsets = median(errors, 0, LEAST_RANGES)
        return offsets[0], errors - offsets
    offsets = np.zeros((1, errors.shape[1]))
    for _ in range(rounds):
        offsets = median(errors - median(errors - offsets, 1, 3), 0, LEAST_RANGES)
    offsets -= median(offsets, 1, 1)
    # A residual is taken against the other anchors' clock: against its own median it could be
    # zero. The median of n others adds π/2n to its variance, which is divided out again.
    levelled = errors - offsets
    others = [median(np.where(own, np.nan, levelled), 1, 2) for own in np.eye(errors.shape[1]) > 0]
    n = np.maximum(np.sum(~np.isnan(levelled), axis=1, keepdims=True) - 1, 1)
    return offsets[0], (levelled - np.hstack(others)) / np.sqrt(1 + np.pi / (2 * n))


def fit_bulk(residuals: Floats) -> Model:
    """The maximum-likelihood model, the same for all anchors, by expectation-maximisation.

    It describes most residuals well, and the tail badly: see `overbound`.
    """
    values = residuals[~np.isnan(residuals)]
    noise = max(np.median(np.abs(values)) / q_inverse(0.25), LEAST_NOISE)
    theta, mean, spread = 0.05, 0.0, LEAST_FAULT_SPREAD * noise
    for _ in range(100):
        log_odds = normal_logpdf(values, mean, spread) - normal_logpdf(values, 0.0, noise)
        faulty = expit(np.log(theta / (1 - theta)) + log_odds) + 1e-300
        theta, mean = np.clip(faulty.mean(), 1e-6, 0.45), np.average(values, weights=faulty)
        noise = max(np.sqrt(np.average(values**2, weights=1 - faulty)), LEAST_NOISE)
        spread = max(
            np.sqrt(np.average((values - mean) ** 2, weights=faulty)), LEAST_FAULT_SPREAD * noise
        )
    return Model(noise, theta, mean, np.sqrt(spread**2 - noise**2))


def overbound(bulk: Model, residuals: Floats, widening: float = 1.0) -> Model:
    """A model with noise `widening` times wider, and a fault tail at least as heavy as was seen.

    Of the residuals, the k-th furthest from the mean bias must be exceeded with a probability of
    at least k/n. That is required of the furthest, up to half the share that is faulty.
    Spreading the faults would thin them out at moderate sizes, where they do the most harm, so
    the fault probability grows in step.
    """
    noise, theta = widening * bulk.noise_std, max(float(bulk.fault_prob), LEAST_FAULT_PROB)
    distances = -np.sort(-np.abs(residuals[~np.isnan(residuals)] - bulk.bias_mean))
    shares = np.arange(1, len(distances) + 1) / len(distances)
    far = shares < theta / 2
    needed = (distances[far] / q_inverse(shares[far] / (2 * theta))).max(initial=0.0)
    spread = max(needed, float(bulk.bias_std), LEAST_FAULT_SPREAD * float(noise))
    raised = min(float(bulk.fault_prob * spread / bulk.bias_std), _MOST_RAISED)
    return Model(noise, max(theta, raised), bulk.bias_mean, spread)


def tamed(residuals: Floats) -> Floats:
    """Centred, with zero for a gap, and clipped so that a few faults do not rule a correlation."""
    limit = 3 * np.nanmedian(np.abs(residuals)) / q_inverse(0.25)
    clipped = np.clip(residuals, -limit, limit)
    counts = np.maximum((~np.isnan(clipped)).sum(axis=0), 1)
    return np.nan_to_num(clipped - np.nansum(clipped, axis=0) / counts)


def independent_epochs(residuals: Floats) -> float:
    """N over the residuals' correlation time: 1 + 2 Σ autocorrelation, up to its first zero."""
    count = len(residuals)
    power = (np.abs(np.fft.rfft(tamed(residuals), 2 * count, axis=0)) ** 2).sum(axis=1)
    covariance = np.fft.irfft(power)[:count]
    alike = covariance[1:][np.cumprod(covariance[1:] > 0, dtype=bool)]
    return float(count / (1 + 2 * alike.sum() / max(covariance[0], 1e-300)))


def places_of(truth: Floats) -> np.ndarray:
    """A number from 0 for each epoch's place. A visit that comes back to one gets its number."""
    radius = _PLACE * np.linalg.norm(np.ptp(truth, axis=0))
    places = np.full(len(truth), -1)
    while (left := np.flatnonzero(places < 0)).size:
        near = np.linalg.norm(truth[left] - truth[left[0]], axis=1) <= radius
        places[left[near]] = places.max() + 1
    return places


def independent_places(residuals: Floats, truth: Floats) -> float:
    """The `independent_epochs`, or fewer if errors come back whenever the receiver does."""
    errors, places = tamed(residuals), places_of(truth)
    sums = np.zeros((places.max() + 1, errors.shape[1]))
    np.add.at(sums, places, errors)
    repeats = (sums**2).sum() / max((errors**2).sum(), 1e-300)
    return min(independent_epochs(residuals), float(len(errors) / max(repeats, 1)))
