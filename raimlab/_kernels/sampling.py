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
def distances(points: Floats, centre: Floats) -> Floats:
    """Each point's distance from a position along each axis, and last in the horizontal."""
    axes, count = len(centre), points.shape[1]
    found = np.empty((axes + 1, count))
    for a in range(axes):
        middle = centre[a]
        for n in range(count):
            found[a, n] = abs(points[a, n] - middle)
    for n in range(count):
        found[axes, n] = sqrt(found[0, n] ** 2 + found[1, n] ** 2)
    return found


@kernel
def levels(spans: Floats, weights: Floats, tir: float, errors: float) -> Floats:
    """For each row of distances, the level beyond which the weight is within `tir`.

    The first row of the result adds so many standard errors to that weight. The second adds none.
    """
    found, all_squares = np.empty((2, len(spans))), _beyond(spans[0], weights, -1.0)[1]
    for k in range(len(spans)):
        low, level = 0.0, 3 * _weighted_sum(spans[k], weights)
        for row in range(1, -1, -1):
            high, stride = np.inf, 1.3 if row else 1.03
            for _ in range(300):
                mass, squares = _beyond(spans[k], weights, level)
                variance = (1 - mass) ** 2 * squares + mass**2 * max(all_squares - squares, 0.0)
                if mass + (1 - row) * errors * sqrt(variance) <= tir:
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


@summing_kernel
def _weighted_sum(values: Floats, weights: Floats) -> float:
    total = 0.0
    for n in range(len(weights)):
        total += values[n] * weights[n]
    return total
