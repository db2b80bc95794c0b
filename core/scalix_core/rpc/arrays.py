"""Arrays as packed bytes, bit for bit."""

import math

import numpy as np

from scalix_api.errors import InputError
from scalix_api.v1 import common_pb2
from scalix_core.arrays import Array

TYPES = {
    "uint8": common_pb2.DATA_TYPE_UINT8,
    "int32": common_pb2.DATA_TYPE_INT32,
    "int64": common_pb2.DATA_TYPE_INT64,
    "float16": common_pb2.DATA_TYPE_FLOAT16,
    "float32": common_pb2.DATA_TYPE_FLOAT32,
    "float64": common_pb2.DATA_TYPE_FLOAT64,
}
NAMES = {number: name for name, number in TYPES.items()}


def pack(array: Array, message: common_pb2.Array) -> None:
    message.type = TYPES[array.dtype.name]
    message.shape[:] = array.shape
    message.data = array.astype(array.dtype.newbyteorder("<"), copy=False).tobytes()


def unpack(message: common_pb2.Array, layout: str, what: str, sizes: dict[str, int]) -> Array:
    """`layout` is a type and a shape, as in "float32 N 2". `sizes` holds the letters bound so far."""
    name, *axes = layout.split()
    shape, data = tuple(message.shape), message.data
    if message.type != TYPES[name]:
        raise InputError(f"{what} must be {name}, not {NAMES.get(message.type, 'of an unknown type')}")
    if len(shape) != len(axes):
        raise InputError(f"{what} must have the shape ({', '.join(axes)}), not {len(shape)} axes")
    wanted = tuple(
        int(axis) if axis.isdigit() else sizes.setdefault(axis, size)
        for axis, size in zip(axes, shape, strict=True)
    )
    if shape != wanted:
        raise InputError(f"{what} must have the shape {wanted}, not {shape}")
    dtype = np.dtype(name)
    if len(data) != (length := math.prod(shape) * dtype.itemsize):
        raise InputError(f"{what} has {len(data)} bytes, but {name} of the shape {shape} takes {length}")
    # The copy is aligned and writable, like the array that a local run would hand to the same kernels.
    return np.frombuffer(data, dtype.newbyteorder("<")).astype(dtype).reshape(shape)
