"""Reads depth maps from files, or says in one line why it cannot."""

from pathlib import Path

import cv2
import numpy as np

from scalix_api.errors import InputError
from scalix_core.arrays import Array
from scalix_core.reading.images import read_image
from scalix_core.reading.numpy_files import read_array

MILLIMETRES = 1000.0  # per metre


def read_depth(path: Path, units_per_metre: float = MILLIMETRES) -> Array:
    """Metres as float32, 0 for none. Integers are in the given unit, and floats in metres."""
    stored = read_array(path, "depth") if is_numpy(path) else read_image(path, cv2.IMREAD_UNCHANGED)
    stored = np.squeeze(() if stored is None else stored)
    if stored.ndim != 2 or stored.dtype.kind not in "uif" or stored.dtype.itemsize == 1:
        raise InputError(f"{path} is not a depth map: it needs one channel of 16-bit integers or of floats")
    depth = stored.astype(np.float32)
    if stored.dtype.kind != "f":
        depth /= units_per_metre
        depth[stored == np.iinfo(stored.dtype).max] = 0  # how some sensors say "none"
    return np.where(np.isfinite(depth) & (depth > 0), depth, np.float32(0))


def is_numpy(path: Path) -> bool:
    return path.suffix.lower() in (".npy", ".npz")
