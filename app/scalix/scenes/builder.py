"""Assembles a scene from panels, boxes and turned shapes."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import cv2
import numpy as np

from scalix.scenes.scene import TEXTURE_SIZE, Route, Scene
from scalix_core.arrays import Array

Span = tuple[float, float]
# Corners of a box are numbered by the bits z, y, x.
BOX_FACES = np.array([[4, 5, 1, 0], [5, 7, 3, 1], [7, 6, 2, 3], [6, 4, 0, 2], [6, 7, 5, 4], [0, 1, 3, 2]])
SEGMENTS = 10  # around a turned shape


@dataclass(frozen=True)
class Material:
    texture: int
    tile: float | None  # metres that the texture spans; None stretches it over the face
    tint: tuple[float, ...] = (1.0, 1.0, 1.0)
    marks: float = 0.0
    glows: bool = False
    seed: int | None = None  # faces with the same seed bear the same marks


class Builder:
    """An object is described in its own frame, as seen from the front: x right, y away, z up."""

    def __init__(self, rng: np.random.Generator, sky: Array) -> None:
        self.rng = rng
        self._texels: list[Array] = []
        self._faces: list[tuple[Array, Material]] = []
        self._rotation, self._origin = np.eye(3), np.zeros(3)
        self.texture(sky)

    def at(self, x: float, y: float, z: float = 0.0, yaw: float = 0.0) -> Builder:
        """A builder that adds to the same scene from another frame."""
        moved = copy.copy(self)
        cos, sin = math.cos(yaw), math.sin(yaw)
        moved._origin = self._origin + self._rotation @ (x, y, z)
        moved._rotation = self._rotation @ np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
        return moved

    def texture(self, image: Array) -> int:
        levels = [np.clip(image, 0, 255).astype(np.uint8)]
        while (size := len(levels[-1]) // 2) >= 1:
            levels.append(cv2.resize(levels[-1], (size, size), interpolation=cv2.INTER_AREA))
        assert len(levels[0]) == TEXTURE_SIZE
        self._texels.append(np.concatenate([level.reshape(-1, 3) for level in levels]))
        return len(self._texels) - 1

    def panel(self, x: Span, y: float, z: Span, material: Material) -> None:
        self._add([[(x[0], y, z[1]), (x[1], y, z[1]), (x[1], y, z[0]), (x[0], y, z[0])]], material)

    def sheet(self, x: Span, y: Span, z: float, material: Material, down: bool = False) -> None:
        near, far = y[::-1] if down else y
        self._add([[(x[0], far, z), (x[1], far, z), (x[1], near, z), (x[0], near, z)]], material)

    def box(self, x: Span, y: Span, z: Span, material: Material, inset: Span = (0.0, 0.0)) -> None:
        """`inset` draws the top's edges in along x and y."""
        corners = np.array([(i, j, k) for k in z for j in y for i in x])
        corners[4:, :2] += np.array([(1, 1), (-1, 1), (1, -1), (-1, -1)]) * inset
        self._add(corners[BOX_FACES], material)

    def turned(self, outline: Sequence[Span], material: Material, lying: bool = False) -> None:
        """Spin an outline of (radius, height), given from the bottom up, about z, or about y if `lying`."""
        angles = np.linspace(0, 2 * math.pi, SEGMENTS + 1)
        rings = [
            np.column_stack([radius * np.cos(angles), radius * np.sin(angles), np.full_like(angles, height)])
            for radius, height in np.maximum(outline, (1e-3, -math.inf))
        ]
        for low, high in pairwise(rings):
            faces = np.stack([high[:-1], high[1:], low[1:], low[:-1]], axis=1)
            self._add(faces[..., [0, 2, 1]] * (1, -1, 1) if lying else faces, material)

    def ball(self, radius: float, half_height: float, material: Material) -> None:
        angles = np.linspace(0, math.pi, 6)
        self.turned([(radius * math.sin(a), -half_height * math.cos(a)) for a in angles], material)

    def finish(self, route: Route, ambient: float) -> Scene:
        corners = np.concatenate([faces for faces, _ in self._faces])
        counts = [len(faces) for faces, _ in self._faces]

        def column(values: list) -> Array:
            return np.repeat(np.array(values), counts, axis=0)

        across, along = corners[:, 1] - corners[:, 0], corners[:, 3] - corners[:, 0]
        right, front = _unit(across), _unit(np.cross(along, across))
        materials = [material for _, material in self._faces]
        tile = column([m.tile or 0.0 for m in materials])[:, None]
        extent = np.linalg.norm(np.stack([across, along], axis=1), axis=2)
        sun = _unit(np.append(self.rng.normal(size=2), self.rng.uniform(0.7, 1.6)))
        light = ambient + (1.1 - ambient) * (0.5 + 0.5 * front @ sun) ** 2
        light[column([m.glows for m in materials])] = 1.0
        seeds = column([-1 if m.seed is None else m.seed for m in materials])
        return Scene(
            corners=corners,
            axes=np.stack([right, np.cross(right, front), front], axis=1),
            textures=column([m.texture for m in materials]),
            tiles=np.where(tile > 0, tile, extent),
            tints=column([m.tint for m in materials]) * light[:, None],
            marks=column([m.marks for m in materials]),
            seeds=np.where(seeds < 0, self.rng.integers(2**31, size=len(seeds)), seeds),
            texels=np.stack(self._texels),
            route=route,
        )

    def _add(self, faces: Array | list, material: Material) -> None:
        self._faces.append((np.asarray(faces) @ self._rotation.T + self._origin, material))


def _unit(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
