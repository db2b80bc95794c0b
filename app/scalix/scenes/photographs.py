"""Materials cut from photographs, whose grain and print are nearer to a camera's than drawn ones."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from scalix.scenes.builder import Builder, Material
from scalix.scenes.materials import Materials
from scalix.scenes.scene import TEXTURE_SIZE
from scalix_core.arrays import Array

PRINTS, WEAVES = 12, 6  # textures of each sort in one scene
PRINT_SIDE, WEAVE_SIDE = (0.25, 0.8), (0.1, 0.25)  # of a photograph's shorter side
PRINTED_SHARE, WOVEN_SHARE = 0.75, 0.4  # of the posters; of the cloths and floors


class PhotoMaterials(Materials):
    """Without photographs it draws everything, as `Materials` does."""

    def __init__(self, builder: Builder, marks: float, photos: Sequence[Array]) -> None:
        super().__init__(builder, marks)
        self._photos = photos
        self._prints = [self._add(self._cut(PRINT_SIDE)) for _ in range(PRINTS if photos else 0)]
        self._weaves = [self._add(_tiled(self._cut(WEAVE_SIDE))) for _ in range(WEAVES if photos else 0)]
        self._drawn = [Materials.poster(self) for _ in range(4)]

    def poster(self) -> Material:
        if self._prints and self._rng.random() < PRINTED_SHARE:
            return Material(int(self._rng.choice(self._prints)), None)
        return self._drawn[self._rng.integers(len(self._drawn))]

    def cloth(self) -> Material:
        return self._woven(super().cloth(), 0.4)

    def floor(self) -> Material:
        return self._woven(super().floor(), 1.0)

    def _woven(self, drawn: Material, tile: float) -> Material:
        if self._weaves and self._rng.random() < WOVEN_SHARE:
            return replace(drawn, texture=int(self._rng.choice(self._weaves)), tile=tile)
        return drawn

    def _cut(self, share: tuple[float, float]) -> Array:
        photo = self._photos[int(self._rng.integers(len(self._photos)))]
        side = max(round(min(photo.shape[:2]) * self._rng.uniform(*share)), 1)
        top, left = (self._rng.integers(length - side + 1) for length in photo.shape[:2])
        return cv2.resize(photo[top : top + side, left : left + side], (TEXTURE_SIZE, TEXTURE_SIZE))


def _tiled(cut: Array) -> Array:
    """Its fine grain alone, mirrored so that it joins up at its edges."""
    half = cv2.resize(cut, (TEXTURE_SIZE // 2,) * 2, interpolation=cv2.INTER_AREA).astype(np.float32) + 20
    grain = 200 * half / cv2.blur(half, (25, 25))
    return np.pad(grain, [(0, len(grain))] * 2 + [(0, 0)], "symmetric")
