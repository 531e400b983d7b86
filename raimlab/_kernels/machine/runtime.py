"""How kernels are compiled, and how a batch is shared among threads."""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

import numba

from .cache import KernelCache
from .quota import cpu_quota

if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
    raise ValueError(
        "NUMBA_DISABLE_JIT is set, but pruning, locate and tracking need Numba's compiler: "
        "parts of their kernels are machine instructions, with no form in Python. Unset it"
    )

Function = TypeVar("Function", bound=Callable[..., Any])

# The flags are named, because fastmath=True would also assume away NaN and infinity.
# The NumPy error model drops the test for a zero divisor, which would keep loops scalar.
_EXACT: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
_SUMS: dict[str, Any] = {**_EXACT, "fastmath": {"contract", "reassoc", "nsz"}}
_NO_C_WRAPPER: dict[str, Any] = {"no_cfunc_wrapper": True}  # no kernel is passed as a value


def _compile(function: Function, options: dict[str, Any]) -> Function:
    dispatcher: Any = numba.njit(**options, **_NO_C_WRAPPER)(function)
    dispatcher._cache = KernelCache(function)
    return dispatcher


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk. The compiled code releases the GIL."""
    return _compile(function, _EXACT)


def summing_kernel(function: Function) -> Function:
    """A `kernel` that may reorder its sums, which is what lets a sum use vector instructions."""
    return _compile(function, _SUMS)


def inlined(function: Function) -> Function:
    """Paste a function into its callers, so that their loops hold no call."""
    return numba.njit(inline="always", **_EXACT)(function)  # type: ignore[return-value]


_quota = cache(cpu_quota)  # every batch asks


def cores() -> int:
    """The cores that this process may use, unless ``NUMBA_NUM_THREADS`` says otherwise."""
    visible = int(numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]
    return visible if "NUMBA_NUM_THREADS" in os.environ else math.ceil(min(visible, _quota()))


def in_threads(work: Callable[[slice], Any], epochs: int, grain: int, workers: int | None) -> None:
    """Call `work` on slices that cover the epochs. Each starts at a multiple of `grain`."""
    workers = min(workers or cores(), epochs // grain)
    # Short slices balance the load, and let Python hear an interrupt between them.
    size = grain * min(max(epochs // (4 * grain * max(workers, 1)), 1), 16)
    slices = [slice(start, start + size) for start in range(0, epochs, size)]
    if workers <= 1:
        for rows in slices:
            work(rows)
        return
    with ThreadPoolExecutor(workers) as pool:
        list(pool.map(work, slices))
