"""The posteriors of a few epochs as plain arrays, and what is read from them, in NumPy."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..core.checks import Floats
from ..core.mixture import normalise
from ..core.model import Model
from ..core.patterns import fault_patterns
from ..core.protection import mass_outside, q_inverse, smallest_level
from .estimators import SEARCHES
from .patterns import all_pattern_fits

_NEGLIGIBLE = 1e-11  # of the target risk


@dataclass(frozen=True, eq=False)
class Block:
    """The posteriors of B epochs, each with L components whose widths they share.

    Weights are (B, L), means (d, B, L) from the origins (B, d), and `sharpness`, which is 1/std,
    is (d, L). An epoch that overflowed has NaN weights. A pruned posterior may lack up to the share
    `lost` of its weight, which is charged to every risk. A block of one keeps `log_total`, the log
    of its components' weight before normalising. One that lists every pattern of one epoch keeps
    each component's `covariance` of the first two unknowns, (L,).
    """

    weights: Floats
    means: Floats
    sharpness: Floats
    origins: Floats
    fault_prob: Floats
    lost: float = 0.0
    log_total: float = -np.inf
    covariance: Floats | None = None

    @classmethod
    def of_one(
        cls, log_weights: Floats, means: Floats, stds: Floats, fault_prob: Floats, lost: float
    ) -> Self:
        """One posterior, (L,), (L, d) and (L, d), from the origin of its heaviest component."""
        weights = np.exp(normalise(log_weights))
        origin = means[log_weights.argmax()]
        offsets = (means - origin).T[:, None].copy()
        sharpness = (1 / stds).T.copy()
        return cls(weights[None], offsets, sharpness, origin[None], fault_prob[None], lost)

    def estimates(self, estimator: str, tir: float) -> Floats:
        """(B, d), from the origins."""
        if estimator == "mean" or self.lost >= tir:
            return np.einsum("bl,dbl->bd", self.weights, self.means)
        return self._search(estimator, self._risk_left(tir)).T

    def levels(self, estimates: Floats, tir: float) -> Floats:
        """(B, d), around estimates that are measured from the origins."""
        if self.lost >= tir:
            return np.full(estimates.shape, np.inf)
        return self._levels(estimates.T.copy(), self._risk_left(tir)).T

    def risks(self, estimates: Floats, levels: Floats) -> Floats:
        """(B, d): the posterior probability outside each estimate ± level."""
        outside = self._tail_mass(estimates.T.copy(), levels.T.copy()).T
        return self.lost + (1 - self.lost) * outside

    def _risk_left(self, tir: float) -> float:
        return (tir - self.lost) / (1 - self.lost)

    def _axes(self) -> Iterator[tuple[Floats, Floats, Floats]]:
        for means, sharpness in zip(self.means, self.sharpness, strict=True):
            yield self.weights, means, sharpness

    # `CompiledBlock` replaces the three methods below. Their arrays are (d, B).

    def _search(self, estimator: str, tir: float) -> Floats:
        return np.array([SEARCHES[estimator](*axis, tir) for axis in self._axes()])

    def _tail_mass(self, centres: Floats, levels: Floats) -> Floats:
        offsets, stds = self.means - centres[..., None], 1 / self.sharpness[:, None]
        return np.vecdot(mass_outside(levels[..., None], offsets, stds), self.weights)

    def _levels(self, centres: Floats, tir: float) -> Floats:
        # Most patterns weigh next to nothing. They are charged to the risk, and left out.
        light = (self.weights < _NEGLIGIBLE * tir).all(axis=0)
        weights, charge = self.weights[:, ~light], self.weights[:, light].sum(axis=1)
        offsets = self.means[..., ~light] - centres[..., None]
        stds = 1 / self.sharpness[:, None, ~light]

        def tail_mass(levels: Floats) -> Floats:
            return np.vecdot(mass_outside(levels[..., None], offsets, stds), weights)

        reach = np.abs(offsets) + q_inverse(tir / 4) * stds
        safe = np.where(weights == 0, 0.0, reach).max(axis=-1)
        return smallest_level(tail_mass, tir - charge, safe)


def listed_block(y: Floats, model: Model, geometry: Floats) -> Block:
    """The posteriors of complete epochs, (B, M), with a component for every fault pattern."""
    fits = [all_pattern_fits(epoch, model, geometry) for epoch in y]
    log_weights, means, covariances, origins = map(np.array, zip(*fits, strict=True))
    with np.errstate(invalid="ignore"):  # an epoch that overflowed turns to NaN
        weights = np.exp([normalise(row) for row in log_weights])
        log_total = float(np.logaddexp.reduce(log_weights[0]))
    means[np.isnan(weights)] = np.nan

    faulty = fault_patterns(y.shape[1])
    pattern_weights = weights.reshape(len(y), len(faulty), -1).sum(axis=2)
    with_fault, without = pattern_weights @ faulty, pattern_weights @ ~faulty
    fault_prob = with_fault / (with_fault + without)

    sharpness = np.diagonal(covariances[0], axis1=1, axis2=2).T ** -0.5
    covariance = covariances[0, :, 0, 1] if geometry.shape[1] > 1 else None
    means = np.moveaxis(means, 2, 0)
    return Block(weights, means, sharpness, origins, fault_prob, 0.0, log_total, covariance)
