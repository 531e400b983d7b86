"""A density on a grid of unequal cells: moving it, choosing its cells, and its levels.

`edges` is (axes, n + 1). Whatever has a value for each cell is flat, with the last axis fastest.
"""

from math import sqrt

import numpy as np

from ...core.checks import Floats
from ..machine.runtime import kernel, summing_kernel
from ..machine.special import exp

#: Outside a grid, the log density falls by this much in each width of the grid.
WALL = 40.0


@kernel
def boxes(edges: Floats) -> tuple[Floats, Floats, Floats]:
    """Each cell's centre and its sides, both (axes, N), and its volume."""
    axes, n = len(edges), edges.shape[1] - 1
    count, inner = n**axes, n**axes
    centres, sides, volumes = np.empty((axes, count)), np.empty((axes, count)), np.ones(count)
    for a in range(axes):
        inner, cell = inner // n, 0
        while cell < count:
            for i in range(n):
                centre, side = (edges[a, i] + edges[a, i + 1]) / 2, edges[a, i + 1] - edges[a, i]
                for _ in range(inner):
                    centres[a, cell], sides[a, cell] = centre, side
                    volumes[cell] *= side
                    cell += 1
    return centres, sides, volumes


@kernel
def _between(edges: Floats, x: float) -> tuple[int, float]:
    """The last centre before x, and how far x is on the way to the next, from 0 to 1."""
    i = 0
    while i < len(edges) - 3 and edges[i + 1] + edges[i + 2] < 2 * x:
        i += 1
    share = (2 * x - edges[i] - edges[i + 1]) / (edges[i + 2] - edges[i])
    return i, min(max(share, 0.0), 1.0)


@kernel
def dilate(logs: Floats, edges: Floats, onto: Floats, reach: float) -> Floats:
    """At each centre of the grid `onto`, the highest of `logs` within `reach` along every axis."""
    n = edges.shape[1] - 1
    rest = len(logs) // n
    row = np.empty(rest)
    for a in range(len(edges)):  # each round does the first axis, and makes it the last
        slabs, logs = logs.reshape(n, rest), np.empty(len(logs))
        first, last = edges[a, 0], edges[a, n]
        for j in range(n):
            x = (onto[a, j] + onto[a, j + 1]) / 2
            (low, s), (high, t) = _between(edges[a], x - reach), _between(edges[a], x + reach)
            for k in range(rest):
                below = slabs[low, k] + s * (slabs[low + 1, k] - slabs[low, k])
                above = slabs[high, k] + t * (slabs[high + 1, k] - slabs[high, k])
                row[k] = below if below > above else above
            for i in range(low + 1, high + 1):
                for k in range(rest):
                    row[k] = slabs[i, k] if slabs[i, k] > row[k] else row[k]
            drop = WALL * max(first - x - reach, x - reach - last, 0.0) / (last - first)
            for k in range(rest):
                logs[k * n + j] = row[k] - drop
    return logs


@summing_kernel
def masses(logs: Floats, volumes: Floats) -> tuple[Floats, float]:
    """Each cell's probability, and the log of the integral that they were divided by."""
    top, total, found = -np.inf, 0.0, np.empty(len(logs))
    for value in logs:
        top = value if value > top else top
    for cell in range(len(logs)):
        found[cell] = exp(logs[cell] - top) * volumes[cell]
        total += found[cell]
    for cell in range(len(logs)):
        found[cell] *= 1 / total
    return found, top + np.log(total)


@summing_kernel
def marginals(mass: Floats, axes: int, n: int) -> Floats:
    """The probability in each slab of cells, (axes, n)."""
    found, inner = np.zeros((axes, n)), len(mass)
    for a in range(axes):
        inner, cell = inner // n, 0
        while cell < len(mass):
            for i in range(n):
                for _ in range(inner):
                    found[a, i] += mass[cell]
                    cell += 1
    return found


@kernel
def _claims(edges: Floats, slabs: Floats) -> Floats:
    """The share of an axis's cells that each slab deserves: half for its bulk, half for tails."""
    n = len(slabs)
    bulk, tails, bulk_sum, tails_sum = np.empty(n), np.empty(n), 0.0, 0.0
    for i in range(n):
        side = edges[i + 1] - edges[i]
        root = sqrt(slabs[i] / side)
        bulk[i], tails[i] = side * root, side * sqrt(sqrt(root))
        bulk_sum, tails_sum = bulk_sum + bulk[i], tails_sum + tails[i]
    for i in range(n):
        bulk[i] = (bulk[i] / bulk_sum + tails[i] / tails_sum) / 2
    return bulk


@kernel
def resolves(edges: Floats, slabs: Floats, spill: float) -> bool:
    """Whether no slab is far too wide, and the outermost hold no more than `spill`."""
    n = slabs.shape[1]
    for a in range(len(edges)):
        if max(slabs[a, 0], slabs[a, n - 1]) > spill:
            return False
        for claim in _claims(edges[a], slabs[a]):
            if claim * n > 2.2:
                return False
    return True


@summing_kernel
def _claimed_below(x: float, edges: Floats, claims: Floats) -> float:
    """Each claim is smeared over its neighbours, so that no wide cell borders on a narrow one."""
    total = 0.0
    for i in range(len(claims)):
        offset = 2 * x - edges[i] - edges[i + 1]
        total += claims[i] * offset / (edges[i + 1] - edges[i] + abs(offset))
    return total


@kernel
def adapted(edges: Floats, slabs: Floats, spill: float, reach: float) -> Floats:
    """Better edges. An end with more than `spill` moves out, and a light one is trimmed."""
    n, found = slabs.shape[1], np.empty_like(edges)
    for a in range(len(edges)):
        old, claims, first, last = edges[a], _claims(edges[a], slabs[a]), 0, n - 1
        below, above = slabs[a, 0], slabs[a, n - 1]
        while below < 0.03 * spill:
            first, below = first + 1, below + slabs[a, first + 1]
        while above < 0.03 * spill:
            last, above = last - 1, above + slabs[a, last - 1]
        width = old[last + 1] - old[first]
        margin, stride = 0.15 * width, 0.5 * width + reach
        low = old[first] - (stride if slabs[a, 0] > spill else margin)
        high = old[last + 1] + (stride if slabs[a, n - 1] > spill else margin)

        # A quarter of the cells are spread evenly, and the rest by the claims.
        start = _claimed_below(low, old, claims)
        total = _claimed_below(high, old, claims) - start
        found[a, 0], found[a, n] = low, high
        for j in range(1, n):
            left, right = found[a, j - 1], high
            while right - left > 0.02 * (right - found[a, j - 1]):
                x = (left + right) / 2
                claimed = (_claimed_below(x, old, claims) - start) / total
                if 0.75 * claimed + 0.25 * (x - low) / (high - low) < j / n:
                    left = x
                elif x < right:
                    right = x
                else:  # rounding has closed the bracket
                    break
                if right - left < 1e-9 * (high - low):
                    break
            found[a, j] = right
    return found


@summing_kernel
def moments(centres: Floats, mass: Floats) -> tuple[Floats, Floats]:
    """The mean and the covariance."""
    axes = len(centres)
    mean, covariance = np.empty(axes), np.empty((axes, axes))
    for a in range(axes):
        total = 0.0
        for cell in range(len(mass)):
            total += mass[cell] * centres[a, cell]
        mean[a] = total
        for b in range(a + 1):
            total, mean_a, mean_b = 0.0, mean[a], mean[b]
            for cell in range(len(mass)):
                total += mass[cell] * (centres[a, cell] - mean_a) * (centres[b, cell] - mean_b)
            covariance[a, b] = covariance[b, a] = total
    return mean, covariance


@summing_kernel
def _level(far: Floats, slopes: Floats, mass: Floats, tir: float) -> float:
    """The level, where each cell's mass lies evenly over the 1 / slope that ends at `far`."""
    low, high = 0.0, 0.0
    for end in far:
        high = end if end > high else high
    while high - low > 1e-3 * high:
        level, beyond = (low + high) / 2, 0.0
        for cell in range(len(mass)):
            share = (far[cell] - level) * slopes[cell]
            beyond += mass[cell] * (0.0 if share < 0 else share if share < 1 else 1.0)
        low, high = (level, high) if beyond > tir else (low, level)
    return high


@kernel
def levels(
    centres: Floats, sides: Floats, mass: Floats, mean: Floats, frame: Floats, tir: float
) -> Floats:
    """The level around `mean` on each axis of the world, and last in the horizontal.

    The rows of `frame` are the grid's axes in the world.
    """
    axes, count = centres.shape
    offsets, squares = np.zeros((axes, count)), np.zeros((axes, count))
    for w in range(axes):
        for a in range(axes):
            cosine, middle = frame[a, w], mean[a]
            for cell in range(count):
                offsets[w, cell] += cosine * (centres[a, cell] - middle)
                squares[w, cell] += (cosine * sides[a, cell]) ** 2
    found, far, slopes = np.empty(axes + 1), np.empty(count), np.empty(count)
    for w in range(axes):
        for cell in range(count):
            depth = sqrt(squares[w, cell])
            far[cell], slopes[cell] = abs(offsets[w, cell]) + depth / 2, 1 / depth
        found[w] = _level(far, slopes, mass, tir)
    for cell in range(count):
        x2, y2 = offsets[0, cell] ** 2 + 1e-30, offsets[1, cell] ** 2 + 1e-30
        depth = sqrt((x2 * squares[0, cell] + y2 * squares[1, cell]) / (x2 + y2))
        far[cell], slopes[cell] = sqrt(x2 + y2) + depth / 2, 1 / depth
    found[axes] = _level(far, slopes, mass, tir)
    return found
