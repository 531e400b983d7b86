"""Argument checks for the public edge. Every error names the argument at fault."""

from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]

#: Below this, the tail probabilities that a level is solved from leave the range of a double.
SMALLEST_RISK = 1e-100


def numbers(name: str, value: ArrayLike) -> Floats:
    """Convert to real floats, which may be NaN or infinite. Masked entries become NaN."""
    try:
        if value is None or np.asarray(value).dtype.kind not in "iufO":
            raise TypeError
        if np.ma.isMaskedArray(value):
            return np.ma.filled(np.ma.array(value, dtype=float), np.nan)
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} must be a real number or a rectangular array of them, got {value!r:.60}"
        ) from None


def finite(name: str, value: ArrayLike) -> Floats:
    """Convert to a read-only copy that holds no NaN or infinity."""
    array = numbers(name, value).copy()
    require(name, array, np.isfinite(array), "finite")
    array.flags.writeable = False
    return array


def require(name: str, values: Floats, holds: Any, wording: str) -> None:
    """Raise unless `holds` is true for every entry, quoting the first that fails."""
    if not np.all(holds):
        raise ValueError(f"{name} must be {wording}, got {values[~holds].flat[0]:g}")


def probability(name: str, value: Any) -> float:
    """A single number from 0 to 1."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise ValueError(f"{name} must be a number from 0 to 1, got {value!r}")
    return float(value)


def risk(name: str, value: Any) -> float:
    """A probability that a level or threshold is solved for, so neither 0 nor 1."""
    if not isinstance(value, Real) or not SMALLEST_RISK <= float(value) < 1:
        raise ValueError(
            f"{name} must be a probability below 1 and at least {SMALLEST_RISK:g}, got {value!r}"
        )
    return float(value)


def count(name: str, value: Any, least: int = 1) -> int:
    """A whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, got {value!r}")
    return int(value)


def workers(value: Any) -> int | None:
    """A number of threads, or None for one per processor. Safe to skip."""
    return None if value is None else count("workers", value)


def positive(name: str, value: Any, or_zero: bool = False) -> float:
    """A single finite number above zero."""
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else np.nan
    if not (0 < number < np.inf or (or_zero and number == 0)):
        raise ValueError(f"{name} must be a positive number{' or zero' * or_zero}, got {value!r}")
    return number


def measurements(name: str, value: ArrayLike) -> Floats:
    """One epoch (M,) or a batch (N, M), in which NaN stands for "not measured"."""
    array = numbers(name, value)
    if array.ndim not in (1, 2) or array.shape[-1] == 0:
        raise ValueError(
            f"{name} must have shape (M,) for one epoch or (N, M) for a batch, "
            f"with M at least 1, got {array.shape}"
        )
    if np.isinf(array).any():
        raise ValueError(f"{name} holds an infinity; mark a missing measurement with NaN")
    return array


def one_epoch(name: str, value: ArrayLike) -> Floats:
    """The `measurements` of a single epoch, (M,)."""
    array = measurements(name, value)
    if array.ndim != 1:
        raise ValueError(f"{name} must be one epoch, of shape (M,), got {array.shape}")
    return array


def per_measurement(name: str, value: ArrayLike, count: int) -> Floats:
    """One number or `count` of them, as (count,)."""
    array = finite(name, value)
    if array.shape not in ((), (count,)):
        raise ValueError(f"{name} must be one number or {count} of them, got shape {array.shape}")
    return np.broadcast_to(array, count)


def fault_kinds(count: int, *values: ArrayLike) -> list[Floats]:
    """`fault_prob`, `bias_mean` and `bias_std`, with one row per measurement."""
    names = "fault_prob, bias_mean and bias_std"
    arrays = [finite(names, value) for value in values]
    shape = arrays[0].shape
    if shape[:1] != (count,) or len(shape) > 2 or any(array.shape != shape for array in arrays):
        raise ValueError(
            f"{names} must all have shape ({count},), or all ({count}, K) for K kinds of fault, "
            f"got {', '.join(str(array.shape) for array in arrays)}"
        )
    return arrays
