"""The protection levels of a block of epochs, side by side, in two steps.

A rough step in single precision lands close to the level, and an exact one finishes. The few
epochs that have not settled by then go to the bracketed search, one at a time.
"""

from math import sqrt

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from .level import ROUND_UP, halley, protection_level, workspace
from .runtime import kernel, summing_kernel
from .special import DENSITY, ROUGH_TAIL_ERROR, rough_tail, tail

Singles = NDArray[np.float32]

#: A component is light if, over a whole block, it weighs less than this share of the target risk.
_LIGHT = 0.2
#: So is one whose tails, over a whole block, turn out to hold less than this share of it.
_QUIET = 0.03
#: In single precision, a weight below this share of the target risk is taken as zero.
_FLUSHED = 1e-14
_RUN = 64  # terms that are summed in single precision before the sum moves to a double


@kernel
def block_levels(
    weights: Floats,
    scales: Floats,
    means: Floats,
    sharpness: Floats,
    estimates: Floats,
    tir: float,
    z: float,
    singles: Singles,
    levels: Floats,
) -> None:
    """Fill `levels`, (B,), from weights and means, (L, B), and 1/std, (L,).

    `scales`, (B,), normalises the weights. z is Q⁻¹(tir/2), and `singles` is room for (2, L, B).
    """
    leaves, block = weights.shape
    heavy, doubt, units = np.empty(leaves, np.bool_), np.empty(block), np.empty(block)
    for e in range(block):
        units[e] = scales[e] / tir  # from here on, risks are in units of the target
    narrowest = _prepare(weights, units, means, sharpness, estimates, singles, heavy, levels)

    sums = np.zeros((3, block))  # the tail mass and, but for a constant, its two derivatives
    for e in range(block):
        levels[e] = z * sqrt(levels[e] * tir)  # the level of a Gaussian of equal variance
    tails = _add_rough(singles, sharpness, levels, heavy, True, sums)
    for leaf in range(leaves):
        heavy[leaf] = not tails[leaf] < _QUIET
    for e in range(block):
        step, _ = halley(sums[0, e], -DENSITY * sums[1, e], DENSITY * sums[2, e], 1.0, narrowest)
        levels[e] += step if abs(step) < 0.5 * levels[e] else 0.0
        sums[0, e], sums[1, e], sums[2, e] = 0.0, 0.0, 0.0

    # Light components stay rough, and the most that they could be out by is charged to the risk.
    _add_rough(singles, sharpness, levels, heavy, False, sums)
    for e in range(block):
        doubt[e] = (ROUGH_TAIL_ERROR + _RUN * 2.0**-24) * sums[0, e] + leaves * _FLUSHED
    _add_exact(weights, units, means, sharpness, estimates, levels, heavy, sums)

    one_weights, one_means, packed = np.empty(leaves), np.empty(leaves), workspace(leaves)
    for e in range(block):
        mass, slope, curve = sums[0, e] + doubt[e], -DENSITY * sums[1, e], DENSITY * sums[2, e]
        step, settled = halley(mass, slope, curve, 1.0, min(narrowest, levels[e]))
        if settled and doubt[e] < -1e-7 * levels[e] * slope:
            levels[e] = (levels[e] + step) * ROUND_UP
            continue
        for leaf in range(leaves):
            one_weights[leaf], one_means[leaf] = weights[leaf, e] * scales[e], means[leaf, e]
        levels[e] = protection_level(
            one_weights, one_means, sharpness, estimates[e], tir, z, packed
        )


@summing_kernel
def _prepare(
    weights: Floats,
    units: Floats,
    means: Floats,
    sharpness: Floats,
    estimates: Floats,
    singles: Singles,
    heavy: NDArray[np.bool_],
    squares: Floats,
) -> float:
    """Copy weights and offsets to single precision, mark the heavy components, and sum each
    epoch's weighted square error. Gives the narrowest component's std."""
    sharpest = 0.0
    for e in range(len(squares)):
        squares[e] = 0.0
    for leaf in range(len(weights)):
        load, variance, sharpest = 0.0, 1 / sharpness[leaf] ** 2, max(sharpest, sharpness[leaf])
        for e in range(len(squares)):
            weight, offset = weights[leaf, e] * units[e], means[leaf, e] - estimates[e]
            singles[0, leaf, e], singles[1, leaf, e] = weight if weight > _FLUSHED else 0.0, offset
            squares[e] += weight * (variance + offset * offset)
            load += weight
        heavy[leaf] = not load < _LIGHT
    return 1 / sharpest


@summing_kernel
def _add_rough(
    singles: Singles,
    sharpness: Floats,
    levels: Floats,
    heavy: NDArray[np.bool_],
    wanted: bool,
    sums: Floats,
) -> Floats:
    """Add the tails of the heavy components, or of the light ones, in single precision.

    Gives each one's tail mass, summed over the block.
    """
    block, tails = len(levels), np.zeros(len(heavy))
    below, run = np.empty(block, np.float32), np.zeros((3, block), np.float32)
    for e in range(block):
        below[e] = levels[e] * (1 - 2e-7)  # so that rounding it and the offsets can only add risk
    for start in range(0, len(heavy), _RUN):
        for leaf in range(start, min(start + _RUN, len(heavy))):
            if heavy[leaf] != wanted:
                continue
            sharp, total = np.float32(sharpness[leaf]), np.float32(0)
            for e in range(block):
                weight, offset = singles[0, leaf, e], singles[1, leaf, e]
                right, left = (below[e] - offset) * sharp, (below[e] + offset) * sharp
                right_tail, right_bell = rough_tail(right)
                left_tail, left_bell = rough_tail(left)
                mass = weight * (right_tail + left_tail)
                run[0, e] += mass
                total += mass
                run[1, e] += weight * sharp * (right_bell + left_bell)
                run[2, e] += weight * sharp * sharp * (right * right_bell + left * left_bell)
            tails[leaf] = total
        for k in range(3):
            for e in range(block):
                sums[k, e], run[k, e] = sums[k, e] + run[k, e], 0.0
    return tails


@kernel
def _add_exact(
    weights: Floats,
    units: Floats,
    means: Floats,
    sharpness: Floats,
    estimates: Floats,
    levels: Floats,
    heavy: NDArray[np.bool_],
    sums: Floats,
) -> None:
    """Add the tails of the heavy components."""
    for leaf in range(len(weights)):
        if not heavy[leaf]:
            continue
        sharp = sharpness[leaf]
        for e in range(len(levels)):
            weight, offset = weights[leaf, e] * units[e], means[leaf, e] - estimates[e]
            right, left = (levels[e] - offset) * sharp, (levels[e] + offset) * sharp
            right_tail, right_bell = tail(right)
            left_tail, left_bell = tail(left)
            sums[0, e] += weight * (right_tail + left_tail)
            sums[1, e] += weight * sharp * (right_bell + left_bell)
            sums[2, e] += weight * sharp * sharp * (right * right_bell + left * left_bell)
