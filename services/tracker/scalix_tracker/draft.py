"""A keyframe in the tracker's frame and unit, and the message that it becomes."""

from dataclasses import dataclass

import numpy as np

from scalix_core import geometry, rows
from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.landmarks import Landmarks, positions, well_placed
from scalix_core.messages import DepthEstimate, Frames, Keyframe, KeyframeView, Keypoints
from scalix_tracker import birth
from scalix_tracker.leg import Leg
from scalix_tracker.local_map import LocalMap
from scalix_tracker.locator import Fix

SMALLEST_SIGMA = 1e-9  # of an inverse depth; keeps it positive as float32


@dataclass(frozen=True)
class Draft:
    index: int
    fix: Fix
    descriptors: Array
    previous_T_camera: Array | None  # None if it starts a leg
    frames: Frames


@dataclass(frozen=True)
class Survey:
    """All that is known of the depths of a draft's landmarks, a row for each keypoint."""

    estimate: DepthEstimate | None
    points: Array  # (N, 3), ray and inverse depth in its camera
    sigma: Array  # (N,), of the inverse depth
    depth: Array  # (N,), the network's where it counts as a measurement, else 0
    depth_sigma: Array


def survey(
    fix: Fix, latest: Fix, estimate: DepthEstimate | None, camera: Camera, leg: Leg, local_map: LocalMap
) -> Survey:
    """Put a keyframe's landmarks at s·d where that is surer than their rays, in the local map too."""
    tracks = fix.tracks
    landmarks = rows.take(fix.fit.landmarks, np.arange(len(tracks)))
    mine, theirs = rows.common(tracks.landmarks, latest.tracks.landmarks)
    rows.put(landmarks, mine, rows.take(latest.fit.landmarks, theirs))  # triangulated meanwhile
    points, sigma, _ = landmarks.seen_from(fix.local_T_camera)
    points[:, :2] = camera.unproject(tracks.pixels)
    if estimate is None:
        return Survey(None, points, sigma, *np.zeros((2, len(tracks))))
    depth, depth_sigma = birth.sample(estimate, camera, tracks.pixels)
    scale = birth.measure_scale(depth, points[:, 2], sigma) or 1 / leg.placement.metres_per_local
    used = birth.admissible(depth, depth_sigma, scale, estimate.scale_variance, points[:, 2], sigma)
    born = birth.from_depth(depth, depth_sigma, used, scale, points[:, 2], sigma)
    local_map.set(tracks.landmarks[born], Landmarks.anchored(fix.local_T_camera, points[born], sigma[born]))
    return Survey(estimate, points, sigma, depth * used, depth_sigma * used)


def message(draft: Draft, known: Survey, focal: float, leg: Leg, previous_leg: Leg) -> Keyframe:
    """In the backend's unit. The frames before a keyframe belong to the leg of the keyframe they follow."""
    frame, tracks, unit = draft.fix.frame, draft.fix.tracks, leg.units_per_local
    keypoints = Keypoints(
        landmarks=tracks.landmarks,
        rays=known.points[:, :2].astype(np.float32),
        descriptors=draft.descriptors,
        colours=frame.colours(tracks.pixels),
        inverse_depth=(known.points[:, 2] / unit).astype(np.float32),
        inverse_depth_sigma=np.maximum(known.sigma / unit, SMALLEST_SIGMA).astype(np.float32),
        depth=known.depth.astype(np.float32),
        depth_sigma=known.depth_sigma.astype(np.float32),
        whitening=tracks.whitening.astype(np.float32),
    )
    step = None if draft.previous_T_camera is None else geometry.stretched(draft.previous_T_camera, unit)
    # Without a depth at any keypoint, a scale prior would vouch for metres that nothing has measured.
    variance = float(known.estimate.scale_variance) if known.estimate and known.depth.any() else None
    frames = previous_leg.in_units(draft.frames)
    return Keyframe(draft.index, frame.timestamp, step, focal, keypoints, variance, frames)


def view(draft: Draft, known: Survey, camera: Camera, leg: Leg) -> KeyframeView:
    frame, pixels = draft.fix.frame, draft.fix.tracks.pixels.astype(np.float32)
    near = positions(known.points[well_placed(known.points[:, 2], known.sigma)])
    near = (near * leg.placement.metres_per_local).astype(np.float32)
    return KeyframeView(
        draft.index, frame.timestamp, camera, frame.image, frame.mask, pixels, near, known.estimate
    )
