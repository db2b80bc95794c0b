"""Reads back the binary COLMAP model that a run wrote."""

import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from scalix.writers.colmap import PINHOLE, PIXEL_CENTRE, POINT_2D, POINT_3D
from scalix_api.errors import InputError
from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.geometry import pose
from scalix_core.reading.limits import Limit, read_bytes

MODEL = Limit("a file of a COLMAP model", megabytes=512)
TRACK_ELEMENT = 8  # bytes


@dataclass(frozen=True)
class Shot:
    name: str
    camera: Camera
    camera_T_world: Array
    pixels: Array  # (N, 2)
    landmarks: Array  # (N,), rows of the model's points


def read_model(folder: Path) -> tuple[list[Shot], Array]:
    """The keyframes and the points (P, 3)."""
    cameras, images, points = (_Cursor(folder / f"{name}.bin") for name in ("cameras", "images", "points3D"))
    try:
        lenses = dict(_camera(cameras) for _ in range(cameras.fields("<Q")[0]))
        rows, positions = {}, []
        for row in range(points.fields("<Q")[0]):
            (point,) = points.array(POINT_3D, 1)
            points.array(np.dtype(np.uint8), TRACK_ELEMENT * int(point["length"]))
            rows[int(point["id"])] = row
            positions.append(point["xyz"])
        shots = [_shot(images, lenses, rows) for _ in range(images.fields("<Q")[0])]
    except (struct.error, ValueError, KeyError, OverflowError, InputError):
        raise InputError(f"the COLMAP model in {folder} is damaged, or was not written by Scalix") from None
    return shots, np.reshape(positions, (-1, 3))


class _Cursor:
    def __init__(self, path: Path) -> None:
        self._content, self._at = read_bytes(path, MODEL), 0

    def fields(self, layout: str) -> tuple[Any, ...]:
        self._at += struct.calcsize(layout)
        return struct.unpack_from(layout, self._content, self._at - struct.calcsize(layout))

    def array(self, dtype: np.dtype[Any], count: int) -> Array:
        values = np.frombuffer(self._content, dtype, count, self._at)
        self._at += values.nbytes
        return values

    def name(self) -> str:
        start, self._at = self._at, self._content.index(b"\0", self._at) + 1
        return self._content[start : self._at - 1].decode()


def _camera(cameras: _Cursor) -> tuple[int, Camera]:
    number, kind, width, height, fx, fy, cx, cy = cameras.fields("<IiQQ4d")
    if kind != PINHOLE:
        raise ValueError("not a pinhole camera")
    return number, Camera(width, height, fx, fy, cx - PIXEL_CENTRE, cy - PIXEL_CENTRE)


def _shot(images: _Cursor, lenses: dict[int, Camera], rows: dict[int, int]) -> Shot:
    _, w, x, y, z, *translation, lens = images.fields("<I7dI")
    name, seen = images.name(), images.array(POINT_2D, images.fields("<Q")[0])
    camera_T_world = pose(Rotation.from_quat([x, y, z, w]).as_matrix(), np.array(translation))
    landmarks = np.array([rows[point] for point in seen["point"].tolist()], int)
    return Shot(Path(name).name, lenses[lens], camera_T_world, seen["pixel"] - PIXEL_CENTRE, landmarks)
