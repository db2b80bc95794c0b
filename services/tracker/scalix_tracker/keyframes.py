"""When a frame becomes a keyframe, and the keypoints and landmarks it then gains."""

from dataclasses import replace

import numpy as np

from scalix_core import geometry, matching, rows
from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.config import TrackerConfig
from scalix_core.landmarks import Landmarks, well_placed
from scalix_core.resection import Resection
from scalix_tracker import birth, keypoints
from scalix_tracker.frame import Frame
from scalix_tracker.local_map import LocalMap
from scalix_tracker.locator import Fix
from scalix_tracker.tracks import Tracks

LONGEST_BASELINE = 0.2  # between keyframes, as a share of the scene's depth
LONGEST_GAP = 60  # frames between keyframes, so that a robot standing still stores its poses too
DEPTH_GAP = 8  # frames, or
DEPTH_TURN = 0.25  # radians, since the last depth, after which another is needed
SETTLED_DEPTHS = 40  # after so many, each further one says little about the scale, and the gap doubles
DEPTH_CORNERS = 0.3  # share of the keypoints wanted; with fewer corners, depth is needed at once
FEW_TRACKS = 60
REJOIN_RADIUS = 3.0  # pixels between a new keypoint and where a landmark that was lost should be


def is_due(fix: Fix, keyframe: Fix, overlap: float) -> bool:
    """The overlap rule, and limits on distance and time."""
    now, then = (keypoints.covered_cells(f.tracks.pixels, f.frame.shape) for f in (fix, keyframe))
    baseline = np.linalg.norm(fix.local_T_camera[:3, 3] - keyframe.local_T_camera[:3, 3])
    return bool(
        now < overlap * then
        or len(fix.tracks)
        < max(overlap**1.5 * len(keyframe.tracks), min(FEW_TRACKS, 0.9 * len(keyframe.tracks)))
        or baseline * np.median(fix.fit.landmarks.points[:, 2]) > LONGEST_BASELINE
        or fix.frame.number - keyframe.frame.number >= LONGEST_GAP
    )


def needs_depth(fix: Fix, last_with_depth: Fix, depths: int, max_keypoints: int) -> bool:
    """Straight ahead through good texture, rays place the landmarks and depth only keeps the scale."""
    gap = DEPTH_GAP if depths < SETTLED_DEPTHS else 2 * DEPTH_GAP
    return bool(
        fix.frame.number - last_with_depth.frame.number >= gap
        or geometry.rotation_angle(relative(last_with_depth, fix.local_T_camera)) > DEPTH_TURN
        or fix.tracks.corners < DEPTH_CORNERS * max_keypoints
    )


def blank(frame: Frame) -> Fix:
    """A frame at the origin that sees nothing yet. Its pose is certain, as it defines the local frame."""
    nothing = Landmarks.anchored(np.eye(4), np.empty((0, 3)), np.empty(0))
    tracks = Tracks.start(frame, np.empty(0, np.int64), np.empty((0, 2)))
    return Fix(frame, tracks, Resection(np.eye(4), 1e12 * np.eye(6), np.empty(0), nothing))


def replenish(fix: Fix, local_map: LocalMap, camera: Camera, config: TrackerConfig) -> tuple[Fix, Array]:
    """Top the keypoints up, each a landmark found again or a new one. Also returns all descriptors."""
    frame, old = fix.frame, fix.tracks
    local_map.set(old.landmarks, fix.fit.landmarks)
    pixels = keypoints.detect(frame.grey, frame.mask, old.pixels, config.max_keypoints)
    descriptors = keypoints.describe(frame.grey, np.concatenate([old.pixels, pixels]))
    ids = _find_again(fix, local_map, camera, pixels, descriptors[len(old) :])
    new = ids < 0
    points, sigma, _ = fix.fit.landmarks.seen_from(fix.local_T_camera)
    known = well_placed(points[:, 2], sigma)
    known |= (known.sum() < birth.NEIGHBOURS) & (points[:, 2] > 0)
    inverse_depth, sigma = birth.guess_inverse_depth(pixels[new], old.pixels[known], points[known, 2])
    points = np.column_stack([camera.unproject(pixels[new]), inverse_depth])
    ids[new] = local_map.add(Landmarks.anchored(fix.local_T_camera, points, sigma))
    tracks = rows.join([old, Tracks.start(frame, ids, pixels)])
    fit = replace(fix.fit, chi2=np.zeros(len(tracks)), landmarks=local_map.get(tracks.landmarks))
    return Fix(frame, tracks, fit), descriptors


def relative(keyframe: Fix, local_T_camera: Array) -> Array:
    return geometry.inverse(keyframe.local_T_camera) @ local_T_camera


def _find_again(fix: Fix, local_map: LocalMap, camera: Camera, pixels: Array, descriptors: Array) -> Array:
    """3D-2D matching: the id of the landmark that each keypoint shows, or -1."""
    points, _, in_front = local_map.landmarks.seen_from(fix.local_T_camera)
    lost = np.flatnonzero(in_front & ~np.isin(local_map.entries.ids, fix.tracks.landmarks))
    expected = camera.project(points[lost, :2])
    seen, known = matching.match_near(
        descriptors, pixels, local_map.entries.descriptors[lost], expected, REJOIN_RADIUS
    )
    ids = np.full(len(pixels), -1)
    ids[seen] = local_map.entries.ids[lost[known]]
    return ids
