"""`frame-000000.color.png` with a pose file each: 7-Scenes, and 3DMatch and BundleFusion, which follow it."""

import math
import re
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from scalix.readers import listing
from scalix.readers.datasets.kinect import KINECT_FPS, KINECT_SIZE, NOMINAL, published
from scalix.readers.folder import open_images
from scalix.readers.footage import Clock, Footage, Size
from scalix.readers.timestamps import number_rows
from scalix_api.errors import InputError
from scalix_core.calibration.entry import same_shape
from scalix_core.calibration.formats.bundle_fusion import MATRIX_KEY
from scalix_core.camera import Camera, load_camera
from scalix_core.geometry import orthonormalised
from scalix_core.reading.limits import CALIBRATION
from scalix_core.reading.text import read_text
from scalix_core.results import Trajectory

DEPTH_CAMERA_FOCAL = 585  # pixels
NOMINAL_NOTE = (
    "No calibration lies with these frames, so they are taken for 7-Scenes', with a focal length of 525."
)


def open_frames(path: Path, name: str | None) -> Footage | None:
    matches = [
        (image, re.fullmatch(r"frame-(\d+)\.color", image.stem.lower())) for image in listing.files(path)
    ]
    frames = {int(match[1]): image for image, match in matches if match}
    if not frames:
        return None
    footage = open_images(str(path), list(frames.values()), np.array(list(frames)) / KINECT_FPS)
    poses = {n: image.with_name(f"{image.name.partition('.')[0]}.pose.txt") for n, image in frames.items()}
    poses = {n: file for n, file in poses.items() if file.is_file()}
    footage = replace(footage, clock=Clock("rate"), truth=partial(_pose_files, poses) if poses else None)
    if calibration := _calibration(path) or _calibration(path.resolve().parent):
        return replace(footage, camera=partial(_camera, calibration, footage.size))
    kinect = footage.size <= KINECT_SIZE and same_shape(footage.size, KINECT_SIZE)
    if not kinect or any(image.suffix.lower() != ".png" for image in frames.values()):  # unlike 7-Scenes'
        return footage
    return replace(
        footage, camera=published(replace(NOMINAL, notes=(NOMINAL_NOTE,)), "7-Scenes", footage.size)
    )


def _calibration(folder: Path) -> Path | None:
    info = listing.child(folder, "info.txt", "_info.txt")
    with suppress(InputError):  # so common a name may be anyone's
        if info and MATRIX_KEY in read_text(info, CALIBRATION).lower():
            return info
    return listing.child(folder, "camera-intrinsics.txt", "colorintrinsics.txt")


def _camera(file: Path, size: Size) -> tuple[Camera, list[str]]:
    camera, notes = load_camera(file, None, size)
    if camera.fx == camera.fy == DEPTH_CAMERA_FOCAL:
        notes.append(
            f"{file.name} gives the focal length of 7-Scenes' depth camera. "
            "If these are its colour images as recorded, give --focal 525."
        )
    return camera, notes


def _pose_files(files: dict[int, Path]) -> Trajectory:
    # BundleFusion fills the pose of a frame that it lost with minus infinity.
    files = {n: file for n, file in files.items() if "inf" not in read_text(file).lower()}
    matrices = [number_rows(file)[1] for file in files.values()]
    for file, matrix in zip(files.values(), matrices, strict=True):
        if matrix.shape != (4, 4):
            raise InputError(f"{file} does not hold a 4×4 pose")
    if not matrices:
        raise InputError("no pose file holds a pose")
    return Trajectory(np.array(list(files)) / KINECT_FPS, orthonormalised(np.array(matrices)), 0, math.nan)
