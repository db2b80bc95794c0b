"""TUM RGB-D and 7-Scenes. Their folders hold no calibration, so the published ones stand here."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from scalix.readers import listing
from scalix.readers.folder import open_images, open_listed
from scalix.readers.footage import Footage, Size
from scalix.readers.timestamps import number_rows
from scalix.readers.trajectory import read_trajectory
from scalix_api.errors import InputError
from scalix_core.calibration.entry import Calibration
from scalix_core.camera import Camera
from scalix_core.geometry import orthonormalised
from scalix_core.reading.text import read_text
from scalix_core.results import Trajectory

KINECT_SIZE, KINECT_FPS = (640, 480), 30
NOMINAL = Calibration.of((525, 525, 320, 240), KINECT_SIZE)  # the 585 often quoted is the depth camera's
FREIBURG = {
    "1": Calibration.of(
        (517.3, 516.5, 318.6, 255.3), KINECT_SIZE, k=(0.2624, -0.9531, -0.0054, 0.0026, 1.1633)
    ),
    "2": Calibration.of(
        (520.9, 521.0, 325.1, 249.7), KINECT_SIZE, k=(0.2312, -0.7849, -0.0033, -0.0001, 0.9172)
    ),
    "3": Calibration.of((535.4, 539.2, 320.1, 247.6), KINECT_SIZE),
}


def open_tum(path: Path, name: str | None) -> Footage | None:
    root = path.resolve().parent if path.resolve().name == "rgb" else path.resolve()
    times, images = listing.child(root, "rgb.txt"), listing.child(root, "rgb")
    if not times or not images:
        return None
    footage = open_listed(str(path), images, times)
    # The list's heading names the recording, which tells the camera even if the folder was renamed.
    rig = re.search(r"(?:freiburg|\bfr)([123])", f"{read_text(times)[:1000]} {root.name}".lower())
    truth = listing.child(root, "groundtruth.txt")
    return replace(
        footage,
        camera=_published(FREIBURG[rig[1]], f"Freiburg {rig[1]}", footage.size) if rig else None,
        truth=partial(read_trajectory, truth) if truth else None,
    )


def open_seven_scenes(path: Path, name: str | None) -> Footage | None:
    matches = [
        (image, re.fullmatch(r"frame-(\d+)\.color", image.stem.lower())) for image in listing.files(path)
    ]
    frames = {int(match[1]): image for image, match in matches if match}
    if not frames:
        return None
    footage = open_images(str(path), list(frames.values()), np.array(list(frames)) / KINECT_FPS)
    poses = {n: image.with_name(f"{image.name.partition('.')[0]}.pose.txt") for n, image in frames.items()}
    poses = {n: file for n, file in poses.items() if file.is_file()}
    truth = partial(_pose_files, poses) if poses else None
    return replace(footage, camera=_published(NOMINAL, "7-Scenes", footage.size), truth=truth)


def _published(calibration: Calibration, name: str, size: Size) -> Callable[[], tuple[Camera, list[str]]]:
    def camera() -> tuple[Camera, list[str]]:
        try:
            fitted, note = calibration.fitted(size)
        except InputError as error:
            raise InputError(f"the {name} calibration: {error}") from None
        return fitted, [note] if note else []

    return camera


def _pose_files(files: dict[int, Path]) -> Trajectory:
    matrices = [number_rows(file)[1] for file in files.values()]
    for file, matrix in zip(files.values(), matrices, strict=True):
        if matrix.shape != (4, 4):
            raise InputError(f"{file} does not hold a 4×4 pose")
    return Trajectory(np.array(list(files)) / KINECT_FPS, orthonormalised(np.array(matrices)), 0, math.nan)
