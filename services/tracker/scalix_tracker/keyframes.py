"""When a frame becomes a keyframe, and the keypoints and landmarks it then gains."""

from dataclasses import replace

import numpy as np

from scalix_core import geometry, matching, rows
from scalix_core.arrays import Array
from scalix_core.config import TrackerConfig
from scalix_core.landmarks import Landmarks, well_placed
from scalix_core.resection import Resection
from scalix_tracker import birth
from scalix_tracker.features import brisk, keypoints
from scalix_tracker.features.tracks import Tracks
from scalix_tracker.frame import Frame
from scalix_tracker.motion.left_out import LeftOut
from scalix_tracker.odometry.local_map import LocalMap
from scalix_tracker.odometry.posed_frame import PosedFrame

LONGEST_BASELINE = 0.2  # between keyframes, as a share of the scene's depth
LONGEST_GAP = 60  # frames between keyframes, so that a robot standing still stores its poses too
DEPTH_GAP = 8  # frames between depths, at least, while the camera goes straight
DEPTH_WAY = 1 / 32  # scene depths between them, for each so far: the next says ever less about the scale
LONGEST_DEPTH_WAY = 1.5  # scene depths, or
LONGEST_DEPTH_GAP = 24  # frames; any more would leave holes in the dense cloud
DEPTH_TURN = 0.25  # radians since the last depth, after which another is needed
DEPTH_CORNERS = (0.2, 0.35)  # shares of the keypoints wanted, between which that turn grows from none
FEW_TRACKS = 60
REJOIN_RADIUS = 3.0  # pixels between a new keypoint and where a landmark that was lost should be


def is_due(posed: PosedFrame, keyframe: PosedFrame, overlap: float) -> bool:
    """The overlap rule, and limits on distance and time."""
    now, then = _covered(posed), _covered(keyframe)
    return bool(
        now < overlap * then
        or len(posed.tracks)
        < max(overlap**1.5 * len(keyframe.tracks), min(FEW_TRACKS, 0.9 * len(keyframe.tracks)))
        or posed.way_from(keyframe) > LONGEST_BASELINE
        or posed.frame.number - keyframe.frame.number >= LONGEST_GAP
    )


def needs_depth(posed: PosedFrame, last_with_depth: PosedFrame, depths: int, max_keypoints: int) -> bool:
    """Straight ahead through good texture, rays place the landmarks and depth only keeps the scale."""
    gap, way = posed.frame.number - last_with_depth.frame.number, posed.way_from(last_with_depth)
    turn = np.interp(posed.tracks.corners / max_keypoints, DEPTH_CORNERS, (0, DEPTH_TURN))
    return bool(
        (gap >= DEPTH_GAP and way >= min(depths * DEPTH_WAY, LONGEST_DEPTH_WAY))
        or gap >= LONGEST_DEPTH_GAP
        or geometry.rotation_angle(relative(last_with_depth, posed.odometry_T_camera)) >= turn
    )


def blank(frame: Frame) -> PosedFrame:
    """A frame at the origin that sees nothing yet. Its pose is certain, as it defines the odometry frame."""
    nothing = Landmarks.anchored(np.eye(4), np.empty((0, 3)), np.empty(0))
    tracks = Tracks.start(frame, np.empty(0, np.int64), np.empty((0, 2)))
    return PosedFrame(
        frame,
        tracks,
        Resection(
            world_T_camera=np.eye(4), information=1e12 * np.eye(6), chi2=np.empty(0), landmarks=nothing
        ),
    )


def replenish(
    posed: PosedFrame, local_map: LocalMap, left_out: LeftOut, config: TrackerConfig
) -> tuple[PosedFrame, Array]:
    """Top the keypoints up, each a landmark found again or a new one. Also returns all descriptors."""
    frame, camera = posed.frame, posed.frame.camera
    old = replace(posed.tracks, at_keyframe=posed.tracks.pixels)
    local_map.set(old.landmarks, posed.fit.landmarks)
    pixels = _detect(frame, left_out.keypoint_mask(posed), old.pixels, config.max_keypoints)
    descriptors = brisk.describe(frame.grey, np.concatenate([old.pixels, pixels]))
    ids = _find_again(posed, local_map, pixels, descriptors[len(old) :])
    new = (ids < 0) | left_out.holds(ids)
    points, sigma, _ = posed.fit.landmarks.seen_from(posed.odometry_T_camera)
    known = well_placed(points[:, 2], sigma)
    known |= (known.sum() < birth.NEIGHBOURS) & (points[:, 2] > 0)
    inverse_depth, sigma = birth.guess_inverse_depth(pixels[new], old.pixels[known], points[known, 2])
    points = np.column_stack([camera.unproject(pixels[new]), inverse_depth])
    ids[new] = local_map.add(Landmarks.anchored(posed.odometry_T_camera, points, sigma))
    tracks = rows.join([old, Tracks.start(frame, ids, pixels)])
    fit = replace(posed.fit, chi2=np.zeros(len(tracks)), landmarks=local_map.get(tracks.landmarks))
    return PosedFrame(frame, tracks, fit), descriptors


def relative(keyframe: PosedFrame, odometry_T_camera: Array) -> Array:
    return geometry.inverse(keyframe.odometry_T_camera) @ odometry_T_camera


def _covered(posed: PosedFrame) -> int:
    frame, box = posed.frame, posed.frame.picture
    if box is None:
        return keypoints.covered_cells(posed.tracks.pixels, frame.shape)
    return keypoints.covered_cells(posed.tracks.pixels - (box.left, box.top), box.of(frame.grey).shape)


def _detect(frame: Frame, mask: Array | None, existing: Array, total: int) -> Array:
    """Inside the bars, so that they change neither the keypoints' spacing nor which are chosen."""
    box = frame.picture
    if box is None or mask is None:
        return keypoints.detect(frame.grey, mask, existing, total)
    corner = np.array([box.left, box.top], np.float32)
    return corner + keypoints.detect(box.of(frame.grey), box.of(mask), existing - corner, total)


def _find_again(posed: PosedFrame, local_map: LocalMap, pixels: Array, descriptors: Array) -> Array:
    """3D-2D matching: the id of the landmark that each keypoint shows, or -1."""
    points, _, in_front = local_map.landmarks.seen_from(posed.odometry_T_camera)
    lost = np.flatnonzero(in_front & ~rows.among(local_map.table.ids, posed.tracks.landmarks))
    expected = posed.frame.camera.project(points[lost, :2])
    seen, known = matching.match_near(
        descriptors, pixels, local_map.table.descriptors[lost], expected, REJOIN_RADIUS
    )
    ids = np.full(len(pixels), -1)
    ids[seen] = local_map.table.ids[lost[known]]
    return ids
