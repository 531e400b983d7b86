"""How a range's noise and fault probability follow its quality, such as its signal's power."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..core.checks import Bools, Floats
from ..core.model import WILD, Model
from .residuals import LEAST_FAULT_PROB
from .trend import FAULT_PROB, NOISE, fitted_trend, following

_ENDS = 0.005  # the share of values beyond each end, so that a stray one cannot set the scale
_FAR = 0.25  # of the distance between the ends: a value so far beyond them may mean anything
#: A gain in log-likelihood is clear if it is this much a range, and so many standard errors.
_LEAST_GAIN, _LEAST_SCORE = 0.01, 3.0


@dataclass(frozen=True)
class Dependence:
    """What a range's quality changes in a model.

    Attributes
    ----------
    low, high : float
        The least and the most quality that was seen, but for strays. The quality is clipped to
        these, and scaled to run from -1 to 1.
    noise_shift, noise_slope, fault_shift, fault_slope : float
        The lines in that scaled quality which add to ln noise_std and to logit fault_prob.
    """

    low: float
    high: float
    noise_shift: float = 0.0
    noise_slope: float = 0.0
    fault_shift: float = 0.0
    fault_slope: float = 0.0

    def __post_init__(self) -> None:
        if not self.low < self.high:
            raise ValueError(
                f"quality.dependence.low must be below high, got {self.low:g} and {self.high:g}"
            )

    def features(self, quality: Floats) -> Floats:
        """A one and the scaled quality, (..., 2)."""
        scaled = np.nan_to_num(np.interp(quality, [self.low, self.high], [-1, 1]))
        return np.stack([np.ones_like(scaled), scaled], axis=-1)

    def knows(self, quality: Floats) -> Bools:
        """Which values are like those that were seen."""
        margin = _FAR * (self.high - self.low)
        return (quality >= self.low - margin) & (quality <= self.high + margin)

    def widened(self, factor: float) -> Dependence:
        return replace(self, noise_shift=self.noise_shift + float(np.log(factor)))

    def model(self, base: Model, quality: Floats) -> Model:
        """The model of ranges of this quality. NaN gets `base`, and a strange value no better."""
        trend = np.zeros((4, 2))
        trend[NOISE] = self.noise_shift, self.noise_slope
        trend[FAULT_PROB] = self.fault_shift, self.fault_slope
        own = following(base, trend, self.features(quality))

        def trusted(values: Floats, usual: Floats) -> Floats:
            values = np.where(self.knows(quality), values, np.maximum(values, usual))
            return np.where(np.isfinite(quality), values, usual)

        # No flag is taken for proof, either way.
        fault_prob = np.clip(own.fault_prob, LEAST_FAULT_PROB, 1 - LEAST_FAULT_PROB)
        return replace(
            base,
            noise_std=trusted(own.noise_std, base.noise_std),
            fault_prob=trusted(fault_prob, base.fault_prob),
        )


def fitted_dependence(residuals: Floats, quality: Floats, bulk: Model) -> Dependence:
    """The likeliest dependence of residuals (N, M) on their quality, from the model of them all."""
    values = quality[np.isfinite(residuals + quality)]
    low, high = np.quantile(values, [_ENDS, 1 - _ENDS], method="nearest") if values.size else (0, 0)
    if low == high:
        return Dependence(-1.0, 1.0)  # which changes nothing
    scale = Dependence(float(low), float(high))
    used = np.isfinite(residuals) & scale.knows(quality)
    trend = _trend(residuals[used], scale.features(quality[used]), bulk)
    return Dependence(scale.low, scale.high, *trend[[NOISE, FAULT_PROB]].ravel().tolist())


def gains_clearly(residuals: Floats, quality: Floats, bulk: Model, block: np.ndarray) -> bool:
    """Whether the quality makes each block's residuals likelier, when fitted to the others'."""
    scale = fitted_dependence(residuals, quality, bulk)
    used = np.isfinite(residuals) & scale.knows(quality)
    errors, features = residuals[used], scale.features(quality[used])
    blocks = block[np.nonzero(used)[0]]

    def likelihood(own: Bools, features: Floats) -> float:
        model = following(bulk, _trend(errors[~own], features[~own], bulk), features[own])
        return float(np.logaddexp(*model.log_terms(errors[own], WILD)).mean())

    parts = [blocks == b for b in np.unique(blocks)]
    if len(parts) < 3 or not scale.noise_slope:
        return False
    gains = np.array(
        [likelihood(own, features) - likelihood(own, features[:, :1]) for own in parts]
    )
    standard_error = gains.std(ddof=1) / np.sqrt(len(gains))
    return bool(gains.mean() > max(_LEAST_GAIN, _LEAST_SCORE * standard_error))


def _trend(errors: Floats, features: Floats, bulk: Model) -> Floats:
    free = np.zeros((4, features.shape[1]), dtype=bool)
    free[[NOISE, FAULT_PROB]] = True
    return fitted_trend(errors, features, bulk, np.zeros(free.shape), free)
