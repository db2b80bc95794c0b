"""A keyframe message checked, and turned into a member of the window."""

import numpy as np

from scalix_api.errors import InputError
from scalix_backend.scene.features import Features, or_blank
from scalix_backend.scene.tables import KeyframeRecord
from scalix_backend.window import lens
from scalix_backend.window.member import Member
from scalix_backend.window.window import Window
from scalix_core import geometry, rows
from scalix_core.arrays import Array
from scalix_core.config import BackendConfig
from scalix_core.kernels import median
from scalix_core.landmarks import well_placed
from scalix_core.messages import LATEST, Frames, Keyframe
from scalix_core.references import Cues

ID_BITS = 32  # of a landmark's id are the tracker's; the session's number stands above them
FEWEST_FOR_SCALE = 10  # landmarks
LARGEST = 1e9  # of any length, inverse length or ray; squares of larger ones overflow float32
ROTATION_TOLERANCE = 1e-4


def tracker_ids(ids: Array) -> Array:
    return ids & (2**ID_BITS - 1)


def check(keyframe: Keyframe, expected: int, latest: KeyframeRecord | None) -> None:
    """Refuse what would harm the window or the map, before either changes."""
    if (
        fault := _order_fault(keyframe, expected, latest)
        or _content_fault(keyframe)
        or _cue_fault(keyframe.cues)
    ):
        raise InputError(f"keyframe {keyframe.index} {fault}")
    check_frames(keyframe.frames, latest, keyframe.timestamp)


def check_frames(frames: Frames, latest: KeyframeRecord | None, before: float = np.inf) -> None:
    if not _rigid(frames.keyframe_T_camera) or len(frames.timestamps) != len(frames.keyframe_T_camera):
        raise InputError("each frame needs one rigid pose")
    if not (np.diff([latest.timestamp if latest else -np.inf, *frames.timestamps, before]) > 0).all():
        raise InputError("the timestamps of frames and keyframes must increase")


def _order_fault(keyframe: Keyframe, expected: int, latest: KeyframeRecord | None) -> str | None:
    if keyframe.index != expected:
        return f"came in place of keyframe {expected}"
    if latest is None and keyframe.previous_T_camera is not None:
        return "follows a keyframe that this backend does not have"
    if not (latest.timestamp if latest else -LATEST) < keyframe.timestamp < LATEST:
        return "has a timestamp that does not increase, or is absurd"
    return None


def _content_fault(keyframe: Keyframe) -> str | None:
    seen, variance = keyframe.keypoints, 1 if keyframe.scale_variance is None else keyframe.scale_variance
    shared = 1 if keyframe.shared_variance is None else keyframe.shared_variance
    numbers = (
        seen.rays,
        seen.inverse_depth,
        seen.inverse_depth_sigma,
        seen.depth,
        seen.depth_sigma,
        seen.whitening,
    )
    if {len(column) for column in vars(seen).values()} != {max(len(seen.rays), 1)}:
        return "has columns of different lengths, or no keypoint"
    if keyframe.place_descriptors is not None and len(keyframe.place_descriptors) != len(seen.rays):
        return "has not one place descriptor for each keypoint"
    if len(np.unique(seen.landmarks)) != len(seen.landmarks):
        return "has a landmark id twice"
    if (tracker_ids(seen.landmarks) != seen.landmarks).any():
        return "has a landmark id out of range"
    if not all((np.abs(column) < LARGEST).all() for column in numbers):
        return "holds a value that is not a number, or absurd"
    if keyframe.previous_T_camera is not None and not _rigid(keyframe.previous_T_camera):
        return "has a pose that is not rigid"
    if not all(LARGEST**-2 < number < LARGEST for number in (keyframe.focal, variance, shared)):
        return "has a focal length or scale variance that is not positive"
    if not ((seen.inverse_depth_sigma > 0).all() and (seen.depth_sigma[seen.depth > 0] > 0).all()):
        return "has a sigma that is not positive"
    return None


def _cue_fault(cues: Cues | None) -> str | None:
    if cues is None:
        return None
    if not all((np.abs(column) < LARGEST).all() for column in (cues.lines, cues.corners)):
        return "has a line or marker that is not a number, or absurd"
    if cues.up and not (
        abs(np.linalg.norm(cues.up.vector) - 1) < 0.01 and 1 / LARGEST < cues.up.sigma < LARGEST
    ):
        return "has an up that is no unit vector with a positive sigma"
    return None


def _rigid(poses: Array) -> bool:
    rotations = poses[..., :3, :3]
    return bool(
        (np.abs(poses) < LARGEST).all()
        and (np.abs(rotations @ rotations.swapaxes(-1, -2) - np.eye(3)) < ROTATION_TOLERANCE).all()
        and (np.linalg.det(rotations) > 0).all()
    )


def member_of(
    keyframe: Keyframe, session: int, window: Window, metres_per_unit: float, config: BackendConfig
) -> Member:
    seen, own, first = keyframe.keypoints, window.own, keyframe.previous_T_camera is None
    variance = keyframe.scale_variance if config.depth_terms or first else None
    depth, depth_sigma = seen.depth.clip(0) * (variance is not None), seen.depth_sigma
    scale = 1 / metres_per_unit
    judged = (depth > 0) & well_placed(seen.inverse_depth, seen.inverse_depth_sigma)
    if not config.optimise_scale:
        depth_sigma = np.sqrt(depth_sigma**2 + (variance or 0) * depth**2)
    elif judged.sum() >= FEWEST_FOR_SCALE:
        scale = median(1 / (seen.inverse_depth * depth)[judged])
    tracked = seen.landmarks | session << ID_BITS
    points = np.column_stack([seen.rays, seen.inverse_depth * scale]).astype(np.float32)
    ids = window.known_as(tracked)
    features = Features(
        landmarks=ids,
        rays=seen.rays,
        descriptors=seen.descriptors,
        colours=seen.colours,
        depth=depth,
        depth_sigma=depth_sigma,
        points=points,
        sigma=seen.inverse_depth_sigma * scale,
        whitening=seen.whitening,
        place_descriptors=or_blank(keyframe.place_descriptors, len(ids)),
    )
    pose = np.eye(4) if keyframe.previous_T_camera is None else keyframe.previous_T_camera
    velocity = np.zeros(3)
    if own:
        pose = geometry.orthonormalised(own[-1].world_T_camera @ pose)
        velocity = (pose[:3, 3] - own[-1].world_T_camera[:3, 3]) / (keyframe.timestamp - own[-1].timestamp)
    # Two of the tracker's landmarks may have been merged into one.
    distinct = np.unique(ids, return_index=True)[1]
    return Member(
        features=rows.take(features, distinct),
        focal=keyframe.focal,
        world_T_camera=pose,
        scale=scale,
        depth_gain=window.depth_gain,
        velocity=velocity,
        index=keyframe.index,
        timestamp=keyframe.timestamp,
        scale_variance=variance,
        shared_variance=None if variance is None else keyframe.shared_variance,
        tracked=tracked[distinct],
        sensed=lens.sense(keyframe, own[-1].timestamp if own else None, distinct),
    )
