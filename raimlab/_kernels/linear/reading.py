"""Reading estimates, levels and risks from the posteriors of a block of epochs."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numba.extending import overload, register_jitable

from ...core.checks import Floats
from ..machine.runtime import kernel, summing_kernel
from ..machine.special import DENSITY, tail
from .level import protection_level, workspace


@summing_kernel
def _evaluate(
    weights: Floats, means: Floats, sharpness: Floats, x: float
) -> tuple[float, float, float, float]:
    below = above = density = slope = stiffness = 0.0
    for k in range(len(weights)):
        z = (x - means[k]) * sharpness[k]
        outer, bell = tail(abs(z))
        height = weights[k] * sharpness[k] * bell
        below += weights[k] * (outer if z < 0 else 1 - outer)
        above += weights[k] * (1 - outer if z < 0 else outer)
        density += height
        slope -= height * z * sharpness[k]
        stiffness += height * sharpness[k] ** 2
    return below, above, DENSITY * density, slope / (stiffness + 1e-300)


def compile_with_fast_sums(evaluate: Callable[..., Any], steps: Iterable[Any]) -> None:
    """Let kernels call the estimators' `steps`, with `_evaluate` in place of their `evaluate`."""
    overload(evaluate, strict=False)(lambda parts, x: _evaluate_parts)
    for step in steps:
        register_jitable(error_model="numpy")(step)


def _evaluate_parts(parts: Any, x: float) -> tuple[float, float, float, float]:
    return _evaluate(parts[0], parts[1], parts[2], x)


@kernel
def levels(
    weights: Floats, means: Floats, sharpness: Floats, centres: Floats, tir: float, z: float
) -> Floats:
    """Each epoch's level around its centre. z is Q⁻¹(tir/2)."""
    found, packed = np.empty(len(weights)), workspace(len(sharpness))
    for e in range(len(weights)):
        found[e] = protection_level(weights[e], means[e], sharpness, centres[e], tir, z, packed)
    return found


@summing_kernel
def risks(weights: Floats, means: Floats, sharpness: Floats, lows: Floats, highs: Floats) -> Floats:
    """Each epoch's mass outside its low and high ends."""
    found = np.empty(len(weights))
    for e in range(len(weights)):
        total, low, high = 0.0, lows[e], highs[e]
        for k in range(len(sharpness)):
            below, _ = tail((means[e, k] - low) * sharpness[k])
            above, _ = tail((high - means[e, k]) * sharpness[k])
            total += weights[e, k] * (below + above)
        found[e] = total
    return found
