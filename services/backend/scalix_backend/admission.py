"""A keyframe message checked, and turned into a member of the window."""

import numpy as np

from scalix_api.errors import InputError
from scalix_backend.features import Features
from scalix_backend.tables import Entry
from scalix_backend.window import Member, Window
from scalix_core import geometry, rows
from scalix_core.arrays import Array
from scalix_core.config import BackendConfig
from scalix_core.landmarks import well_placed
from scalix_core.messages import Keyframe

ID_BITS = 32  # of a landmark's id are the tracker's; the session's number stands above them
FEWEST_FOR_SCALE = 10  # landmarks
LARGEST = 1e9  # of any length, inverse length or ray; squares of larger ones overflow float32


def tracker_ids(ids: Array) -> Array:
    return ids & (2**ID_BITS - 1)


def check(keyframe: Keyframe, expected: int, latest: Entry | None) -> None:
    """Refuse what would harm the window or the map, before either changes."""
    points, poses = keyframe.keypoints, [*keyframe.frames.keyframe_T_camera]
    poses += [] if keyframe.previous_T_camera is None else [keyframe.previous_T_camera]
    rotations = np.reshape(poses, (-1, 4, 4))[:, :3, :3]
    numbers = (
        points.rays,
        points.inverse_depth,
        points.inverse_depth_sigma,
        points.depth,
        points.depth_sigma,
        *poses,
    )
    faults = {
        f"came in place of keyframe {expected}": keyframe.index != expected,
        "follows a keyframe that this backend does not have": latest is None
        and keyframe.previous_T_camera is not None,
        "has a timestamp that does not increase": not (latest.timestamp if latest else -np.inf)
        < keyframe.timestamp
        < np.inf,
        "has columns of different lengths, or none": {len(x) for x in vars(points).values()}
        != {max(len(points.rays), 1)},
        "has a landmark id twice": len(np.unique(points.landmarks)) != len(points.landmarks),
        "has a landmark id out of range": (tracker_ids(points.landmarks) != points.landmarks).any(),
        "holds a value that is not a number, or absurd": not all(
            (np.abs(x) < LARGEST).all() for x in numbers
        ),
        "has a pose that is not rigid": not np.allclose(
            rotations @ rotations.swapaxes(1, 2), np.eye(3), atol=1e-4
        )
        or (np.linalg.det(rotations) < 0).any(),
        "has a focal length or scale variance that is not positive": not all(
            0 < x < LARGEST
            for x in (keyframe.focal, 1 if keyframe.scale_variance is None else keyframe.scale_variance)
        ),
    }
    if not any(faults.values()):
        positive = (points.inverse_depth_sigma > 0).all() and (points.depth_sigma[points.depth > 0] > 0).all()
        faults["has a sigma that is not positive"] = not positive
    for fault, present in faults.items():
        if present:
            raise InputError(f"keyframe {keyframe.index} {fault}")


def member_of(
    keyframe: Keyframe, session: int, window: Window, metres_per_unit: float, config: BackendConfig
) -> Member:
    seen, own, first = keyframe.keypoints, window.own, keyframe.previous_T_camera is None
    variance = keyframe.scale_variance if config.depth_terms or first else None
    depth, depth_sigma, scale = (
        seen.depth.clip(0) * (variance is not None),
        seen.depth_sigma,
        1 / metres_per_unit,
    )
    judged = (depth > 0) & well_placed(seen.inverse_depth, seen.inverse_depth_sigma)
    if not config.optimise_scale:
        depth_sigma = np.sqrt(depth_sigma**2 + (variance or 0) * depth**2)
    elif judged.sum() >= FEWEST_FOR_SCALE:
        scale = float(np.median(1 / (seen.inverse_depth * depth)[judged]))
    tracked = seen.landmarks | session << ID_BITS
    points = np.column_stack([seen.rays, seen.inverse_depth * scale]).astype(np.float32)
    ids = window.known_as(tracked)
    features = Features(
        ids,
        seen.rays,
        seen.descriptors,
        seen.colours,
        depth,
        depth_sigma,
        points,
        seen.inverse_depth_sigma * scale,
    )
    pose, velocity = np.eye(4) if first else keyframe.previous_T_camera, np.zeros(3)
    if own:
        pose = geometry.orthonormalised(own[-1].world_T_camera @ pose)
        velocity = (pose[:3, 3] - own[-1].world_T_camera[:3, 3]) / (keyframe.timestamp - own[-1].timestamp)
    distinct = np.unique(ids, return_index=True)[
        1
    ]  # two of the tracker's landmarks may have been merged into one
    return Member(
        rows.take(features, distinct),
        keyframe.focal,
        pose,
        scale,
        window.depth_gain,
        velocity,
        index=keyframe.index,
        timestamp=keyframe.timestamp,
        scale_variance=variance,
        tracked=tracked[distinct],
    )
