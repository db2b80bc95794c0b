"""From a decoded frame to the picture that a player shows, or the view of it that is tracked."""

import math
import struct
from dataclasses import dataclass
from typing import Self

import av
from av.video.reformatter import VideoReformatter

from scalix.readers.footage import DamagedFrame, Size
from scalix.readers.images import check_shape, upright
from scalix.readers.video.sphere import Sphere, tagged_sphere
from scalix_core.arrays import Array


@dataclass(frozen=True)
class Picture:
    stored: Size
    turns: int  # anticlockwise quarter turns,
    mirrored: bool  # and then left for right
    sphere: Sphere | None

    @classmethod
    def of(cls, first: av.VideoFrame, name: str) -> Self:
        matrix = first.side_data.get("DISPLAYMATRIX")
        # A stored pixel (x, y) is shown at (a x + c y, b x + d y).
        a, b, _, c, d = struct.unpack_from("=5i", bytes(matrix)) if matrix is not None else (1, 0, 0, 0, 1)
        mirrored = a * d < b * c
        turns = round(math.atan2(-b, -a if mirrored else a) / (math.pi / 2)) % 4
        stored = first.width, first.height
        return cls(stored, turns, mirrored, tagged_sphere(first, _turned(stored, turns), name))

    @property
    def size(self) -> Size:
        if self.sphere:
            return self.sphere.camera.width, self.sphere.camera.height
        return _turned(self.stored, self.turns)

    def load(self, reformatter: VideoReformatter, frame: av.VideoFrame | None, size: Size) -> Array:
        if frame is None:
            raise DamagedFrame("it cannot be decoded")
        check_shape((frame.width, frame.height), self.stored)
        width, height = _turned(self.sphere.needed(size) if self.sphere else size, self.turns)
        pixels = "gray" if frame.format.name.startswith("gray") else "bgr24"
        # Shrinking before the colours are converted spares most of the work on a 4K frame.
        small = reformatter.reformat(frame, width, height, pixels, interpolation="AREA", threads=1)
        image = upright(small.to_ndarray(), self.turns, self.mirrored)
        return self.sphere.view(image, size) if self.sphere else image

    def notes(self, name: str) -> list[str]:
        notes = []
        if self.mirrored:
            notes.append(
                f"{name} has a mirror tag, and is tracked as a player shows it. "
                "If that is a mirror image of the world, so is the result."
            )
        if self.sphere:
            camera = self.sphere.camera
            across = math.degrees(2 * math.atan(camera.width / 2 / camera.fx))
            notes.append(
                f"{name} is 360° video. It is tracked through a forward view cut from its middle, "
                f"{across:.0f}° across and {camera.width}×{camera.height} pixels."
            )
        return notes


def _turned(size: Size, turns: int) -> Size:
    return (size[1], size[0]) if turns % 2 else size
