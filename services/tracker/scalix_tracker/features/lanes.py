"""Sixteen floats that a kernel adds and multiplies as one value.

A row of a patch is too short for the compiler to vectorise its loop, so kernels hold the row in `Lanes`.
LLVM fits these to the vector registers of any CPU. Arrays must be contiguous, and no bound is checked.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16

Lanes = Any  # exists only inside a kernel
_FLOATS, _INTS, _PAIRS = (ir.VectorType(t, WIDTH) for t in (ir.FloatType(), ir.IntType(32), ir.IntType(16)))
_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))


def _instruction(define: Callable[..., Any]) -> Callable[..., Any]:
    return intrinsic(prefer_literal=True)(define)


@_instruction
def filled(_: Any, number: Any) -> Any:
    """`filled(number)`."""
    return _LANES(types.float32), lambda context, builder, signature, given: _spread(builder, given[0])


@_instruction
def load(_: Any, array: Any, at: Any) -> Any:
    """`load(array, at)`: float32 or unsigned integers, from this flat index on."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        values = builder.load(_address(context, builder, array, *given), align=1)
        return values if array.dtype == types.float32 else builder.uitofp(values, _FLOATS)

    return _LANES(array, types.intp), generate


@_instruction
def store(_: Any, array: Any, at: Any, values: Any) -> Any:
    """`store(array, at, values)`. Into unsigned integers, they are rounded down."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> None:
        address, exact = _address(context, builder, array, *given[:2]), array.dtype == types.float32
        kind = ir.VectorType(context.get_data_type(array.dtype), WIDTH)
        builder.store(given[2] if exact else builder.fptoui(given[2], kind), address, align=1)

    return types.void(array, types.intp, _LANES), generate


@_instruction
def total(_: Any, values: Any) -> Any:
    """`total(values)`: their sum, always in the same order."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        (left,) = given
        while half := left.type.count // 2:
            picks = (ir.VectorType(_INDEX, half)(list(range(k, k + half))) for k in (0, half))
            left = builder.fadd(*(builder.shuffle_vector(left, left, pick) for pick in picks))
        return builder.extract_element(left, _INDEX(0))

    return types.float32(_LANES), generate


@_instruction
def bilinear(_: Any, image: Any, x: Any, y: Any, count: Any) -> Any:
    """`bilinear(image, x, y, count)`: uint8 pixels at a constant `count` of points, and 0 after them."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        array = context.make_array(image)(context, builder, given[0])
        width = builder.extract_value(array.shape, 1)
        column, row = (builder.fptosi(axis, _INTS) for axis in given[1:3])
        at = builder.add(builder.mul(row, _spread(builder, builder.trunc(width, _INDEX))), column)
        right = builder.fsub(given[1], builder.sitofp(column, _FLOATS))
        down = builder.fsub(given[2], builder.sitofp(row, _FLOATS))
        upper, lower = (
            _blend(builder, *_neighbours(builder, start, at, count.literal_value), right)
            for start in (array.data, builder.gep(array.data, [width]))
        )
        return _blend(builder, upper, lower, down)

    return (_LANES(image, _LANES, _LANES, count), generate) if image.dtype == types.uint8 else None


def _neighbours(builder: Any, start: Any, at: Any, count: int) -> tuple[Any, Any]:
    """The bytes at these offsets, and those that follow them. One little-endian load fetches both."""
    pairs = _PAIRS(None)
    for lane in map(_INDEX, range(count)):
        address = builder.gep(start, [builder.zext(builder.extract_element(at, lane), ir.IntType(64))])
        pair = builder.load(builder.bitcast(address, _PAIRS.element.as_pointer()), align=1)
        pairs = builder.insert_element(pairs, pair, lane)
    both = builder.zext(pairs, _INTS)
    low, high = builder.and_(both, _INTS([255] * WIDTH)), builder.lshr(both, _INTS([8] * WIDTH))
    return builder.sitofp(low, _FLOATS), builder.sitofp(high, _FLOATS)


def _blend(builder: Any, first: Any, second: Any, share: Any) -> Any:
    change = builder.fmul(builder.fsub(second, first), share, flags=("contract",))
    return builder.fadd(first, change, flags=("contract",))


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any) -> Any:
    assert kind.layout == "C"
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [at])
    return builder.bitcast(first, ir.VectorType(context.get_data_type(kind.dtype), WIDTH).as_pointer())


def _spread(builder: Any, number: Any) -> Any:
    one = builder.insert_element(ir.VectorType(number.type, WIDTH)(None), number, _INDEX(0))
    return builder.shuffle_vector(one, one, _INTS(None))


def _define(function: Callable[..., Any], instruction: str) -> None:
    """An operator between `Lanes` and either `Lanes` or, on its right, a number."""
    type_callable(function)(lambda _: lambda left, right: _LANES if left == _LANES else None)

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        left, right = given
        if signature.args[1] != _LANES:
            right = _spread(builder, context.cast(builder, right, signature.args[1], types.float32))
        return getattr(builder, instruction)(left, right, flags=("contract",))

    for other in (_LanesType, types.Number):
        lower_builtin(function, _LanesType, other)(generate)


_define(operator.add, "fadd")
_define(operator.iadd, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
