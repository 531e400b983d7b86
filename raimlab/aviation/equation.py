"""The equation of a level, Σ weight Q((level - offset) / std) = target, for many skies."""

import numpy as np

from ..core.checks import Floats
from ..core.protection import q, q_inverse, smallest_level

_NEGLIGIBLE = 1e-10  # of the target: the terms that are charged to it, and not evaluated


def solve_levels(weights: Floats, offsets: Floats, stds: Floats, targets: Floats) -> Floats:
    """The levels of E equations with K terms each, (K, E), as `core.baseline` would find them.

    A few weak modes set each level. The others are left out of the search, which saves a quarter
    of a batch's time.
    """
    # The level is above that of any one term, and below that at which every Q is small enough.
    with np.errstate(divide="ignore"):
        low = np.fmax.reduce(offsets + stds * q_inverse(targets / weights))
    high = (offsets + stds * q_inverse(targets / (2 * weights.sum(axis=0)))).max(axis=0)
    most = weights * q((low - offsets) / stds)
    matters = most > _NEGLIGIBLE * targets / len(weights)
    charge = most.sum(axis=0, where=~matters)
    _, equation = np.nonzero(matters)
    weights, offsets, stds = weights[matters], offsets[matters], stds[matters]

    def risk(levels: Floats) -> Floats:
        terms = weights * q((levels[equation] - offsets) / stds)
        return np.bincount(equation, terms, len(targets)).astype(float, copy=False)

    return smallest_level(risk, targets - charge, high)
