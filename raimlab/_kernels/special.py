"""exp and the Gaussian tail as branch-free polynomials.

A call to the C library's exp or erfc forces a loop to take one number at a time. These are
plain arithmetic, so the compiler can evaluate four or eight at once.
"""

from collections.abc import Callable
from math import log, pi, sqrt
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import erfcx

from .runtime import inlined

_LN2 = log(2)
_KNEE = 4.0  # t = 1 / (z + knee) maps the whole tail onto a short interval
_FLOOR = -600.0  # exp stops here, clear of the denormal numbers that are slow to multiply


def _fit(function: Callable[..., Any], degree: int, low: float, high: float) -> tuple[float, ...]:
    """Coefficients of the Chebyshev interpolant, highest power first."""
    series = Chebyshev.interpolate(function, degree, domain=[low, high])
    return tuple(series.convert(kind=Polynomial).coef[::-1].tolist())


_EXP2 = _fit(np.exp2, 7, -0.5, 0.5)
_MILLS = _fit(lambda t: erfcx((1 / t - _KNEE) / sqrt(2)) / (2 * t), 12, 1 / 40, 1 / _KNEE)
DENSITY = 1 / sqrt(2 * pi)


@intrinsic
def _from_bits(context: Any, bits: Any) -> Any:
    """The double with the bits of a 64-bit integer."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.float64))

    return types.float64(types.int64), generate


@inlined
def exp(x: float) -> float:
    """e^x for x ≤ 0, to 1e-10 relative: a power of two, times a polynomial in what is left."""
    power = (x if x > _FLOOR else _FLOOR) * (1 / _LN2)
    whole = np.floor(power + 0.5)
    f, c = power - whole, _EXP2
    series = ((((((c[0] * f + c[1]) * f + c[2]) * f + c[3]) * f + c[4]) * f + c[5]) * f + c[6]) * f
    return (series + c[7]) * _from_bits(np.int64(np.int32(whole) + 1023) << 52)  # type: ignore[call-arg]


@inlined
def tail(z: float) -> tuple[float, float]:
    """Q(z) to 1e-8 relative, and exp(-z²/2), which its derivatives need."""
    bell = exp(-0.5 * z * z)
    t, c = 1 / (abs(z) + _KNEE), _MILLS
    s = t * t  # odd and even powers make two short chains in place of one long one
    even = (((((c[0] * s + c[2]) * s + c[4]) * s + c[6]) * s + c[8]) * s + c[10]) * s + c[12]
    odd = ((((c[1] * s + c[3]) * s + c[5]) * s + c[7]) * s + c[9]) * s + c[11]
    outer = (odd * t + even) * t * bell
    return (outer if z >= 0 else 1 - outer), bell
