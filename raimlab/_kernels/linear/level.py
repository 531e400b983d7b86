"""The protection level of a mixture, in two or three evaluations where bisection takes thirty.

Unlike `block_level`, this search always settles. It is over 100 times faster than the one in NumPy.
"""

from math import sqrt
from typing import Any

import numpy as np

from ...core.checks import Floats
from ..machine.parts import summing_part
from ..machine.runtime import inlined, kernel, summing_kernel
from ..machine.special import DENSITY, ln, tail
from ..machine.vectors import where

#: Lists of components are padded to a multiple of this, so that no loop has a scalar remainder.
LANES = 16
#: Components are dropped if they weigh less than this share of the target risk between them.
NEGLIGIBLE = 1e-5
#: Every level is multiplied by this, to outweigh the errors of the polynomials and the last step.
ROUND_UP = 1 + 5e-8
_RUN = 32  # so many components in a row are skipped together, if all of them are dropped


@kernel
def workspace(components: int) -> Floats:
    """Room for the weights, offsets and inverse widths of so many components."""
    return np.empty((3, components + LANES))


@inlined
def add_tails(
    sums: tuple[Any, Any, Any], weight: Any, offset: Any, sharpness: float, level: Any
) -> tuple[Any, Any, Any]:
    """Add a component to the sums for the tail mass and its two derivatives, in numbers or vectors.

    The derivatives still lack their factors, -`DENSITY` and `DENSITY`.
    """
    mass, slope, curve = sums
    right, left = (level - offset) * sharpness, (level + offset) * sharpness
    right_tail, right_bell = tail(right)
    left_tail, left_bell = tail(left)
    return (
        mass + weight * (right_tail + left_tail),
        slope + weight * sharpness * (right_bell + left_bell),
        curve + weight * sharpness * sharpness * (right * right_bell + left * left_bell),
    )


@summing_kernel
def _tail_mass(packed: Floats, count: int, level: float) -> tuple[float, float, float]:
    """Pr(|error| > level), and its first two derivatives in the level."""
    mass = slope = curve = 0.0
    for k in range(count):
        weight, offset, sharpness = packed[0, k], packed[1, k], packed[2, k]
        mass, slope, curve = add_tails((mass, slope, curve), weight, offset, sharpness, level)
    return mass, -DENSITY * slope, DENSITY * curve


@inlined
def halley(mass: float, slope: float, curve: float, tir: float, scale: float) -> tuple[float, bool]:
    """Halley's step towards log(mass / tir) = 0, and whether it is the last one needed.

    The tail has no feature finer than `scale`, and a step's error goes with its cube. The
    arguments may be vectors.
    """
    newton = -ln(mass / tir) * mass / slope
    bend = 1 + 0.5 * newton * (curve / slope - slope / mass)
    step = where((bend > 0.5) & (bend < 2), newton / bend, newton)
    return step, (abs(step) < 2e-3 * scale) & (abs(bend - 1) < 0.01)


@kernel
def _search(
    packed: Floats, count: int, tir: float, level: float, narrowest: float
) -> tuple[float, float]:
    """Halley's iteration inside a bracket, from a first guess. Gives the level and the slope.

    The log of a Gaussian tail is nearly a parabola, so the steps are nearly exact. Between two
    far-apart modes it is flat instead; then a step leaves the bracket, and bisection takes over.
    """
    low, high, last_step, slope = 0.0, np.inf, np.inf, 0.0
    for _ in range(2200):
        mass, slope, curve = _tail_mass(packed, count, level)
        if mass <= tir:
            high = level
        else:
            low = level
        step, settled = halley(mass, slope, curve, tir, min(narrowest, level))
        if settled:
            return level + step, slope
        if not low < (1 - 1e-10) * high:
            break
        if low < level + step < min(high, 4 * level) and abs(step) < 0.7 * last_step:
            level, last_step = level + step, abs(step)
        else:
            level, last_step = min(0.5 * (low + high), 2 * level), np.inf
    return high, slope


@summing_part
def _pack(
    weights: Floats, means: Floats, sharpness: Floats, estimate: float, floor: float, packed: Floats
) -> tuple[int, float]:
    """Pack the components above `floor`. Gives their number, and the weight of the others."""
    count, dropped = np.uint64(0), 0.0  # unsigned, or Numba tests each index for its sign
    for start in range(0, len(weights), _RUN):
        run, light, heavies = weights[start : start + _RUN], 0.0, 0
        for k in range(len(run)):
            light += 0.0 if run[k] > floor else run[k]
            heavies += run[k] > floor
        dropped += light
        # Every component is written, and a light one overwritten: a branch would be mispredicted.
        for k in range(np.uint64(start), np.uint64(start + len(run) if heavies else start)):
            packed[0, count], packed[1, count] = weights[k], means[k] - estimate
            packed[2, count] = sharpness[k]
            count += np.uint64(weights[k] > floor)
    return int(np.int64(count)), dropped


@kernel
def protection_level(
    weights: Floats,
    means: Floats,
    sharpness: Floats,
    estimate: float,
    tir: float,
    z: float,
    packed: Floats,
) -> float:
    """The smallest level around `estimate` whose tail mass is at most `tir`, rounded up.

    The weights sum to one, `sharpness` is 1/std, z is Q⁻¹(tir/2), and `packed` is a `workspace`.
    Negligible components are dropped and their whole weight is charged to `tir`. If that
    could raise the level by 2e-7 of itself, the search is repeated with all of them.
    """
    floor, level = NEGLIGIBLE * tir / len(weights), np.nan
    for _ in range(2):
        count, dropped = _pack(weights, means, sharpness, estimate, floor, packed)
        variance = sharpest = 0.0
        for k in range(count):
            variance += packed[0, k] * (packed[1, k] ** 2 + 1 / packed[2, k] ** 2)
            sharpest = max(sharpest, packed[2, k])
        if not 0 < variance < np.inf:
            return np.nan
        while count % LANES:
            packed[0, count], packed[1, count], packed[2, count] = 0.0, 0.0, 1.0
            count += 1
        level, slope = _search(packed, count, tir - dropped, z * sqrt(variance), 1 / sharpest)
        if dropped <= -2e-7 * level * slope:
            break
        floor = 0.0
    return level * ROUND_UP
