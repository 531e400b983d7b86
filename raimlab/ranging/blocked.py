"""The likelihood of range errors (N, M) where some paths may be blocked.

A clear path errs about its anchor's offset as Student's t with four degrees of freedom. A blocked
one is longer, by a log-normal amount. Each anchor has its own share and size of those,
so that a wall need not be explained by moving an anchor. A few ranges are wild.
"""

from typing import NamedTuple

import numpy as np

from ..core.checks import Floats
from ..core.mixture import normal_logpdf
from .residuals import LEAST_NOISE, median

_WILD_SHARE, _WILD_SPREAD = 0.01, 30.0
_ROUNDS = 12


class Paths(NamedTuple):
    """The noise of a clear path, and each range's log likelihood and least-squares weight."""

    noise: float
    log_likelihood: Floats
    weights: Floats


def scatter(errors: Floats) -> float:
    """A standard deviation about zero that faults cannot drag."""
    return max(1.48 * float(np.median(np.abs(errors[~np.isnan(errors)]))), LEAST_NOISE)


def fit_paths(errors: Floats, noise: float | None = None) -> Paths:
    """Fit by expectation-maximisation, from the short side. A `noise` that is given is kept."""
    heard = ~np.isnan(errors)
    errors = errors - median(errors, 0, 1)
    offsets = np.nan_to_num(median(np.where(errors <= 0, errors, np.nan), 0, 1))
    spread = noise or scatter(np.where(errors <= 0, errors - offsets, np.nan)) * 2
    errors = np.nan_to_num(errors)
    share, log_length, log_spread = np.outer([0.2, np.log(8 * spread), 1.5], np.ones(len(errors.T)))
    for _ in range(_ROUNDS):
        excess = errors - offsets
        squares, logs = (excess / spread) ** 2, np.log(np.maximum(excess, 1e-30))
        clear = (1 - share) * 0.375 / spread * (1 + squares / 4) ** -2.5
        blocked = share * np.exp(normal_logpdf(logs, log_length, log_spread) - logs)
        wild = _WILD_SHARE / (np.pi * _WILD_SPREAD * spread * (1 + squares / _WILD_SPREAD**2))
        total = clear + blocked + wild
        is_clear, is_blocked = heard * clear / total, heard * blocked / total + 1e-300
        weights = is_clear * 5 / (4 + squares) + 1e-12 * heard
        offsets = (weights * errors).sum(axis=0) / (weights.sum(axis=0) + 1e-12)
        fitted = np.sqrt((weights * excess**2).sum() / is_clear.sum())
        spread = noise or max(float(fitted), LEAST_NOISE)
        share = np.minimum(is_blocked.sum(axis=0) / np.maximum(heard.sum(axis=0), 1), 0.9)
        # A blocked path is several times the noise too long, or it would pass for a clear one.
        log_length = np.maximum(np.average(logs, 0, is_blocked), np.log(4 * spread))
        log_spread = np.sqrt(np.average((logs - log_length) ** 2, 0, is_blocked)).clip(0.15, 1.5)
    return Paths(spread, np.where(heard, np.log(total), np.nan), weights)


def cauchy_weights(residuals: Floats) -> Floats:
    """Weights that favour neither side, for a fit that is still far from its answer."""
    return np.nan_to_num(1 / (1 + (residuals / (2 * scatter(residuals))) ** 2))
