"""exp, log and the Gaussian tail as branch-free polynomials.

A call to the C library's exp or erfc forces a loop to take one number at a time. These are
plain arithmetic, so the compiler can evaluate four or eight at once. They take vectors too.
"""

from collections.abc import Callable
from math import log, pi, sqrt
from typing import Any

import numpy as np
from numba import types
from numpy.polynomial import Chebyshev, Polynomial
from numpy.polynomial.chebyshev import chebpts1
from scipy.special import erfcx

from .runtime import inlined
from .vectors import converted, intrinsic, lane_of, rint, where, with_lanes

LOG2_E = 1 / log(2)
_KNEE = 4.0  # t = 1 / (z + knee) maps the whole tail onto a short interval
_FLOOR = -865.0  # exp2 stops here, clear of the denormal numbers that are slow to multiply


def _fit(function: Callable[..., Any], degree: int, low: float, high: float) -> tuple[float, ...]:
    """Coefficients of the Chebyshev interpolant, highest power first."""
    series = Chebyshev.interpolate(function, degree, domain=[low, high])
    return tuple(series.convert(kind=Polynomial).coef[::-1].tolist())


def _mills(t: Any) -> Any:
    """Q(z) / (t exp(-z²/2)), which is smooth and almost flat in t."""
    return erfcx((1 / t - _KNEE) / sqrt(2)) / (2 * t)


def _rough_mills() -> tuple[tuple[Any, ...], tuple[Any, ...]]:
    """Two cubics whose ratio is Q(z) / exp(-z²/2) at seven points from 0 to 9."""
    z = 1 / np.interp(chebpts1(7), [-1, 1], [1 / (9 + _KNEE), 1 / _KNEE]) - _KNEE
    ratio = erfcx(z / sqrt(2)) / 2
    equations = np.hstack([np.vander(z, 4), -ratio[:, None] * np.vander(z, 3)])
    found = np.linalg.solve(equations, ratio * z**3)
    return tuple(map(np.float32, found[:4])), tuple(map(np.float32, [1, *found[4:]]))


_EXP2, _MILLS = _fit(np.exp2, 7, -0.5, 0.5), _fit(_mills, 11, 1 / 40, 1 / _KNEE)
_ATANH = tuple(2 / odd for odd in range(13, 0, -2))  # log m = 2 atanh((m - 1) / (m + 1))
ROUGH_EXP2 = tuple(map(np.float32, _fit(np.exp2, 4, -0.5, 0.5)))
_ROUGH_ABOVE, _ROUGH_BELOW = _rough_mills()

DENSITY = 1 / sqrt(2 * pi)
#: A bound on the relative error of `rough_tail`.
ROUGH_TAIL_ERROR = 2e-5


def _constant(context: Any, builder: Any, value: float, kind: Any) -> Any:
    """Generate a constant of a type, which may be a vector."""
    return converted(
        context, builder, context.get_constant(lane_of(kind), value), lane_of(kind), kind
    )


@intrinsic
def power_of_two(context: Any, exponent: Any) -> Any:
    """2^exponent for a whole-numbered float, by writing its exponent bits directly."""
    wide = lane_of(exponent) == types.float64
    lane, mantissa, bias = (types.int64, 52, 1023) if wide else (types.int32, 23, 127)
    whole = with_lanes(exponent, lane)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # Adding 2^mantissa leaves a whole number in the low bits, from where it is shifted up.
        low = builder.fadd(
            arguments[0], _constant(context, builder, 2.0**mantissa + bias, exponent)
        )
        bits = builder.bitcast(low, context.get_value_type(whole))
        shifted = builder.shl(bits, _constant(context, builder, mantissa, whole))
        return builder.bitcast(shifted, low.type)

    return exponent(exponent), generate


@intrinsic
def exponent_of(context: Any, x: Any) -> Any:
    """floor(log2 x) for a positive double, by reading its exponent bits directly."""
    whole = with_lanes(x, types.int64)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(arguments[0], context.get_value_type(whole))
        exponent = builder.lshr(bits, _constant(context, builder, 52, whole))
        # Written under the exponent of 2^52, a whole number is added to that power.
        low = builder.or_(exponent, _constant(context, builder, (1023 + 52) << 52, whole))
        offset = _constant(context, builder, 2.0**52 + 1023, x)
        return builder.fsub(builder.bitcast(low, arguments[0].type), offset)

    return x(x), generate


@intrinsic
def horner(context: Any, coefficients: Any, x: Any) -> Any:
    """A polynomial, written out as multiply-adds with no loop left in it.

    Each must wait for the one before, so a long chain is split in two: the odd and even powers.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def chain(terms: list[Any], variable: Any) -> Any:
            total = terms[0]
            for term in terms[1:]:
                scaled = builder.fmul(total, variable, flags=["contract"])
                total = builder.fadd(scaled, term, flags=["contract"])
            return total

        terms = [
            converted(context, builder, builder.extract_value(arguments[0], k), kind, x)
            for k, kind in enumerate(coefficients)
        ]
        if len(terms) < 7:
            return chain(terms, arguments[1])
        square = builder.fmul(arguments[1], arguments[1])
        odd, even = terms[len(terms) % 2 :: 2], terms[1 - len(terms) % 2 :: 2]
        return chain([chain(odd, square), chain(even, square)], arguments[1])

    return x(coefficients, x), generate


@inlined
def exp2(power: float) -> float:
    """2^power for power ≤ 0, to 1e-10 relative: a whole power times a polynomial in the rest."""
    bounded = where(power > _FLOOR, power, _FLOOR)
    whole = rint(bounded)
    return horner(_EXP2, bounded - whole) * power_of_two(whole)


@inlined
def exp(x: float) -> float:
    """e^x for x ≤ 0."""
    return exp2(x * LOG2_E)


@inlined
def ln(x: float) -> float:
    """log x to 1e-11, for x up to 1e300. Below 1e-300 it gives the logarithm of that."""
    bounded = where(x > 1e-300, x, 1e-300)
    whole = exponent_of(bounded * sqrt(2))
    rest = bounded * power_of_two(-whole)
    ratio = (rest - 1) / (rest + 1)
    return whole * log(2) + ratio * horner(_ATANH, ratio * ratio)


@inlined
def tail(z: float) -> tuple[float, float]:
    """Q(z) to 1e-9 relative, and exp(-z²/2), which its derivatives need."""
    bell, t = exp2(-0.5 * LOG2_E * z * z), 1 / (abs(z) + _KNEE)
    outer = horner(_MILLS, t) * t * bell
    return where(z >= 0, outer, 1 - outer), bell


@inlined
def rough_outer_tail(z: Any) -> tuple[Any, Any]:
    """`rough_tail` for z ≥ 0."""
    size = where(z < np.float32(9), z, np.float32(9))
    power = size * size * np.float32(-0.5 * LOG2_E)
    whole = rint(power)
    bell = horner(ROUGH_EXP2, power - whole) * power_of_two(whole)
    return horner(_ROUGH_ABOVE, size) / horner(_ROUGH_BELOW, size) * bell, bell


@inlined
def rough_tail(z: Any) -> tuple[Any, Any]:
    """`tail` in single precision, at a third of the cost. Past 9 it gives Q(9), or 1e-19."""
    outer, bell = rough_outer_tail(abs(z))
    return where(z >= np.float32(0), outer, np.float32(1) - outer), bell
