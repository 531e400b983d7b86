"""The protection levels of a block of epochs, side by side, in two steps.

A rough step in single precision lands close to the level, and an exact one finishes. The few
epochs that have not settled by then go to the bracketed search, one at a time.
"""

from math import sqrt

import numpy as np

from .._checks import Floats
from .level import ROUND_UP, halley, protection_level, workspace
from .runtime import kernel, summing_kernel
from .special import DENSITY, ROUGH_TAIL_ERROR, rough_tail, tail

#: A component is light if, over a whole block, it weighs less than this share of the target risk.
_LIGHT = 5e-2


@kernel
def block_levels(
    weights: Floats,
    means: Floats,
    sharpness: Floats,
    estimates: Floats,
    tir: float,
    z: float,
    levels: Floats,
) -> None:
    """Fill `levels`, (B,), from weights and means, (L, B), and 1/std, (L,). z is Q⁻¹(tir/2)."""
    leaves, block = weights.shape
    loads, doubt = np.empty(leaves), np.empty(block)
    narrowest = _guess(weights, means, sharpness, estimates, z, levels, loads)

    sums = np.zeros((3, block))  # the tail mass and, but for a constant, its two derivatives
    _add_rough(weights, means, sharpness, estimates, levels, loads, _LIGHT * tir, True, sums)
    for e in range(block):
        step, _ = halley(sums[0, e], -DENSITY * sums[1, e], DENSITY * sums[2, e], tir, narrowest)
        levels[e] += step if abs(step) < 0.5 * levels[e] else 0.0
        sums[0, e], sums[1, e], sums[2, e] = 0.0, 0.0, 0.0

    # Light components stay rough, and the most that they could be out by is charged to the risk.
    _add_rough(weights, means, sharpness, estimates, levels, loads, _LIGHT * tir, False, sums)
    for e in range(block):
        doubt[e] = ROUGH_TAIL_ERROR * sums[0, e] + 1e-27
    _add_exact(weights, means, sharpness, estimates, levels, loads, _LIGHT * tir, sums)

    one_weights, one_means, packed = np.empty(leaves), np.empty(leaves), workspace(leaves)
    for e in range(block):
        mass, slope, curve = sums[0, e] + doubt[e], -DENSITY * sums[1, e], DENSITY * sums[2, e]
        step, settled = halley(mass, slope, curve, tir, min(narrowest, levels[e]))
        if settled and doubt[e] < -5e-8 * levels[e] * slope:
            levels[e] = (levels[e] + step) * ROUND_UP
            continue
        for leaf in range(leaves):
            one_weights[leaf], one_means[leaf] = weights[leaf, e], means[leaf, e]
        levels[e] = protection_level(
            one_weights, one_means, sharpness, estimates[e], tir, z, packed
        )


@summing_kernel
def _guess(
    weights: Floats,
    means: Floats,
    sharpness: Floats,
    estimates: Floats,
    z: float,
    levels: Floats,
    loads: Floats,
) -> float:
    """Start from the level of a Gaussian of equal variance. Gives the narrowest component's std."""
    sharpest = 0.0
    for e in range(len(levels)):
        levels[e] = 0.0
    for leaf in range(len(weights)):
        load, variance, sharpest = 0.0, 1 / sharpness[leaf] ** 2, max(sharpest, sharpness[leaf])
        for e in range(len(levels)):
            offset = means[leaf, e] - estimates[e]
            levels[e] += weights[leaf, e] * (variance + offset * offset)
            load += weights[leaf, e]
        loads[leaf] = load
    for e in range(len(levels)):
        levels[e] = z * sqrt(levels[e])
    return 1 / sharpest


@kernel
def _add_rough(
    weights: Floats,
    means: Floats,
    sharpness: Floats,
    estimates: Floats,
    levels: Floats,
    loads: Floats,
    light: float,
    heavy: bool,
    sums: Floats,
) -> None:
    """Add the tails of the heavy components, or of the light ones, in single precision."""
    for leaf in range(len(weights)):
        if (loads[leaf] < light) == heavy:
            continue
        sharp = sharpness[leaf]
        for e in range(len(levels)):
            weight, offset = weights[leaf, e], means[leaf, e] - estimates[e]
            right = np.float32((levels[e] - offset) * sharp)
            left = np.float32((levels[e] + offset) * sharp)
            right_tail, right_bell = rough_tail(right)
            left_tail, left_bell = rough_tail(left)
            sums[0, e] += weight * (right_tail + left_tail)
            sums[1, e] += weight * sharp * (right_bell + left_bell)
            sums[2, e] += weight * sharp * sharp * (right * right_bell + left * left_bell)


@kernel
def _add_exact(
    weights: Floats,
    means: Floats,
    sharpness: Floats,
    estimates: Floats,
    levels: Floats,
    loads: Floats,
    light: float,
    sums: Floats,
) -> None:
    """Add the tails of the heavy components."""
    for leaf in range(len(weights)):
        if loads[leaf] < light:
            continue
        sharp = sharpness[leaf]
        for e in range(len(levels)):
            weight, offset = weights[leaf, e], means[leaf, e] - estimates[e]
            right, left = (levels[e] - offset) * sharp, (levels[e] + offset) * sharp
            right_tail, right_bell = tail(right)
            left_tail, left_bell = tail(left)
            sums[0, e] += weight * (right_tail + left_tail)
            sums[1, e] += weight * sharp * (right_bell + left_bell)
            sums[2, e] += weight * sharp * sharp * (right * right_bell + left * left_bell)
