"""Importance sampling from a set of Gaussian patches, and levels from the weighted points.

A patch is a centre and the Cholesky factor of its precision. Points are columns, (d, N).
"""

from math import pi, sqrt

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from .runtime import kernel, summing_kernel
from .special import exp

_ROUND_UP = 1.004  # for the gaps between points, where a tail ends too sharply to show any error


@kernel
def draw(centres: Floats, lowers: Floats, counts: NDArray[np.int64], normals: Floats) -> Floats:
    """`counts[k]` points from patch k, made from a different run of `normals` for each patch."""
    d, start = centres.shape[1], 0
    points = np.empty((d, counts.sum()))
    for k in range(len(counts)):
        first = k * 7919 % (normals.shape[1] - counts[k] + 1)
        for a in range(d - 1, -1, -1):
            row, source = points[a, start : start + counts[k]], normals[a, first:]
            for n in range(len(row)):
                row[n] = source[n]
            for b in range(a + 1, d):
                done, factor, centre = points[b, start:], lowers[k, b, a], centres[k, b]
                for n in range(len(row)):
                    row[n] -= factor * (done[n] - centre)
            centre, width = centres[k, a], 1 / lowers[k, a, a]
            for n in range(len(row)):
                row[n] = centre + row[n] * width
        start += counts[k]
    return points


@kernel
def crowding(points: Floats, centres: Floats, lowers: Floats, counts: NDArray[np.int64]) -> Floats:
    """How many points per unit volume the patches put at each of `points`, on average."""
    d, count = points.shape
    total, square, whitened = np.zeros(count), np.zeros(count), np.zeros(count)
    for k in range(len(counts)):
        height = counts[k] * (2 * pi) ** (-d / 2)
        for a in range(d):
            height *= lowers[k, a, a]
            for b in range(a, d):
                factor, centre = lowers[k, b, a], centres[k, b]
                for n in range(count):
                    whitened[n] += factor * (points[b, n] - centre)
            for n in range(count):
                square[n] += whitened[n] * whitened[n]
                whitened[n] = 0.0
        for n in range(count):
            total[n] += height * exp(-0.5 * square[n])
            square[n] = 0.0
    return total


@summing_kernel
def _beyond(distances: Floats, weights: Floats, level: float) -> tuple[float, float]:
    mass = squares = 0.0
    for n in range(len(weights)):
        weight = weights[n] if distances[n] > level else 0.0
        mass += weight
        squares += weight * weight
    return mass, squares


@kernel
def level(distances: Floats, weights: Floats, tir: float, errors: float) -> float:
    """The least distance beyond which the weight, plus so many standard errors, is within tir."""
    _, all_squares = _beyond(distances, weights, -1.0)
    low, high = 0.0, 0.0
    for n in range(len(weights)):
        high = max(high, distances[n])
    for _ in range(200):
        middle = sqrt(low * high) if low > 0 else high / 8
        mass, squares = _beyond(distances, weights, middle)
        variance = (1 - mass) ** 2 * squares + mass**2 * max(all_squares - squares, 0.0)
        if mass + errors * sqrt(variance) <= tir:
            high = middle
        else:
            low = middle
        if high - low <= 5e-4 * high:
            break
    return high * _ROUND_UP
