"""A sequence as other cameras would have filmed it."""

from dataclasses import dataclass, replace

import cv2

from scalix_core.arrays import Array
from scalix_core.camera import Camera


@dataclass(frozen=True)
class Change:
    crop: int  # the middle of the image is kept, this many times narrower
    size: float  # and then resized by this

    def camera(self, whole: Camera) -> Camera:
        left, top, width, height = self._box(whole.width, whole.height)
        cropped = replace(whole, width=width, height=height, cx=whole.cx - left, cy=whole.cy - top)
        return cropped.resized(round(width * self.size), round(height * self.size))

    def image(self, whole: Array) -> Array:
        left, top, width, height = self._box(whole.shape[1], whole.shape[0])
        size = round(width * self.size), round(height * self.size)
        method = cv2.INTER_AREA if self.size < 1 else cv2.INTER_LINEAR
        return cv2.resize(whole[top : top + height, left : left + width], size, interpolation=method)

    def _box(self, width: int, height: int) -> tuple[int, int, int, int]:
        kept_width, kept_height = width // self.crop, height // self.crop
        return (width - kept_width) // 2, (height - kept_height) // 2, kept_width, kept_height


CHANGES = {
    "half the resolution": Change(crop=1, size=0.5),
    "half the field of view": Change(crop=2, size=1),
    "the same, at full size": Change(crop=2, size=2),
}
