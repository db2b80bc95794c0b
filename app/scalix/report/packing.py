"""Arrays and pictures as text that is safe anywhere in a page."""

import base64

import numpy as np

from scalix_core.arrays import Array


def packed(data: bytes | Array) -> str:
    return base64.b64encode(data if isinstance(data, bytes) else data.tobytes()).decode()


def packed_floats(values: Array) -> str:
    return packed(values.astype("<f4"))


def unpacked(text: str, kind: str = "<f4") -> Array:
    return np.frombuffer(base64.b64decode(text), kind)


def data_url(data: bytes | Array, kind: str) -> str:
    return f"data:image/{kind};base64,{packed(data)}"


def embedded(data: bytes | Array, kind: str, description: str) -> str:
    return f'<img alt="{description}" src="{data_url(data, kind)}">'
