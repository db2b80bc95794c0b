"""A keyframe in the tracker's frame and unit, and the message that it becomes."""

from dataclasses import dataclass

import numpy as np

from scalix_core import geometry, rows
from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.landmarks import Landmarks, positions, well_placed
from scalix_core.messages import DepthEstimate, Frames, Keyframe, KeyframeView, Keypoints
from scalix_core.references import Cues
from scalix_tracker import birth
from scalix_tracker.odometry.local_map import LocalMap
from scalix_tracker.odometry.locator import PosedFrame
from scalix_tracker.odometry.odometry_frame import OdometryFrame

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


def fuse_depth(
    posed: PosedFrame,
    latest: PosedFrame,
    estimate: DepthEstimate | None,
    camera: Camera,
    odometry: OdometryFrame,
    local_map: LocalMap,
) -> KeypointDepths:
    """Put a keyframe's landmarks at s·d where that is surer than their rays, in the local map too."""
    tracks = posed.tracks
    landmarks = rows.take(posed.fit.landmarks, np.arange(len(tracks)))
    mine, theirs = rows.common(tracks.landmarks, latest.tracks.landmarks)
    rows.put(landmarks, mine, rows.take(latest.fit.landmarks, theirs))  # triangulated meanwhile
    points, sigma, _ = landmarks.seen_from(posed.odometry_T_camera)
    points[:, :2] = camera.unproject(tracks.pixels)
    if estimate is None:
        none = np.zeros(len(tracks))
        return KeypointDepths(estimate=None, points=points, sigma=sigma, depth=none, depth_sigma=none)
    depth, depth_sigma = birth.sample(estimate, camera, tracks.pixels)
    scale = birth.measure_scale(depth, points[:, 2], sigma) or 1 / odometry.placement.metres_per_local
    used = birth.admissible(depth, depth_sigma, scale, estimate.scale_variance, points[:, 2], sigma)
    born = birth.from_depth(depth, depth_sigma, used, scale, points[:, 2], sigma)
    local_map.set(
        tracks.landmarks[born], Landmarks.anchored(posed.odometry_T_camera, points[born], sigma[born])
    )
    return KeypointDepths(
        estimate=estimate, points=points, sigma=sigma, depth=depth * used, depth_sigma=depth_sigma * used
    )


def message(
    keyframe: PendingKeyframe,
    known: KeypointDepths,
    cues: Cues | None,
    focal: float,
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
    step = (
        None if keyframe.previous_T_camera is None else geometry.stretched(keyframe.previous_T_camera, unit)
    )
    # Without a depth at any keypoint, a scale prior would vouch for metres that nothing has measured.
    estimate = known.estimate if known.depth.any() else None
    return Keyframe(
        index=keyframe.index,
        timestamp=frame.timestamp,
        previous_T_camera=step,
        focal=focal,
        keypoints=keypoints,
        scale_variance=float(estimate.scale_variance) if estimate else None,
        frames=previous_odometry.in_units(keyframe.frames),
        shared_variance=estimate.shared_variance if estimate else None,
        cues=cues,
    )


def view(
    keyframe: PendingKeyframe, known: KeypointDepths, camera: Camera, odometry: OdometryFrame
) -> KeyframeView:
    frame, pixels = keyframe.posed.frame, keyframe.posed.tracks.pixels.astype(np.float32)
    near = positions(known.points[well_placed(known.points[:, 2], known.sigma)])
    near = (near * odometry.placement.metres_per_local).astype(np.float32)
    return KeyframeView(
        index=keyframe.index,
        timestamp=frame.timestamp,
        camera=camera,
        image=frame.image,
        mask=frame.mask,
        pixels=pixels,
        points=near,
        depth=known.estimate,
    )
