"""A keyframe in the tracker's frame and unit, and the message that it becomes."""

import math
from dataclasses import dataclass

import numpy as np

from scalix_core import geometry, rows
from scalix_core.arrays import Array
from scalix_core.landmarks import Landmarks
from scalix_core.messages import DepthEstimate, Frames, Keyframe, Keypoints
from scalix_core.references import Cues
from scalix_core.relief import Relief
from scalix_tracker import birth
from scalix_tracker.features import place_descriptors
from scalix_tracker.motion import movable
from scalix_tracker.motion.left_out import LeftOut
from scalix_tracker.motion.plausibility import lacks_parallax
from scalix_tracker.odometry.local_map import LocalMap
from scalix_tracker.odometry.odometry_frame import OdometryFrame
from scalix_tracker.odometry.placement import Placement
from scalix_tracker.odometry.posed_frame import PosedFrame

LEAST_SCENE = 0.5  # share of the keypoints; with fewer, what moves has set the network's scale
ZOOM_ERROR = 0.05  # share of a followed zoom, in its log
SMALLEST_SIGMA = 1e-9  # of an inverse depth; keeps it positive as float32


@dataclass(frozen=True)
class PendingKeyframe:
    index: int
    posed: PosedFrame
    descriptors: Array
    previous_T_camera: Array | None  # None if it starts an odometry frame
    frames: Frames


@dataclass(frozen=True)
class KeypointDepths:
    """All that is known of the depths of a keyframe's landmarks, a row for each keypoint."""

    estimate: DepthEstimate | None
    points: Array  # (N, 3), ray and inverse depth in its camera
    sigma: Array  # (N,), of the inverse depth
    depth: Array  # (N,), the network's where it counts as a measurement, else 0
    depth_sigma: Array
    movable: movable.Judgement


def fuse_depth(
    posed: PosedFrame,
    latest: PosedFrame,
    estimate: DepthEstimate | None,
    odometry: OdometryFrame,
    local_map: LocalMap,
    reject_moving: bool = True,
) -> KeypointDepths:
    """Put a keyframe's landmarks at s·d where that is surer than their rays, in the local map too."""
    tracks, camera = posed.tracks, posed.frame.camera
    landmarks = rows.take(posed.fit.landmarks, np.arange(len(tracks)))
    mine, theirs = rows.common(tracks.landmarks, latest.tracks.landmarks)
    rows.put(landmarks, mine, rows.take(latest.fit.landmarks, theirs))  # triangulated meanwhile
    points, sigma, _ = landmarks.seen_from(posed.odometry_T_camera)
    points[:, :2] = camera.unproject(tracks.pixels)
    if estimate is None:
        none = np.zeros(len(tracks))
        return KeypointDepths(
            estimate=None,
            points=points,
            sigma=sigma,
            depth=none,
            depth_sigma=none,
            movable=movable.Judgement.of_none(len(tracks)),
        )
    depth, depth_sigma = birth.sample(estimate, camera, tracks.pixels)
    suspect = movable.suspects(estimate, camera, tracks.pixels, depth) & reject_moving
    scale = (
        birth.measure_scale(depth * ~suspect, points[:, 2], sigma)
        or odometry.placement.bias / odometry.placement.metres_per_local
    )
    expected = (depth > 0) / np.where(depth > 0, scale * depth, 1)
    judged = movable.judge(estimate, camera, tracks.pixels, suspect, expected, points[:, 2], sigma)
    used = birth.admissible(depth, depth_sigma, scale, estimate.scale_variance, points[:, 2], sigma)
    used &= ~(judged.unproven | (reject_moving & lacks_parallax(expected, points[:, 2], sigma)))
    born = birth.from_depth(depth, depth_sigma, used, scale, points[:, 2], sigma)
    local_map.set(
        tracks.landmarks[born], Landmarks.anchored(posed.odometry_T_camera, points[born], sigma[born])
    )
    return KeypointDepths(
        estimate=estimate,
        points=points,
        sigma=sigma,
        depth=depth * used,
        depth_sigma=depth_sigma * used,
        movable=judged,
    )


def message(
    keyframe: PendingKeyframe,
    known: KeypointDepths,
    cues: Cues | None,
    left_out: LeftOut,
    odometry: OdometryFrame,
    previous_odometry: OdometryFrame,
) -> Keyframe:
    """In the backend's unit. The frames before a keyframe are in the previous keyframe's odometry frame."""
    frame, tracks, unit = keyframe.posed.frame, keyframe.posed.tracks, odometry.units_per_local
    keypoints = Keypoints(
        landmarks=tracks.landmarks,
        rays=known.points[:, :2].astype(np.float32),
        descriptors=keyframe.descriptors,
        colours=frame.colours(tracks.pixels),
        inverse_depth=(known.points[:, 2] / unit).astype(np.float32),
        inverse_depth_sigma=np.maximum(known.sigma / unit, SMALLEST_SIGMA).astype(np.float32),
        depth=known.depth.astype(np.float32),
        depth_sigma=known.depth_sigma.astype(np.float32),
        whitening=tracks.whitening.astype(np.float32),
    )
    kept = ~left_out.holds(tracks.landmarks)
    kept |= not kept.any()  # the backend takes no empty keyframe
    step = (
        None if keyframe.previous_T_camera is None else geometry.stretched(keyframe.previous_T_camera, unit)
    )
    # Without a depth at any keypoint, a scale prior would vouch for metres that nothing has measured.
    estimate = known.estimate if known.depth[kept].any() and kept.mean() >= LEAST_SCENE else None
    zoom_variance = (ZOOM_ERROR * math.log(frame.zoom)) ** 2  # the network's depth goes with the focal length
    shared = estimate.shared_variance if estimate else None
    relief = None
    if estimate:
        mask = left_out.mask(keyframe.posed, known.movable.region)
        relief = Relief.of(estimate.depth, estimate.variance, frame.camera, mask)
    return Keyframe(
        index=keyframe.index,
        timestamp=frame.timestamp,
        previous_T_camera=step,
        focal=frame.camera.focal,
        keypoints=rows.take(keypoints, kept),
        scale_variance=float(estimate.scale_variance) + zoom_variance if estimate else None,
        frames=previous_odometry.in_units(keyframe.frames),
        shared_variance=None if shared is None else shared + zoom_variance,
        cues=cues,
        relief=relief,
        moving=left_out.take_untold(),
        place_descriptors=_place_descriptors(keyframe.posed, known, odometry.placement)[kept],
    )


def _place_descriptors(posed: PosedFrame, known: KeypointDepths, placement: Placement) -> Array:
    """Up is the network's, or else the map's."""
    up = known.estimate.up if known.estimate else None
    if up is None and placement.up is not None:
        up = placement.up @ (placement.world_S_odometry @ posed.odometry_T_camera)[:3, :3]
    metres_per_local = placement.metres_per_local / placement.bias  # the network's, which all runs share
    frame, rays, inverse_depth = posed.frame, known.points[:, :2], known.points[:, 2] / metres_per_local
    return place_descriptors.describe(frame.pyramid, frame.camera, rays, inverse_depth, up)
