"""Gaussian mixtures over several unknowns: the prior and the posterior of the linear model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..core import checks
from ..core.checks import Floats
from ..core.mixture import GaussianMixture, Mixture


@dataclass(frozen=True, eq=False, init=False)
class VectorMixture(Mixture):
    """The distribution Σ w N(mean, covariance), over L components in d dimensions.

    Parameters
    ----------
    log_weights : (L,) array_like
        Logarithms of the weights, up to a constant. They are normalised.
    means : (L, d) array_like
        In metres.
    covariances : (L, d, d) array_like
        In square metres.
    weights : (L,) array_like, keyword only
        Plain weights, in place of `log_weights`.
    """

    log_weights: Floats
    means: Floats
    covariances: Floats

    def __init__(
        self,
        log_weights: ArrayLike | None = None,
        means: ArrayLike = (),
        covariances: ArrayLike = (),
        *,
        weights: ArrayLike | None = None,
    ) -> None:
        super().__init__(log_weights, weights)
        object.__setattr__(self, "means", checks.finite("means", means))
        object.__setattr__(self, "covariances", checks.finite("covariances", covariances))
        if self.means.ndim != 2 or len(self.means) != len(self):
            raise ValueError(f"means must have shape ({len(self)}, d), got {self.means.shape}")
        shape = (*self.means.shape, self.means.shape[1])
        if self.covariances.shape != shape:
            raise ValueError(f"covariances must have shape {shape}, got {self.covariances.shape}")
        variances = np.diagonal(self.covariances, axis1=1, axis2=2)
        checks.require("covariances", variances, variances >= 0, "non-negative on the diagonal")

    @classmethod
    def normal(cls, mean: ArrayLike, covariance: ArrayLike) -> VectorMixture:
        """A single Gaussian, from a mean (d,) and a covariance (d, d)."""
        mean, covariance = checks.finite("mean", mean), checks.finite("covariance", covariance)
        return cls([0.0], mean[None], covariance[None])

    @property
    def stds(self) -> Floats:  # type: ignore[override]
        """Each component's standard deviation along each axis, (L, d)."""
        return np.sqrt(np.diagonal(self.covariances, axis1=1, axis2=2))

    def marginal(self, axis: int) -> GaussianMixture:
        """The distribution of one unknown, with the others integrated out."""
        return GaussianMixture(self.log_weights, self.means[:, axis], self.stds[:, axis])

    def shifted(self, by: Floats) -> VectorMixture:
        """The distribution of x + by."""
        return VectorMixture(self.log_weights, self.means + by, self.covariances)

    def mean(self) -> Floats:
        """The weighted mean, (d,)."""
        return np.array([self.marginal(axis).mean() for axis in range(self.means.shape[1])])

    def sample(self, size: int, rng: np.random.Generator | int | None = None) -> Floats:
        """Draw `size` vectors, (size, d)."""
        rng = np.random.default_rng(rng)
        chosen = rng.choice(len(self), size=checks.count("size", size, 0), p=self.weights)
        normals = rng.standard_normal((size, self.means.shape[1], 1))
        return self.means[chosen] + (np.linalg.cholesky(self.covariances)[chosen] @ normals)[..., 0]
