"""Whether any plausible depth puts a landmark where it is seen."""

from dataclasses import replace

import numpy as np

from scalix_core.arrays import Array
from scalix_core.kernels import median
from scalix_core.landmarks import Landmarks
from scalix_core.resection import Seen

NEARER = 8.0  # times nearer than expected, or than the scene's median, that a landmark may be
FARTHER = 2.0  # times farther than a known depth
KEEPING_PACE = 2.5  # times farther than the network said
SURE = 2.0  # sigmas of a triangulation
GATE, STILL_GATE = 8.0, 3.0  # keypoint sigmas; a track that stands still has no drift to allow for
POSE_ERROR = 0.3  # share of a landmark's way across the picture that a rough pose may account for


def is_implausible(odometry_T_camera: Array, landmarks: Landmarks, seen: Seen, still: Array) -> Array:
    """Only the `still` may be found too far: the network takes many a distant thing for near."""
    nearness = landmarks.points[:, 2]
    farthest = still * np.clip(nearness - 2 * landmarks.sigma, 0, nearness / FARTHER)
    nearest = NEARER * np.maximum(nearness, median(nearness))
    far, near = (_ray_at(bound, landmarks, odometry_T_camera) for bound in (farthest, nearest))
    along, offset = _whitened(near - far, seen), _whitened(seen.rays - far, seen)
    share = np.clip((along * offset).sum(axis=1) / (np.square(along).sum(axis=1) + 1e-12), 0, 1)[:, None]
    at_birth = landmarks.points[:, :2]
    way = np.maximum(*(np.hypot(*_whitened(ray - at_birth, seen).T) for ray in (far, seen.rays)))
    return np.hypot(*(offset - share * along).T) > np.maximum(
        np.where(still, STILL_GATE, GATE), POSE_ERROR * way
    )


def lacks_parallax(expected: Array, inverse_depth: Array, sigma: Array) -> Array:
    """Which landmarks were thought near, and are triangulated far off: they keep pace with the camera."""
    return inverse_depth + SURE * sigma < expected / KEEPING_PACE


def _ray_at(inverse_depth: Array, landmarks: Landmarks, odometry_T_camera: Array) -> Array:
    points = np.column_stack([landmarks.points[:, :2], inverse_depth])
    return replace(landmarks, points=points).seen_from(odometry_T_camera)[0][:, :2]


def _whitened(rays: Array, seen: Seen) -> Array:
    (a, b, c), (x, y) = seen.whitening.T, seen.focal * rays.T
    return np.column_stack([a * x + b * y, c * y])
