"""Turns symbolic residuals into Numba kernels. Needs SymForce, so only developers import it.

SymForce's own Numba output allocates on every call. These kernels write into the caller's array `out`
instead: the residual in column 0, and its Jacobian in the columns after it.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, get_type_hints

import symforce.symbolic as sf
from symforce.codegen import PythonConfig
from symforce.codegen.codegen_util import print_code
from symforce.values import Values

Retraction = Callable[[Any, sf.Matrix], Any]


@dataclass(frozen=True)
class Kind:
    """An argument's shape, and how a step of `tangent` numbers moves it."""

    shape: tuple[int, ...]
    tangent: int
    retract: Retraction


def _move_pose(pose: sf.Matrix, step: sf.Matrix) -> sf.Matrix:
    """Position, then rotation, both along the outer frame's axes. First order is exact at step 0."""
    rotation = (sf.M33.eye() + sf.Rot3.hat(step[3:, 0].to_flat_list())) * pose[:3, :3]
    return rotation.row_join(pose[:3, 3] + step[:3, 0])


Pose = Annotated[sf.Matrix, Kind((3, 4), 6, _move_pose)]
Scale = Annotated[sf.Scalar, Kind((), 1, lambda scale, step: scale * (1 + step[0]))]  # steps are logarithmic
Number = Annotated[sf.Scalar, Kind((), 1, lambda number, step: number + step[0])]
Vector2 = Annotated[sf.Matrix, Kind((2,), 2, lambda vector, step: vector + step)]
Vector3 = Annotated[sf.Matrix, Kind((3,), 3, lambda vector, step: vector + step)]
Vector7 = Annotated[sf.Matrix, Kind((7,), 7, lambda vector, step: vector + step)]

HEADER = '''"""Written by `make generate` from the symbolic residuals. Do not edit."""

import math

import numba
'''


def module(kernels: dict[Callable[..., sf.Matrix], tuple[str, ...]]) -> str:
    """Source of a module with a kernel for each function, differentiated by the named arguments."""
    return HEADER + "".join(_kernel(function, variables) for function, variables in kernels.items())


def _kernel(function: Callable[..., sf.Matrix], variables: tuple[str, ...]) -> str:
    hints = get_type_hints(function, include_extras=True)
    kinds = {name: hints[name].__metadata__[0] for name in inspect.signature(function).parameters}
    reads: dict[str, str] = {}
    arguments = {name: _symbols(name, kind.shape, reads) for name, kind in kinds.items()}
    steps = []
    for name in variables:
        step = sf.Matrix([sf.Symbol(f"step_{name}_{i}") for i in range(kinds[name].tangent)])
        arguments[name] = kinds[name].retract(arguments[name], step)
        steps += step.to_flat_list()
    residual = function(**arguments)
    rows = [[entry, *(entry.diff(step) for step in steps)] for entry in residual.to_flat_list()]
    at_zero = dict.fromkeys(steps, 0)
    cells = {f"out[{i}, {j}]": e.subs(at_zero) for i, row in enumerate(rows) for j, e in enumerate(row)}
    outputs = Values(out=list(cells.values()))
    code = print_code(Values(), outputs, {}, PythonConfig())
    lines = [f"{symbol} = {element}" for symbol, element in reads.items()]
    lines += [f"{name} = {value}" for name, value in code.intermediate_terms]
    lines += [f"{cell} = {value}" for cell, (_, value) in zip(cells, code.dense_terms[0].terms, strict=True)]
    return (
        '\n\n@numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract", "arcp"})\n'
        f"def {function.__name__}({', '.join(kinds)}, out):\n" + "".join(f"    {line}\n" for line in lines)
    )


def _symbols(name: str, shape: tuple[int, ...], reads: dict[str, str]) -> Any:
    def element(*index: int) -> sf.Symbol:
        symbol = f"{name}_{''.join(map(str, index))}"
        reads[symbol] = f"{name}[{', '.join(map(str, index))}]"
        return sf.Symbol(symbol)

    if not shape:
        return sf.Symbol(name)
    if len(shape) == 1:
        return sf.Matrix([element(i) for i in range(shape[0])])
    return sf.Matrix([[element(i, j) for j in range(shape[1])] for i in range(shape[0])])
