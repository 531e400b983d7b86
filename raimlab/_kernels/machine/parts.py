"""Keeping a kernel of many steps quick to compile.

Numba optimises and assembles a function again in every kernel that calls it, however indirectly.
So it pays to keep each step's code small.
"""

from typing import Any

from numba import extending, types

from .runtime import Function
from .vectors import intrinsic

_PART: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def part(function: Function) -> Function:
    """A step that only kernels call. It counts no references, so it can create no array."""
    return extending.register_jitable(fastmath={"contract"}, **_PART)(function)


def summing_part(function: Function) -> Function:
    """A `part` that may reorder its sums, as a `summing_kernel` does."""
    return extending.register_jitable(fastmath={"contract", "reassoc", "nsz"}, **_PART)(function)


@intrinsic
def short_loops(context: Any) -> Any:
    """Says that the calling function's loops are too short to be worth unrolling or vectorising."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.function.attributes.add("optsize")
        builder.function.attributes.add("noinline")
        return context.get_dummy_value()

    return types.none(), generate
