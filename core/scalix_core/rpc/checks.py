"""Checks on the values in a decoded message, before an engine sees them."""

from dataclasses import fields
from typing import Any

import numpy as np

from scalix_api.errors import InputError
from scalix_api.limits import MAX_PIXELS
from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.messages import DepthEstimate, DepthRequest, Frames, Keyframe

MAX_ASPECT = 16  # long side over short side
MAX_KEYPOINTS = 8192
MAX_MAGNITUDE = 1e12  # of anything but a time; its square must stay far from overflow
ROTATION_TOLERANCE = 1e-4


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
        values = np.asarray(getattr(estimate, field.name))
        _require(
            np.isfinite(values) & (values >= 0), f"DepthEstimate.{field.name}", "finite and not negative"
        )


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


def check_frames(frames: Frames) -> None:
    _check_numbers(frames)
    _check_poses(frames.keyframe_T_camera, "Frames.keyframe_t_camera")
    _require(frames.timestamps[1:] > frames.timestamps[:-1], "Frames.timestamps", "rising")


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
