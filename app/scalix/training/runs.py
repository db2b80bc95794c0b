"""A run's keyframes as training frames. A reference has set its size, so its landmarks are depth labels."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from scalix.training.colmap import Shot, read_model
from scalix_api.errors import InputError
from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.geometry import inverse
from scalix_core.reading.documents import naming, parse_json
from scalix_core.reading.images import read_image
from scalix_core.reading.text import read_text
from scalix_depth.training.data.datasets import with_validation
from scalix_depth.training.data.frames import Frame, Sample
from scalix_depth.training.data.index import file_stamp

SUMMARY = "summary.json"
MOST_SIGMA = 0.1  # of the run's size; a network knows as much without it
LEAST_PARALLAX = 0.02  # radians; with less, a landmark's depth is mostly the old network's own guess
LABEL_CELLS = 6000  # in a label map, about as many as the network gives


def is_run(path: Path) -> bool:
    return (path / SUMMARY).is_file()


def run_frames(folder: Path) -> list[Frame]:
    sigma, model = _referenced_sigma(folder), folder / "colmap" / "sparse" / "0"
    shots, points = read_model(model)
    sound, source = _parallax(shots, points) > LEAST_PARALLAX, folder.resolve().name
    frames = []
    for shot in shots:
        if (image := folder / "colmap" / "images" / shot.name).is_file():
            kept = sound[shot.landmarks]
            depths = points[shot.landmarks[kept]] @ shot.camera_T_world[2, :3] + shot.camera_T_world[2, 3]
            load = partial(_load, image, shot.camera, shot.pixels[kept], depths)
            stamp = repr(file_stamp([image, model / "images.bin", model / "points3D.bin"]))
            frames.append(Frame(f"{source}/{shot.name}", source, stamp, load, label_sigma=sigma))
    if not frames:
        raise InputError(f"{folder} has no keyframe images in colmap/images")
    return with_validation(frames)


def _referenced_sigma(folder: Path) -> float:
    text = read_text(folder / SUMMARY)
    try:
        with naming(folder / SUMMARY):
            scale = parse_json(text)["scale"]
        used = any(reference["used"] for reference in scale.get("references") or ())
        sigma = np.inf if scale["sigma"] is None else float(scale["sigma"])
    except (KeyError, TypeError, ValueError, AttributeError):
        raise InputError(f"{folder / SUMMARY} is damaged, or is not a run's summary") from None
    if not used:
        raise InputError(
            f"no reference set the size of {folder}, so it could only teach the network its own errors: "
            "run with --gps, --imu, --odometry, --camera-height or --marker, or use `scalix rescale`"
        )
    if not 0 <= sigma <= MOST_SIGMA:
        raise InputError(f"the size of {folder} is not known to within {MOST_SIGMA:.0%}, so it cannot teach")
    return sigma


def _parallax(shots: Sequence[Shot], points: Array) -> Array:
    """For each landmark, the widest angle between its first ray and a later one."""
    first, widest = np.full_like(points, np.nan), np.zeros(len(points))
    for shot in shots:
        seen = shot.landmarks
        rays = points[seen] - inverse(shot.camera_T_world)[:3, 3]
        rays /= np.linalg.norm(rays, axis=1, keepdims=True)
        first[seen] = np.where(np.isnan(first[seen]), rays, first[seen])
        widest[seen] = np.maximum(widest[seen], np.linalg.norm(rays - first[seen], axis=1))
    return widest


def _load(path: Path, camera: Camera, pixels: Array, depths: Array) -> Sample:
    image = read_image(path, cv2.IMREAD_COLOR)
    if image.shape[:2] != (camera.height, camera.width):
        raise InputError(f"{path} is not of the size that the run's COLMAP model gives")
    size = np.array([camera.width, camera.height])
    cells = np.ceil(size * np.sqrt(LABEL_CELLS / size.prod())).astype(int)
    inside = ((pixels > -0.5) & (pixels < size - 0.5)).all(axis=1) & np.isfinite(depths) & (depths > 0)
    columns, rows = ((pixels[inside] + 0.5) * cells / size).astype(int).T
    labels = np.zeros(cells[::-1], np.float32)
    labels[rows, columns] = depths[inside]
    return Sample(image, labels, camera)
