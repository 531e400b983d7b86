"""From a distribution to a protection level: the tail mass, and the bisection that inverts it."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from . import checks
from .checks import Floats
from .mixture import GaussianMixture

#: Bisection ends when the bracket is this narrow, relative to its upper end.
TOLERANCE = 1e-9
_MAX_STEPS = 1100  # enough to halve any double down to the tolerance


def q(u: ArrayLike) -> Any:
    """Q(u): the probability that a standard normal variable exceeds u."""
    return ndtr(np.negative(u))


def q_inverse(probability: ArrayLike) -> Any:
    """The u at which Q(u) is `probability`."""
    return -ndtri(probability)


def tail_mass(posterior: GaussianMixture, estimate: float, level: ArrayLike) -> Any:
    """The posterior probability that x is further than `level` from `estimate`, in metres."""
    level = checks.numbers("level", level)[..., None]
    offsets = posterior.means - estimate
    return mass_outside(level, offsets, posterior.stds) @ posterior.weights


def mass_outside(level: Floats, offsets: Floats, stds: Floats) -> Floats:
    """Each component's mass beyond ± level, where its mean is `offsets` from the estimate."""
    stds = np.maximum(stds, 1e-150)  # a point mass is a very narrow Gaussian
    above = q((level - offsets) / stds)
    below = q((level + offsets) / stds)
    return above + below


def bisection(risk: Callable[[Any], Any], tir: ArrayLike, high: ArrayLike) -> Iterator[Any]:
    """Yield ever narrower brackets (low, high) around the level at which `risk` falls to `tir`.

    `risk` must not rise with the level, and risk(high) must be at most `tir`. Every bracket
    keeps that property, so its upper end is always safe. Arrays are searched side by side.
    """
    high = np.asarray(high, dtype=float)
    low = np.zeros_like(high)
    for _ in range(_MAX_STEPS):
        yield low[()], high[()]  # [()] makes a 0-d array a number, and leaves others as they are
        if not np.any(high - low > TOLERANCE * high):
            return
        middle = (low + high) / 2
        safe = risk(middle) <= tir
        low = np.where(safe, low, middle)
        high = np.where(safe, middle, high)


def smallest_level(risk: Callable[[Any], Any], tir: ArrayLike, high: ArrayLike) -> Any:
    """The safe end of the last bracket of `bisection`."""
    brackets = list(bisection(risk, tir, high))
    _, safe_end = brackets[-1]
    return safe_end


def safe_level(posterior: GaussianMixture, estimate: float, tir: float) -> float:
    """A level that is sure to be safe, because it is safe for each component on its own."""
    offsets = posterior.means - estimate
    reach = np.abs(offsets) + q_inverse(tir / 2) * posterior.stds
    furthest = reach[posterior.weights > 0].max()
    return float(furthest * (1 + TOLERANCE))  # a little more, for rounding


def protection_level(posterior: GaussianMixture, estimate: float, tir: float) -> float:
    """The smallest level, in metres, whose `tail_mass` is at most `tir`.

    Examples
    --------
    >>> round(protection_level(GaussianMixture.normal(0, 1), estimate=0, tir=1e-3), 4)
    3.2905
    """
    tir = checks.risk("tir", tir)
    estimate = float(checks.finite("estimate", estimate))

    def risk(level: Floats) -> Floats:
        return tail_mass(posterior, estimate, level)

    high = safe_level(posterior, estimate, tir)
    return float(smallest_level(risk, tir, high))
