"""A type for kernels that holds several numbers side by side, one in each of the processor's lanes.

Arithmetic and comparisons act on every lane, and a plain number stands for itself in all of them.
So a kernel reads as if it had one epoch, solves `WIDTH` at once, and keeps its sums in registers.
Lanes cannot branch apart, so `where` takes the place of `if`.

Without this type, in plain loops that are left to the compiler, batches take 4 to 5 times longer.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.np.arrayobj import populate_array

intrinsic: Any = extending.intrinsic  # the first argument of one is supplied by Numba

WIDTH = 16

#: For annotations: a vector, and an array of vectors.
Vector: TypeAlias = Any
Vectors: TypeAlias = Any


class VectorType(types.Type):
    """`WIDTH` doubles, singles or truth values."""

    def __init__(self, lane: Any) -> None:
        self.lane = lane
        super().__init__(f"vector({WIDTH} x {lane})")


@extending.register_model(VectorType)
class _Model(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: VectorType) -> None:
        lane = manager.lookup(kind.lane).get_value_type()
        super().__init__(manager, kind, ir.VectorType(lane, WIDTH))


_DOUBLES, _SINGLES, _TRUTHS = map(VectorType, (types.float64, types.float32, types.boolean))


def lane_of(kind: Any) -> Any:
    """The type of a vector's lanes, or that of a plain number."""
    return kind.lane if isinstance(kind, VectorType) else kind


def with_lanes(kind: Any, lane: Any) -> Any:
    """The type `lane`, or a vector of it if `kind` is a vector."""
    return VectorType(lane) if isinstance(kind, VectorType) else lane


def converted(context: Any, builder: Any, value: Any, given: Any, wanted: Any) -> Any:
    """Generate a value as the `wanted` type. A number is copied to every lane of a vector."""
    if isinstance(given, VectorType):
        if given != wanted:
            raise TypeError(f"{given} does not mix with {wanted}")
        return value
    value = context.cast(builder, value, given, lane_of(wanted))
    if not isinstance(wanted, VectorType):
        return value
    blank = context.get_value_type(wanted)(ir.Undefined)
    first = builder.insert_element(blank, value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _vector_among(*kinds: Any) -> Any:
    return next((kind for kind in kinds if isinstance(kind, VectorType)), None)


def _call(builder: Any, name: str, value: Any) -> Any:
    """Generate a call to one of LLVM's own functions of a number or a vector."""
    many = isinstance(value.type, ir.VectorType)
    suffix = f"v{WIDTH}{value.type.element.intrinsic_name}" if many else value.type.intrinsic_name
    form, full_name = ir.FunctionType(value.type, [value.type]), f"llvm.{name}.{suffix}"
    return builder.call(cgutils.get_or_insert_function(builder.module, form, full_name), [value])


def _binary(function: Any, generate: Callable[..., Any], result: Any = None) -> None:
    """Give an operator its meaning where either operand is a vector."""

    def typer(left, right):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        return (vector := _vector_among(left, right)) and (result or vector)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, given = _vector_among(*signature.args), zip(arguments, signature.args, strict=True)
        return generate(builder, *(converted(context, builder, *each, vector) for each in given))

    extending.type_callable(function)(lambda context: typer)
    for pair in (VectorType, VectorType), (VectorType, types.Number), (types.Number, VectorType):
        extending.lower_builtin(function, *pair)(lower)


def _unary(function: Any, generate: Callable[..., Any]) -> None:
    """Give a function its meaning for a vector."""
    extending.type_callable(function)(lambda context: lambda x: _vector_among(x))
    extending.lower_builtin(function, VectorType)(lambda _, builder, __, x: generate(builder, *x))


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(sign, left, right)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _form in _name, f"i{_name}":
        _binary(getattr(operator, _form), getattr(ir.IRBuilder, _instruction))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _binary(getattr(operator, _name), _comparison(_sign), _TRUTHS)
_binary(operator.and_, ir.IRBuilder.and_)
_binary(operator.or_, ir.IRBuilder.or_)
_unary(operator.neg, ir.IRBuilder.fneg)
_unary(abs, lambda builder, x: _call(builder, "fabs", x))
_unary(math.sqrt, lambda builder, x: _call(builder, "sqrt", x))


@intrinsic
def rint(context: Any, x: Any) -> Any:
    """The nearest whole number, of a number or in each lane."""
    return x(x), lambda _, builder, __, arguments: _call(builder, "rint", *arguments)


@intrinsic
def where(context: Any, holds: Any, yes: Any, no: Any) -> Any:
    """`yes if holds else no`, of numbers or in each lane."""
    result = _vector_among(yes, no) or with_lanes(holds, context.unify_types(yes, no))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        given = zip(arguments[1:], (yes, no), strict=True)
        choices = (converted(context, builder, *each, result) for each in given)
        return builder.select(arguments[0], *choices)

    return result(holds, yes, no), generate


@intrinsic
def everywhere(context: Any, x: Any) -> Any:
    """A vector of doubles with the same number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return converted(context, builder, arguments[0], x, _DOUBLES)

    return _DOUBLES(x), generate


@intrinsic
def anywhere(context: Any, truths: Any) -> Any:
    """Whether a comparison holds in any lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(arguments[0], ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(truths), generate


@intrinsic
def in_lane(context: Any, vector: Any, index: Any) -> Any:
    """The number in one lane."""
    return vector.lane(vector, index), lambda _, builder, __, given: builder.extract_element(*given)


@intrinsic
def single(context: Any, doubles: Any) -> Any:
    """A vector rounded to single precision."""
    narrow = ir.VectorType(ir.FloatType(), WIDTH)
    return _SINGLES(_DOUBLES), lambda _, builder, __, given: builder.fptrunc(*given, narrow)


@intrinsic
def double(context: Any, singles: Any) -> Any:
    """A vector of singles in double precision."""
    wide = ir.VectorType(ir.DoubleType(), WIDTH)
    return _DOUBLES(_SINGLES), lambda _, builder, __, given: builder.fpext(*given, wide)


@intrinsic
def as_vectors(context: Any, array: Any) -> Any:
    """View a contiguous array, whose last axis must have the length `WIDTH`, as one of vectors."""
    if array.layout != "C":
        return None
    result = types.Array(VectorType(array.dtype), array.ndim - 1, "C", aligned=False)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        numbers = context.make_array(array)(context, builder, arguments[0])
        view = context.make_array(result)(context, builder)
        *shape, _ = cgutils.unpack_tuple(builder, numbers.shape)
        *strides, _ = cgutils.unpack_tuple(builder, numbers.strides)
        data, size = (
            builder.bitcast(numbers.data, view.data.type),
            WIDTH * array.dtype.bitwidth // 8,
        )
        populate_array(view, data, shape, strides, size, numbers.meminfo)
        if context.enable_nrt:  # a part counts no references
            context.nrt.incref(builder, result, view._getvalue())
        return view._getvalue()

    return result(array), generate
