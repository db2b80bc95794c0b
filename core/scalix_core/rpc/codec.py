"""Dataclasses to protos and back. Each field travels in the proto field of its name, in small letters."""

from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from enum import Enum
from functools import cache
from types import NoneType, UnionType
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np

from scalix_api.errors import InputError
from scalix_api.v1 import common_pb2
from scalix_core.rpc.arrays import pack, unpack
from scalix_core.rpc.images import decode_image
from scalix_core.rpc.layouts import LAYOUTS

T = TypeVar("T")


def encode(value: Any, message: T) -> T:
    """Fills the message, and returns it."""
    proto: Any = message
    proto.SetInParent()
    for field in fields(value):
        name, item = field.name.lower(), getattr(value, field.name)
        target = getattr(proto, name)
        if item is None:
            continue
        if isinstance(item, np.ndarray):
            pack(item, target.pixels if isinstance(target, common_pb2.Image) else target)
        elif is_dataclass(item):
            encode(item, target)
        elif isinstance(item, Enum):
            setattr(
                proto,
                name,
                _enum(proto, name).values_by_name[f"{type(item).__name__.upper()}_{item.name}"].number,
            )
        elif isinstance(item, dict):
            target.update(item)
        elif isinstance(item, tuple):
            for element in item:
                encode(element, target.add()) if is_dataclass(element) else target.append(element)
        else:
            setattr(proto, name, item)
    return message


def decode(kind: Callable[..., T], message: Any) -> T:
    """Checks that nothing is missing and that arrays have their types and shapes, but not their values."""
    sizes: dict[str, int] = {}
    return kind(**{field.name: _read(kind, field, message, sizes) for field in _fields(kind)})


@dataclass(frozen=True)
class _Field:
    name: str
    hint: Any  # without `| None`
    optional: bool


@cache
def _fields(kind: Any) -> tuple[_Field, ...]:
    hints, result = get_type_hints(kind), []
    for field in fields(kind):
        hint = hints[field.name]
        optional = get_origin(hint) in (Union, UnionType) and NoneType in get_args(hint)
        result.append(_Field(field.name, get_args(hint)[0] if optional else hint, optional))
    return tuple(result)


def _read(kind: Any, field: _Field, message: Any, sizes: dict[str, int]) -> Any:
    name, hint = field.name.lower(), field.hint
    what, item = f"{message.DESCRIPTOR.name}.{name}", getattr(message, name)
    if message.DESCRIPTOR.fields_by_name[name].has_presence and not message.HasField(name):
        if field.optional:
            return None
        raise InputError(f"{what} is missing")
    if isinstance(item, common_pb2.Array):
        return unpack(item, LAYOUTS[kind][field.name], what, sizes)
    if isinstance(item, common_pb2.Image):
        return decode_image(item, what)
    if get_origin(hint) is dict:
        return dict(item)
    if get_origin(hint) is tuple:
        element: Any = get_args(hint)[0]
        return tuple(decode(element, each) if hasattr(each, "DESCRIPTOR") else each for each in item)
    if hasattr(item, "DESCRIPTOR"):
        return decode(hint, item)
    if issubclass(hint, Enum):
        if not item or item not in (values := _enum(message, name).values_by_number):
            raise InputError(f"{what} has the unknown value {item}")
        return hint[values[item].name.partition("_")[2]]
    return item


def _enum(message: Any, name: str) -> Any:
    return message.DESCRIPTOR.fields_by_name[name].enum_type
