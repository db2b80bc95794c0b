"""Reads images and depth maps from files, or says in one line why it cannot."""

from pathlib import Path

import cv2
import numpy as np

from scalix_api.errors import InputError
from scalix_core.arrays import Array

MILLIMETRES = 1000.0  # per metre


def read_image(path: Path, flags: int = cv2.IMREAD_COLOR) -> Array:
    try:
        content = np.fromfile(path, np.uint8)  # cv2.imread logs errors of its own
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    image = cv2.imdecode(content, flags) if len(content) else None
    if image is None:
        raise InputError(f"{path} is not an image, or is damaged")
    return image


def read_depth(path: Path, units_per_metre: float = MILLIMETRES) -> Array:
    """Metres as float32, 0 for none. Integers are in the given unit, and floats in metres."""
    stored = read_array(path, "depth") if is_numpy(path) else read_image(path, cv2.IMREAD_UNCHANGED)
    stored = np.squeeze(stored)
    if stored.ndim != 2 or stored.dtype.kind not in "uif" or stored.dtype.itemsize == 1:
        raise InputError(f"{path} is not a depth map: it needs one channel of 16-bit integers or of floats")
    depth = stored.astype(np.float32)
    if stored.dtype.kind != "f":
        depth /= units_per_metre
        depth[stored == np.iinfo(stored.dtype).max] = 0  # how some sensors say "none"
    return np.where(np.isfinite(depth) & (depth > 0), depth, np.float32(0))


def is_numpy(path: Path) -> bool:
    return path.suffix.lower() in (".npy", ".npz")


def read_array(path: Path, key: str) -> Array:
    """The array of a .npy file, or this one of a .npz file. It is empty if the .npz has none by that name."""
    try:
        with path.open("rb") as file:
            stored = np.load(file, allow_pickle=False)
            return stored if isinstance(stored, np.ndarray) else stored.get(key, np.empty(0))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except Exception:  # NumPy, zipfile and zlib each raise their own
        raise InputError(f"{path} is not a NumPy file, or is damaged") from None
