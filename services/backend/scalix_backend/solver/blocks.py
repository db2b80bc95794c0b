"""The product that normal equations are made of, in vector instructions.

Rows of seven or eight numbers are too short for the compiler to vectorise by itself.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

DEPTH = 3  # rows of both factors: an observation's residuals, or a landmark's coordinates


def _product(height: int, width: int) -> Any:
    """For kernels: `target[:height, :width] += left[:3, :height].T @ right[:3, :width]`, unchecked."""
    vector, index = ir.VectorType(ir.DoubleType(), width), ir.IntType(32)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def cell(argument: int, i: int, j: int = 0) -> Any:
            kind, place = signature.args[argument], [context.get_constant(types.intp, n) for n in (i, j)]
            array = context.make_array(kind)(context, builder, arguments[argument])
            return cgutils.get_item_pointer(context, builder, kind, array, place)

        def row(argument: int, i: int) -> Any:
            return builder.bitcast(cell(argument, i), vector.as_pointer())

        def spread(number: Any) -> Any:
            first = builder.insert_element(vector(ir.Undefined), number, index(0))
            return builder.shuffle_vector(first, first, ir.VectorType(index, width)([0] * width))

        right = [builder.load(row(2, r), align=8) for r in range(DEPTH)]
        for a in range(height):
            total = builder.load(row(0, a), align=8)
            for r in range(DEPTH):
                term = builder.fmul(spread(builder.load(cell(1, r, a))), right[r], flags=["contract"])
                total = builder.fadd(total, term, flags=["contract"])
            builder.store(total, row(0, a), align=8)
        return context.get_dummy_value()

    @intrinsic
    def add(_typing_context: Any, target: Any, left: Any, right: Any) -> Any:
        if all(x.dtype == types.float64 and (x.ndim, x.layout) == (2, "C") for x in (target, left, right)):
            return types.void(target, left, right), generate
        return None

    return add


add_3x4, add_3x8, add_7x8, add_8x8 = _product(3, 4), _product(3, 8), _product(7, 8), _product(8, 8)
