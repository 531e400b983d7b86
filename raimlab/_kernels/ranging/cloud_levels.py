"""Protection levels from weighted points, with an allowance for the error of sampling.

`raimlab.ranging.importance` states them by sorting the points, which takes over 15 times as long.
"""

from math import sqrt
from typing import Any

import numpy as np

from ...core.checks import Floats
from ..machine.parts import short_loops, summing_part
from ..machine.runtime import kernel
from ..machine.single import Singles

#: A level is set where the sampled tail, plus this many standard errors, falls to the target.
STANDARD_ERRORS = 3.0
_ROUND_UP = 1.004  # for the gaps between points, where a tail ends too sharply to show any error


@kernel
def distances(points: Floats, centre: Floats) -> Singles:
    """Each point's distance from a position along each axis, and last in the horizontal."""
    axes, count = len(centre), points.shape[1]
    found = np.empty((axes + 1, count), np.float32)
    for a in range(axes):
        middle = centre[a]
        for n in range(count):
            found[a, n] = abs(points[a, n] - middle)
    x, y = centre[0], centre[1]
    for n in range(count):
        dx, dy = points[0, n] - x, points[1, n] - y
        found[axes, n] = sqrt(dx * dx + dy * dy)
    return found


@kernel
def levels(spans: Singles, weights: Floats, tir: float) -> Floats:
    """For each row of distances, the level beyond which the weight is within `tir`.

    The first row of the result adds the allowance to that weight. The second adds none.
    """
    short_loops()
    found, loads = np.empty((2, len(spans))), np.empty((1, len(weights)), np.float32)[0]
    all_squares = _write_loads(weights, tir, loads)
    for k in range(len(spans)):
        low, level = 0.0, 3 * weighted_sum(spans[k], weights)
        for row in range(1, -1, -1):
            high, stride = np.inf, 1.3 if row else 1.03
            for _ in range(300):
                load, squares = _beyond(spans[k], loads, np.float32(level))
                within = max(all_squares - squares * tir * tir, 0.0)
                variance = (1 - load * tir) ** 2 * squares + load * load * within
                if load + (1 - row) * STANDARD_ERRORS * sqrt(variance) <= 1:
                    high = level
                else:
                    low = level
                if high <= 1.001 * low:
                    break
                # Stride out until the level is bracketed, and then bisect.
                level = low * stride if high == np.inf else max(sqrt(low * high), high / stride)
                stride = min(stride * stride, 4.0)
            found[row, k], level = high * _ROUND_UP, 1.02 * high
    return found


@summing_part
def _write_loads(weights: Floats, tir: float, loads: Singles) -> float:
    """Write each weight over `tir`, within what a single can square. Any above one is too much.

    Returns the sum of the squared weights.
    """
    squares = 0.0
    for n in range(len(weights)):
        load = weights[n] * (1 / tir)
        loads[n] = 2.0 if load > 2 else load if load > 1e-15 else 1e-15
        squares += weights[n] * weights[n]
    return squares


@summing_part
def _beyond(spans: Singles, loads: Singles, level: np.float32) -> tuple[float, float]:
    total = squares = nothing = np.float32(0)
    for n in range(len(loads)):
        load = loads[n]
        load = load if spans[n] > level else nothing
        total += load
        squares += load * load
    return np.float64(total), np.float64(squares)


@summing_part
def weighted_sum(values: Any, weights: Floats) -> float:
    total = 0.0
    for n in range(len(weights)):
        total += values[n] * weights[n]
    return total
