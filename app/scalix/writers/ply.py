"""Coloured points as a binary PLY file."""

from pathlib import Path

import numpy as np

from scalix_core.results import Cloud

VERTEX = np.dtype([("position", "<f4", 3), ("colour", "u1", 3)])
HEADER = """ply
format binary_little_endian 1.0
element vertex {count}
property float x
property float y
property float z
property uchar red
property uchar green
property uchar blue
end_header
"""


def write_ply(path: Path, cloud: Cloud) -> None:
    vertices = np.empty(len(cloud.points), VERTEX)
    vertices["position"], vertices["colour"] = cloud.points, cloud.colours
    with path.open("wb") as file:
        file.write(HEADER.format(count=len(vertices)).encode())
        file.write(vertices.data)
