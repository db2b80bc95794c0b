"""Copies each file of lengths at another size. All else in it stays, byte for byte."""

import os
import re
import shutil
import struct
from pathlib import Path

import numpy as np

from scalix.writers.colmap import POINT_2D, POINT_3D
from scalix.writers.ply import HEADER, VERTEX
from scalix_core.results import Cloud

POSITION, SIGMA = "{:.6f}", "{:.4g}"
# By file name: the separator, and the format of each column that is a length.
TABLES = {
    r"trajectory(_map\d+)?\.txt": (" ", dict.fromkeys((1, 2, 3), POSITION)),
    r"trajectory_kitti\.txt": (" ", dict.fromkeys((3, 7, 11), "{:.9e}")),
    r"trajectory_euroc\.csv": (",", dict.fromkeys((1, 2, 3), POSITION)),
    r"frames\.csv": (",", dict.fromkeys((4, 5, 6), POSITION) | dict.fromkeys((11, 12, 13), SIGMA)),
}
COUNT = struct.Struct("<Q")
IMAGE_TRANSLATION, IMAGE_NAME = 36, 64  # bytes into a record of images.bin
TRACK_ENTRY = 8  # bytes


def rescale_table(old: Path, new: Path, factor: float) -> None:
    separator, lengths = next(table for name, table in TABLES.items() if re.fullmatch(name, old.name))
    with old.open(encoding="utf-8-sig") as lines, new.open("w", encoding="utf-8") as file:
        for line in lines:
            fields = line.rstrip("\n").split(separator)
            if line.strip() and not line.startswith(("#", "frame,")):
                for column, style in lengths.items():
                    fields[column] = fields[column] and style.format(factor * float(fields[column]))
            file.write(separator.join(fields) + "\n")


def read_ply(path: Path) -> Cloud:
    header, end, body = path.read_bytes().partition(b"end_header\n")
    vertices = np.frombuffer(body, VERTEX)
    if header + end != HEADER.format(count=len(vertices)).encode():
        raise ValueError("another layout")
    return Cloud(vertices["position"], vertices["colour"])


def rescale_colmap(old: Path, new: Path, factor: float) -> None:
    """Takes what Scalix wrote. Whatever COLMAP has added since has the old size, and stays behind."""
    source, model = old / "sparse" / "0", new / "sparse" / "0"
    model.mkdir(parents=True)
    shutil.copyfile(source / "cameras.bin", model / "cameras.bin")
    for name, offsets_in in (("images.bin", _translations), ("points3D.bin", _positions)):
        data = (source / name).read_bytes()
        (model / name).write_bytes(_with_vectors_scaled(data, offsets_in(data), factor))
    if (old / "images").is_dir():
        shutil.copytree(old / "images", new / "images", copy_function=_link_or_copy)


def _translations(data: bytes) -> list[int]:
    offsets, start = [], COUNT.size
    for _ in range(COUNT.unpack_from(data)[0]):
        offsets.append(start + IMAGE_TRANSLATION)
        start = data.index(b"\0", start + IMAGE_NAME) + 1
        start += COUNT.size + POINT_2D.itemsize * COUNT.unpack_from(data, start)[0]
    return offsets


def _positions(data: bytes) -> list[int]:
    offsets, start = [], COUNT.size
    for _ in range(COUNT.unpack_from(data)[0]):
        offsets.append(start + POINT_3D["id"].itemsize)
        start += POINT_3D.itemsize
        start += TRACK_ENTRY * COUNT.unpack_from(data, start - COUNT.size)[0]
    return offsets


def _with_vectors_scaled(data: bytes, offsets: list[int], factor: float) -> bytes:
    """At each offset lie three doubles."""
    result, places = np.frombuffer(data, np.uint8).copy(), np.array(offsets, int)[:, None] + np.arange(24)
    result[places] = (factor * result[places].view("<f8")).view(np.uint8)
    return result.tobytes()


def _link_or_copy(old: str, new: str) -> None:
    try:
        os.link(old, new)
    except OSError:
        shutil.copyfile(old, new)
