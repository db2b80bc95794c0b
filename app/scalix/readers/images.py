"""Brings single images to what the tracker takes: uint8, grey or BGR, upright and of one size."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import cv2
import numpy as np

from scalix.readers.footage import DamagedFrame, Size
from scalix_api.errors import InputError
from scalix_core.arrays import Array
from scalix_core.calibration.entry import same_shape
from scalix_core.reading import images

PROBED_FRAMES = 30  # footage in which so many are damaged from the start is unreadable
SENSOR_BITS = (8, 10, 12, 14, 16)
ROTATIONS = {1: cv2.ROTATE_90_COUNTERCLOCKWISE, 2: cv2.ROTATE_180, 3: cv2.ROTATE_90_CLOCKWISE}


def read_image(path: Path) -> Array:
    with as_damage():
        return images.read_image(path)


def decode_image(data: bytes) -> Array:
    with as_damage():
        return images.decode_image(data, "its picture")


@contextmanager
def as_damage() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise DamagedFrame(str(error)) from None


class EightBit:
    """Converts a sequence's images. Sensors put 10, 12 or 14 bits into 16, and the files do not say which."""

    def __init__(self, first: Array) -> None:
        self.size: Size = (first.shape[1], first.shape[0])
        self._bits = 8  # only ever rises: a gain that followed each image would make the sequence flicker
        self(first, self.size)

    def __call__(self, image: Array, size: Size) -> Array:
        check_shape((image.shape[1], image.shape[0]), self.size)
        if image.dtype.kind == "f":
            image = (np.nan_to_num(image).clip(0, 1) * 255).round().astype(np.uint8)
        elif image.dtype != np.uint8:
            needed = int(image.max()).bit_length()
            self._bits = next((bits for bits in SENSOR_BITS if bits >= max(needed, self._bits)), needed)
            image = (image.clip(0) >> (self._bits - 8)).astype(np.uint8)
        return image if image.shape[1::-1] == size else cv2.resize(image, size, interpolation=cv2.INTER_AREA)


def check_shape(size: Size, first: Size) -> None:
    if not same_shape(size, first):
        raise DamagedFrame(f"it is {size[0]}×{size[1]}, and the other frames are {first[0]}×{first[1]}")


def upright(image: Array, turns: int, mirrored: bool) -> Array:
    image = cv2.rotate(image, ROTATIONS[turns]) if turns else np.ascontiguousarray(image)
    return cv2.flip(image, 1) if mirrored else image
