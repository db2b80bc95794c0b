"""Checks on the values in a decoded message, before an engine sees them."""

import math
from dataclasses import fields
from typing import Any

import numpy as np

from scalix_api.errors import InputError
from scalix_api.limits import MAX_PIXELS
from scalix_api.references import checked_references
from scalix_api.sensors import COLUMNS
from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.messages import LATEST, DepthEstimate, DepthRequest, Frames, Keyframe
from scalix_core.references import Cues, ImuCalibration, References, Samples
from scalix_core.relief import RELIEF_SAMPLES, Relief

MAX_ASPECT = 16  # long side over short side
MAX_KEYPOINTS = 8192
MAX_MAGNITUDE = 1e12  # of anything but a time; its square must stay far from overflow
ROTATION_TOLERANCE = 1e-4
UNIT_TOLERANCE = 1e-2  # of a direction's length; a network may work in half precision


def check_camera(camera: Camera) -> None:
    short, long = sorted((camera.width, camera.height))
    if short * long > MAX_PIXELS or long > MAX_ASPECT * short:
        raise InputError(
            f"the camera is {camera.width}×{camera.height}; the limits are {MAX_PIXELS:,} pixels "
            f"and sides of {MAX_ASPECT} to 1"
        )


def check_depth_request(request: DepthRequest) -> None:
    camera, (height, width) = request.camera, request.image.shape[:2]
    check_camera(camera)
    _check_numbers(request)
    if camera.model != "pinhole":
        raise InputError(f"depth needs an image without distortion, not a {camera.model} lens")
    if (width, height) != (camera.width, camera.height):
        raise InputError(f"the image is {width}×{height}, but the camera is {camera.width}×{camera.height}")


def check_depth(estimate: DepthEstimate) -> None:
    if not estimate.depth.size:
        raise InputError("DepthEstimate.depth is empty")
    for field in fields(estimate):
        values, what = getattr(estimate, field.name), f"DepthEstimate.{field.name}"
        if values is not None and field.name != "up":
            _require(np.isfinite(values) & (values >= 0), what, "finite and not negative")
    if estimate.up is not None:
        _check_direction(estimate.up, "DepthEstimate.up")


def check_keyframe(keyframe: Keyframe) -> None:
    """The backend itself checks ids, sigmas, the pose, and that the keyframe follows its last."""
    keypoints = keyframe.keypoints
    if (count := len(keypoints.landmarks)) > MAX_KEYPOINTS:
        raise InputError(f"the keyframe has {count} keypoints, and the limit is {MAX_KEYPOINTS}")
    _check_numbers(keyframe)
    _check_numbers(keypoints)
    check_frames(keyframe.frames)
    _require(keypoints.depth >= 0, "Keypoints.depth", "positive or 0")
    _require(keyframe.frames.timestamps <= keyframe.timestamp, "Frames.timestamps", "before the keyframe's")
    if keyframe.cues is not None:
        check_cues(keyframe.cues)
    if keyframe.relief is not None:
        check_relief(keyframe.relief)


def check_frames(frames: Frames) -> None:
    _check_numbers(frames)
    _check_poses(frames.keyframe_T_camera, "Frames.keyframe_t_camera")
    _require(frames.timestamps[1:] > frames.timestamps[:-1], "Frames.timestamps", "rising")
    if frames.samples is not None:
        check_samples(frames.samples)


def check_relief(relief: Relief) -> None:
    _require(0 < relief.depth.size <= RELIEF_SAMPLES, "Relief.depth", f"of 1 to {RELIEF_SAMPLES} cells")
    _require(np.isfinite(relief.depth) & (relief.depth >= 0), "Relief.depth", "finite and not negative")
    _require(np.abs(relief.bounds) <= MAX_MAGNITUDE, "Relief.bounds", "finite")
    _require(relief.bounds[:2] < relief.bounds[2:], "Relief.bounds", "the top left, then the bottom right")


def check_cues(cues: Cues) -> None:
    if max(len(cues.lines), len(cues.markers)) > MAX_KEYPOINTS:
        raise InputError(f"a keyframe has at most {MAX_KEYPOINTS} lines, and as many markers")
    _check_numbers(cues)
    _require(cues.lines[:, 3] >= 0, "the lengths of Cues.lines", "positive or 0")
    _require(cues.markers >= 0, "Cues.markers", "positive or 0")
    if cues.up is not None:
        _check_direction(cues.up.vector, "Up.vector")
        _require(0 < cues.up.sigma <= MAX_MAGNITUDE, "Up.sigma", "positive and finite")


def check_references(references: References) -> None:
    imu = references.imu or ImuCalibration()
    checked_references(references.camera_height, references.marker, imu.camera_T_imu)
    for noise in (imu.gyroscope_noise, imu.accelerometer_noise):
        _require(noise is None or 0 < noise <= MAX_MAGNITUDE, "an IMU's noise", "positive and finite")
    _require(abs(imu.time_offset or 0) < LATEST, "ImuCalibration.time_offset", "finite")


def check_samples(samples: Samples) -> None:
    """Only that they are numbers, in order. Whether a sensor tells the truth is for the backend to find."""
    for sensor in COLUMNS:
        rows, what = getattr(samples, sensor), f"Samples.{sensor}"
        times, readings = rows[:, 0], np.abs(rows[:, 1:])
        _require(np.abs(times) < LATEST, f"the times of {what}", "finite")
        _require(times[1:] >= times[:-1], f"the times of {what}", "in order")
        if sensor == "gps":
            _require(readings[:, :2] <= (90, 180), f"the places of {what}", "degrees on the Earth")
            readings = readings[~np.isnan(readings)]
        _require(readings <= MAX_MAGNITUDE, what, f"finite and within ±{MAX_MAGNITUDE:g}")


def _check_direction(vector: Array, what: str) -> None:
    _require(abs(math.hypot(*vector) - 1) < UNIT_TOLERANCE, what, "a unit vector")


def _check_numbers(value: Any) -> None:
    for field in fields(value):
        item = getattr(value, field.name)
        if isinstance(item, float) or (isinstance(item, np.ndarray) and item.dtype.kind == "f"):
            what = f"{type(value).__name__}.{field.name.lower()}"
            _require(np.isfinite(item), what, "finite")
            if not field.name.startswith("timestamp"):
                _require(np.abs(item) <= MAX_MAGNITUDE, what, f"within ±{MAX_MAGNITUDE:g}")


def _check_poses(poses: Array, what: str) -> None:
    rotation = poses[..., :3, :3]
    _require(np.abs(rotation @ rotation.swapaxes(-1, -2) - np.eye(3)) < ROTATION_TOLERANCE, what, "rigid")
    _require(np.linalg.det(rotation) > 0, what, "rigid")
    _require(np.abs(poses[..., 3, :] - (0, 0, 0, 1)) < ROTATION_TOLERANCE, what, "rigid")


def _require(holds: Any, what: str, quality: str) -> None:
    if not np.all(holds):
        raise InputError(f"{what} must be {quality}")
