"""Gaussian mixtures on a line, and the rule that multiplies them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from . import checks
from .checks import Floats

#: A product with more components than this is refused: it would take gigabytes.
MAX_COMPONENTS = 2**22


def normal_logpdf(x: ArrayLike, mean: ArrayLike, std: ArrayLike) -> Floats:
    """log N(x; mean, std²), the logarithm of the Gaussian density."""
    return -0.5 * (np.subtract(x, mean) / std) ** 2 - np.log(std) - 0.5 * np.log(2 * np.pi)


def log_prob(probability: ArrayLike) -> Floats:
    """The logarithm, with log 0 = -inf taken as a matter of course."""
    with np.errstate(divide="ignore"):
        return np.log(probability)


def normalise(log_weights: Floats) -> Floats:
    """Shift log weights so that the weights sum to one."""
    # The same as log_weights - log Σ exp(log_weights). Subtracting the largest first saves the
    # exponentials from underflow, and the result from rounding when the logs are huge.
    shifted = log_weights - log_weights.max()
    return shifted - np.log(np.exp(shifted).sum())


class Mixture:
    """Weighted Gaussian components. The weights are kept as logarithms, which do not underflow."""

    log_weights: Floats
    means: Floats
    stds: Floats
    sample: Callable[..., Floats]

    def __init__(self, log_weights: ArrayLike | None, weights: ArrayLike | None) -> None:
        if weights is not None and log_weights is None:
            plain = checks.finite("weights", weights)
            checks.require("weights", plain, plain >= 0, "zero or positive")
            name, logs = "weights", log_prob(plain)
        elif log_weights is not None and weights is None:
            name, logs = "log_weights", checks.numbers("log_weights", log_weights)
            checks.require(name, logs, logs < np.inf, "finite or -inf")
        else:
            raise ValueError("give either log_weights or weights")
        if logs.ndim > 1 or not np.isfinite(logs).any():
            raise ValueError(
                f"{name} must be a flat list that gives some component a positive weight"
            )
        logs = normalise(np.atleast_1d(logs))
        logs.flags.writeable = False
        object.__setattr__(self, "log_weights", logs)

    @property
    def weights(self) -> Floats:
        """The weights, which sum to one."""
        return np.exp(self.log_weights)

    def __len__(self) -> int:
        return len(self.log_weights)


@dataclass(frozen=True, eq=False, init=False)
class GaussianMixture(Mixture):
    """The distribution Σ w N(mean, std²), over L components.

    Parameters
    ----------
    log_weights : (L,) array_like
        Logarithms of the weights, up to a constant. They are normalised.
    means, stds : (L,) array_like
        In metres. A standard deviation of zero makes a point mass.
    weights : (L,) array_like, keyword only
        Plain weights, in place of `log_weights`.

    Examples
    --------
    >>> two = GaussianMixture(weights=[0.9, 0.1], means=[0, 10], stds=[1, 3])
    >>> len(two * two), round(two.mean(), 3)
    (4, 1.0)
    """

    log_weights: Floats
    means: Floats
    stds: Floats

    def __init__(
        self,
        log_weights: ArrayLike | None = None,
        means: ArrayLike = (),
        stds: ArrayLike = (),
        *,
        weights: ArrayLike | None = None,
    ) -> None:
        super().__init__(log_weights, weights)
        for name, value in ("means", means), ("stds", stds):
            array = np.atleast_1d(checks.finite(name, value))
            if array.shape != self.log_weights.shape:
                raise ValueError(
                    f"{name} must hold one value for each of the {len(self)} weights, "
                    f"got shape {array.shape}"
                )
            object.__setattr__(self, name, array)
        checks.require("stds", self.stds, self.stds >= 0, "zero or positive")

    @classmethod
    def normal(cls, mean: float, std: float) -> GaussianMixture:
        """A single Gaussian."""
        return cls([0.0], [mean], [std])

    def __mul__(self, other: GaussianMixture) -> GaussianMixture:
        """The normalised product of two densities, with one component for each pair.

        A pair's precisions add, its mean is the precision-weighted mean, and its weight is
        w₁ w₂ N(m₁; m₂, σ₁² + σ₂²). Components of `self` vary fastest in the result.
        """
        if not isinstance(other, GaussianMixture):
            return NotImplemented
        if len(self) * len(other) > MAX_COMPONENTS:
            raise ValueError(
                f"a product of {len(self)} by {len(other)} components is past the limit of "
                f"{MAX_COMPONENTS}"
            )
        # A row against a column broadcasts to every pair.
        log_w1, m1, std1 = self.log_weights, self.means, self.stds
        log_w2, m2, std2 = other.log_weights[:, None], other.means[:, None], other.stds[:, None]
        spread = np.hypot(std1, std2)  # √V, where V = σ₁² + σ₂²
        if not spread.all():
            raise ValueError("stds: the product of two point masses is not defined")

        # Nothing is divided by σ₁ or σ₂, so one of them may be a point mass.
        stds = std1 * std2 / spread  # σ² = σ₁² σ₂² / V
        # A mean's share is its precision over the sum of both, which leaves the *other* variance.
        share1 = (std2 / spread) ** 2  # (1/σ₁²) / (1/σ₁² + 1/σ₂²) = σ₂² / V
        share2 = (std1 / spread) ** 2  # (1/σ₂²) / (1/σ₁² + 1/σ₂²) = σ₁² / V
        means = share1 * m1 + share2 * m2
        log_scale = normal_logpdf(m1, m2, spread)  # s = N(m₁; m₂, V)
        log_weights = log_w1 + log_w2 + log_scale  # the constructor normalises them
        return GaussianMixture(log_weights.ravel(), means.ravel(), stds.ravel())

    def widened(self, std: float) -> GaussianMixture:
        """The distribution of x + n, for independent noise n from N(0, std²): variances add."""
        return GaussianMixture(self.log_weights, self.means, np.hypot(self.stds, std))

    def shifted(self, by: float) -> GaussianMixture:
        """The distribution of x + by."""
        return GaussianMixture(self.log_weights, self.means + by, self.stds)

    def mean(self) -> float:
        """The weighted mean, Σ w m."""
        # The same as weights @ means, with less rounding when the means are far from zero.
        heaviest = self.means[self.log_weights.argmax()]
        return float(heaviest + self.weights @ (self.means - heaviest))

    def std(self) -> float:
        """The standard deviation of the whole mixture."""
        offsets = self.means - self.mean()
        variance = self.weights @ (self.stds**2 + offsets**2)
        return float(np.sqrt(variance))

    def logpdf(self, x: ArrayLike) -> Any:
        """The log density. It is infinite on a point mass."""
        offsets = self._offsets(x)
        smooth = self.stds > 0
        stds = np.where(smooth, self.stds, 1.0)  # a stand-in for point masses, replaced below
        bells = self.log_weights + normal_logpdf(offsets, 0.0, stds)
        on_centre = (offsets == 0) & (self.log_weights > -np.inf)
        spikes = np.where(on_centre, np.inf, -np.inf)
        terms = np.where(smooth, bells, spikes)
        return np.logaddexp.reduce(terms, axis=-1)  # log Σ exp

    def pdf(self, x: ArrayLike) -> Any:
        """The density."""
        return np.exp(self.logpdf(x))

    def cdf(self, x: ArrayLike) -> Any:
        """Pr(X ≤ x)."""
        return ndtr(self._scores(x)) @ self.weights

    def sf(self, x: ArrayLike) -> Any:
        """Pr(X > x). It stays accurate far into the tail, where 1 - cdf would be zero."""
        tails = ndtr(-self._scores(x))  # Q((x - m) / σ) of each component
        return tails @ self.weights

    def sample(self, size: int, rng: np.random.Generator | int | None = None) -> Floats:
        """Draw `size` values."""
        rng = np.random.default_rng(rng)
        chosen = rng.choice(len(self), size=checks.count("size", size, 0), p=self.weights)
        return rng.normal(self.means[chosen], self.stds[chosen])

    def _offsets(self, x: ArrayLike) -> Floats:
        return checks.numbers("x", x)[..., None] - self.means

    def _scores(self, x: ArrayLike) -> Floats:
        """(x - m) / σ. A point mass at x itself counts as lying below x."""
        offsets = self._offsets(x)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where((offsets == 0) & (self.stds == 0), np.inf, offsets / self.stds)
