"""Two estimates besides the weighted mean: the highest peak, and the shortest interval's centre.

A mixture is given as three arrays: weights, means and 1/std. The searches are written with plain
numbers and lists, so that the batch kernels compile these same functions.
"""

from math import inf, pi, sqrt

import numpy as np
from scipy.special import ndtr

from ..core.checks import Floats
from ..core.mixture import GaussianMixture

ESTIMATORS = ("mean", "map", "shortest")

Parts = tuple[Floats, Floats, Floats]


def estimate_from(posterior: GaussianMixture, estimator: str, tir: float) -> float:
    """One of the three estimates of the position, in metres."""
    if estimator == "mean":
        return posterior.mean()
    parts = posterior.weights, posterior.means, 1 / posterior.stds
    return float(highest_peak(parts) if estimator == "map" else shortest_centre(parts, tir))


def evaluate(parts: Parts, x: float) -> tuple[float, float, float, float]:
    """At x: the cdf, the survival function, the density, and the step uphill.

    The step leads to the mean of the components' means, each weighted by its precision and by
    its share of the density at x. It never goes downhill, and it is zero at a peak.
    """
    weights, means, sharpness = parts
    z = (x - means) * sharpness
    heights = weights * sharpness * np.exp(-0.5 * z * z) / sqrt(2 * pi)
    step = -(heights @ (z * sharpness)) / (heights @ sharpness**2 + 1e-300)
    return float(ndtr(z) @ weights), float(ndtr(-z) @ weights), float(heights.sum()), float(step)


def highest_peak(parts: Parts) -> float:
    """The maximum a posteriori (MAP) estimate: climb from the components, tallest first."""
    weights, means, sharpness = parts
    heights = weights * sharpness / sqrt(2 * pi)
    best, top, visited, rest = 0.0, 0.0, [inf], heights.sum()
    for _ in range(len(weights)):
        k = heights.argmax()
        if rest < 0.01 * top:  # the components that are left are too low to raise a peak
            break
        rest, heights[k], x, known = rest - heights[k], 0.0, means[k], False
        for place in visited:
            known = known or abs(x - place) * sharpness[k] < 0.2
        if known:
            continue
        visited.append(x)
        for _ in range(1000):
            _, _, density, step = evaluate(parts, x)
            x += step
            if abs(step) * sharpness[k] < 1e-10 + 1e-15 * abs(x) * sharpness[k]:
                break
        visited.append(x)
        if density > top:
            best, top = x, density
    return best


def tail_point(parts: Parts, side: int, mass: float, low: float, high: float) -> float:
    """The point between low and high with `mass` below it (side 0) or above it (side 1).

    Newton's method on the log of the tail, with bisection whenever it would leave the bracket.
    """
    x, sign, scale, last = 0.5 * (low + high), 2 * side - 1, 1 / parts[2].max(), inf
    for _ in range(300):
        found = evaluate(parts, x)
        tail, density = found[side], found[2]
        low, high = (x, high) if sign * (tail - mass) > 0 else (low, x)
        step = sign * np.log(tail / mass) * tail / density if min(tail, density) > 1e-250 else inf
        if abs(step) < 1e-5 * scale:
            return x + step
        newton = low < x + step < high and abs(step) < 0.7 * last
        x, last = (x + step, abs(step)) if newton else (0.5 * (low + high), inf)
        if high - low < 1e-10 * scale:
            break
    return x


def interval_from(
    parts: Parts, tir: float, a: float, low: float, high: float
) -> tuple[float, float, float]:
    """The interval [a, b] that leaves `tir` outside, for b between low and high: (a, b, tilt).

    The tilt is the density at a less that at b. Where it is negative, raising a shortens it.
    """
    below, _, density, _ = evaluate(parts, a)
    b = tail_point(parts, 1, tir - below, low, high) if below < tir else high
    return a, b, density - evaluate(parts, b)[2]


def shortest_centre(parts: Parts, tir: float) -> float:
    """The centre of the shortest interval that holds 1 - tir, which has the smallest level of all.

    As the lower end a rises, so does the upper end b(a). So no interval that starts between a₁
    and a₂ is shorter than b(a₁) - a₂. A stretch of a is dropped once that bound is no better than
    the best so far, and is otherwise halved. Stretches that could gain under 0.1% are followed
    only while the tilt changes sign in them, for that is where the length is least.
    """
    _, means, sharpness = parts
    reach = sqrt(2 * np.log(1e12 / tir)) / sharpness
    low, high = (means - reach).min(), (means + reach).max()
    first = interval_from(parts, tir, tail_point(parts, 0, 1e-9 * tir, low, high), low, high)
    last = (tail_point(parts, 0, tir, low, high), high, 1.0)
    best, stretches = first, [(first, last)]
    while stretches:
        left, right = stretches.pop()
        length = best[1] - best[0]
        gain = 1 - (left[1] - right[0]) / length
        turns = left[2] < 0 < right[2]
        if gain < (0 if turns else 1e-3) or right[0] - left[0] < 1e-8 * length:
            continue
        middle = interval_from(parts, tir, 0.5 * (left[0] + right[0]), left[1], right[1])
        if not left[0] < middle[0] < right[0]:
            continue
        best = middle if middle[1] - middle[0] < length else best
        halves = [(left, middle), (middle, right)]
        stretches.extend(halves if middle[2] < 0 else halves[::-1])  # downhill is looked at first
    return 0.5 * (best[0] + best[1])


def highest_peaks(weights: Floats, means: Floats, sharpness: Floats, tir: float) -> Floats:
    """`highest_peak` for each row of the weights and the means. NaN weights give NaN."""
    found = np.full(len(weights), np.nan)
    for epoch in range(len(weights)):
        if np.isfinite(weights[epoch].sum()):
            found[epoch] = highest_peak((weights[epoch], means[epoch], sharpness))
    return found


def shortest_centres(weights: Floats, means: Floats, sharpness: Floats, tir: float) -> Floats:
    """`shortest_centre` for each row of the weights and the means. NaN weights give NaN."""
    found = np.full(len(weights), np.nan)
    for epoch in range(len(weights)):
        if np.isfinite(weights[epoch].sum()):
            found[epoch] = shortest_centre((weights[epoch], means[epoch], sharpness), tir)
    return found


SEARCHES = {"map": highest_peaks, "shortest": shortest_centres}
STEPS = [highest_peak, tail_point, interval_from, shortest_centre]
