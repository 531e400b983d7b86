"""The protection levels of a block of epochs, side by side, in two steps.

A rough step in single precision lands close to the level, and an exact one finishes. The few
epochs that have not settled by then are left to the bracketed search, one at a time. Leaving them
all to it would take 2 to 3 times as long as the whole batch does, at M = 5 and 8.
"""

from math import sqrt

import numpy as np
from numpy.typing import NDArray

from ...core.checks import Floats
from ..machine.parts import part
from ..machine.runtime import inlined
from ..machine.special import DENSITY, ROUGH_TAIL_ERROR, rough_outer_tail, rough_tail
from ..machine.vectors import (
    WIDTH,
    Vector,
    Vectors,
    anywhere,
    as_vectors,
    double,
    everywhere,
    single,
    where,
)
from .level import ROUND_UP, add_tails, halley

Leaves = NDArray[np.uint64]
#: A tail mass, and its first two derivatives in the level.
Sums = tuple[Vector, Vector, Vector]

#: A component is light if, in every epoch, it weighs less than this share of the target risk.
_LIGHT = 0.01
#: Where components are many, that limit is this share divided among them.
_ALL_LIGHT = 10.0
#: So is one whose tails turn out to hold less than this share of it.
_QUIET = 0.01
#: But not one that weighs more than this, for a rough tail never falls below 1e-19.
_VAST = 1e7
#: Components that weigh less than this share between them are dropped, and charged in full.
_FAINT = 1e-5
#: The rough step leaves out the light components, so it aims this many of the least std too high.
_HEADROOM = 1.5e-3
_LEAST = 1e-30  # a weight is raised to this, clear of the singles that are slow or round to zero


@inlined
def block_room(leaves: int) -> tuple[Vectors, Vectors, Leaves, Leaves]:
    """Room for each component's weight and offset, for its tails, and for two lists of them."""
    singles = as_vectors(np.empty((leaves, 2, WIDTH), np.float32))
    tails = as_vectors(np.empty((leaves, WIDTH), np.float32))
    return singles, tails, np.empty(leaves, np.uint64), np.empty(leaves, np.uint64)


@part
def block_levels(
    weights: Vectors,
    norm: Vector,
    means: Vectors,
    sharpness: Floats,
    estimate: Vector,
    narrowest: float,
    tir: float,
    z: float,
    room: tuple[Vectors, Vectors, Leaves, Leaves],
) -> Vector:
    """The levels around `estimate`, or NaN where they have not settled.

    Weights, means and 1/std are (L,), and `norm` normalises the weights. `narrowest` is the least
    std, and z is Q⁻¹(tir/2). `room` is from `block_room`.
    """
    singles, tails, heavy, light = room
    units = norm / tir  # risks are in units of the target
    heavies, lights, dropped = _sort(weights, units, means, estimate, singles, heavy, light)
    level = z * sqrt(_variance(singles, sharpness, heavy[:heavies]) * tir)  # as for one Gaussian
    mass, slope, curve = _rough_sums(singles, sharpness, heavy[:heavies], level, tails)
    step, _ = halley(mass, slope, curve, 1.0, narrowest)
    level += where(abs(step) < 0.5 * level, step, 0.0) + _HEADROOM * narrowest
    heavies, lights = _demote_quiet(singles, tails, heavy, heavies, light, lights)

    # Light components stay rough, and the most that they could be out by is charged to the risk.
    rough = _rough_sums(singles, sharpness, light[:lights], level, tails[:0])
    exact = _exact_sums(weights, units, means, sharpness, heavy[:heavies], estimate, level)
    doubt = (ROUGH_TAIL_ERROR + 2.0**-21) * rough[0] + dropped
    mass, slope, curve = rough[0] + exact[0] + doubt, rough[1] + exact[1], rough[2] + exact[2]
    step, settled = halley(mass, slope, curve, 1.0, where(level < narrowest, level, narrowest))
    settled = settled & (doubt < -2e-7 * level * slope)
    return where(settled, (level + step) * ROUND_UP, np.nan)


@part
def _sort(
    weights: Vectors,
    units: Vector,
    means: Vectors,
    estimate: Vector,
    singles: Vectors,
    heavy: Leaves,
    light: Leaves,
) -> tuple[int, int, Vector]:
    """List the heavy and the light components, and keep weights and |offsets| as singles.

    Gives the lengths of the two lists, and the weight that is dropped.
    """
    heavies, lights, dropped, floor = 0, 0, single(everywhere(0.0)), _FAINT / len(weights)
    limit = min(_LIGHT, _ALL_LIGHT / len(weights))
    for leaf in range(len(weights)):
        share = weights[leaf] * units
        weight = single(where(share < _LEAST, _LEAST, share))
        counts = weight > floor
        singles[leaf, 0], singles[leaf, 1] = (
            where(counts, weight, 0.0),
            abs(single(means[leaf] - estimate)),
        )
        dropped += where(counts, 0.0, weight)
        # Written to both lists and kept in one: a branch here would often be mispredicted.
        heavy[heavies], light[lights], is_heavy = leaf, leaf, anywhere(weight > limit)
        heavies, lights = heavies + is_heavy, lights + anywhere(counts) - is_heavy
    return heavies, lights, double(dropped) * (1 + len(weights) * 2.0**-23)  # for its rounding


@part
def _variance(singles: Vectors, sharpness: Floats, leaves: Leaves) -> Vector:
    """The weighted square error of some components."""
    total = single(everywhere(0.0))
    for leaf in leaves:
        offset, std = singles[leaf, 1], 1 / sharpness[leaf]
        total += singles[leaf, 0] * (offset * offset + std * std)
    return double(total)


@part
def _demote_quiet(
    singles: Vectors, tails: Vectors, heavy: Leaves, heavies: int, light: Leaves, lights: int
) -> tuple[int, int]:
    """Move the heavy components with quiet tails to the light list. Gives the new lengths.

    That saves 5 to 10% of a batch's time at M = 8 and 10.
    """
    kept = 0
    for k in range(heavies):
        leaf = heavy[k]
        loud = anywhere((tails[k] > _QUIET) | (singles[leaf, 0] > _VAST))
        heavy[kept], light[lights] = leaf, leaf
        kept, lights = kept + loud, lights + 1 - loud
    return kept, lights


@part
def _rough_sums(
    singles: Vectors, sharpness: Floats, leaves: Leaves, level: Vector, tails: Vectors
) -> Sums:
    """Some components' tails in single precision. Each one's own goes to `tails`, if it fits."""
    below = single(level * (1 - 2e-7))  # so that rounding it and the offsets can only add risk
    mass = everywhere(0.0)
    slope = curve = single(mass)
    for k in range(len(leaves)):
        leaf = leaves[np.uint64(k)]
        weight, offset, sharp = singles[leaf, 0], singles[leaf, 1], sharpness[leaf]
        near, far = (below - offset) * sharp, (below + offset) * sharp
        near_tail, near_bell = rough_tail(near)
        far_tail, far_bell = rough_outer_tail(far)
        own = weight * (near_tail + far_tail)
        if k < len(tails):
            tails[k] = own
        mass += double(own)
        slope += weight * sharp * (near_bell + far_bell)
        curve += weight * sharp * sharp * (near * near_bell + far * far_bell)
    return mass, -DENSITY * double(slope), DENSITY * double(curve)


@part
def _exact_sums(
    weights: Vectors,
    units: Vector,
    means: Vectors,
    sharpness: Floats,
    leaves: Leaves,
    estimate: Vector,
    level: Vector,
) -> Sums:
    """The tails of some components in double precision."""
    mass = slope = curve = everywhere(0.0)
    for leaf in leaves:
        weight, offset, sharp = weights[leaf], means[leaf] - estimate, sharpness[leaf]
        mass, slope, curve = add_tails((mass, slope, curve), weight, offset, sharp, level)
    return units * mass, -DENSITY * units * slope, DENSITY * units * curve
