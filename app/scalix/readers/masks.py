"""Masks: white where the image is to be used, black where it is to be ignored."""

import re
from pathlib import Path

import cv2
import numpy as np

from scalix.readers import listing
from scalix.readers.footage import DamagedFrame, Footage, Size
from scalix.readers.images import read_image
from scalix_api.errors import InputError
from scalix_core.arrays import Array
from scalix_core.calibration.entry import same_shape


class Masks:
    """One image for every frame, or a folder with one for each."""

    def __init__(self, path: Path, footage: Footage) -> None:
        self._full_size, self._view = footage.size, footage.view
        self._files = _matched(path, footage) if path.is_dir() else None
        self._resized: dict[Size, Array] = {}
        try:
            self._first = self._read(path if self._files is None else self._files[min(self._files)])
        except DamagedFrame as damage:
            raise InputError(f"mask: {damage}") from None
        if self._files is None and not self._first.any():
            raise InputError(f"mask {path} is all black and hides everything: white marks what is used")

    def of(self, index: int, size: Size) -> Array | None:
        """uint8, 0 or 255. None if this frame has no mask, or a damaged one."""
        if self._files is None:
            if size not in self._resized:
                self._resized[size] = _resized(self._first, size)
            return self._resized[size]
        try:
            return _resized(self._read(self._files[index]), size) if index in self._files else None
        except DamagedFrame:
            return None

    def _read(self, path: Path) -> Array:
        image = read_image(path)
        image = image.max(axis=2) if image.ndim == 3 else image
        if self._view and not same_shape((image.shape[1], image.shape[0]), self._full_size):
            image = self._view(image, self._full_size)
        if not same_shape((size := (image.shape[1], image.shape[0])), self._full_size):
            width, height = self._full_size
            raise DamagedFrame(
                f"{path.name} is {size[0]}×{size[1]}, which does not fit {width}×{height} frames"
            )
        # Half of the brightest value suits masks of 0 and 1 as well as a JPEG's soft edges.
        return (image > image.max() / 2).astype(np.uint8) * np.uint8(255)


def _resized(mask: Array, size: Size) -> Array:
    """A pixel that touches anything hidden is hidden, so thin lettering survives shrinking."""
    if mask.shape[1::-1] == size:
        return mask
    return cv2.threshold(cv2.resize(mask, size, interpolation=cv2.INTER_AREA), 254, 255, cv2.THRESH_BINARY)[1]


def _matched(folder: Path, footage: Footage) -> dict[int, Path]:
    """By the frame's file name; or in order, if there are as many as frames; or by their numbers."""
    files = listing.files(folder)
    # COLMAP names the mask of a.jpg a.jpg.png.
    named = {re.sub(r"\.(png|jpe?g)$", "", file.stem.lower()): file for file in files}
    if by_name := {i: named[stem.lower()] for i, stem in enumerate(footage.stems) if stem.lower() in named}:
        return by_name
    called_so = [file for file in files if "mask" in file.stem.lower()]  # pictures may lie beside them
    files = listing.sequence(called_so if len(called_so) > 1 else files)[0]
    if len(files) == footage.count:
        return dict(enumerate(files))
    numbered = {int(digits[-1]): file for file in files if (digits := re.findall(r"\d+", file.stem))}
    if not numbered or (footage.count and min(numbered) >= footage.count):
        raise InputError(f"{folder} holds no masks that are named or numbered like the frames")
    return numbered
