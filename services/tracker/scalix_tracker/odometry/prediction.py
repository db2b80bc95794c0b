"""Where a guessed pose expects each track, and how it expects its patch to change."""

import numpy as np

from scalix_core import geometry, rows
from scalix_core.arrays import Array
from scalix_core.kernels import brief_kernel
from scalix_tracker.features.tracks import Tracks
from scalix_tracker.frame import Frame
from scalix_tracker.odometry.posed_frame import PosedFrame

NEAREST = 0.1  # of its last depth; no landmark is expected to have come nearer


def follow(last: PosedFrame, tracks: Tracks, frame: Frame, guess: Array, levels: int) -> Tracks:
    """Look for some of the last frame's tracks, each at the depth last triangulated."""
    inverse_depth = last.fit.landmarks.seen_from(last.odometry_T_camera)[0][:, 2].copy()
    if tracks is not last.tracks:
        mine, theirs = rows.common(tracks.landmarks, last.tracks.landmarks)
        inverse_depth = inverse_depth[theirs[np.argsort(mine)]]
    rays, warp = last.frame.camera.unproject(tracks.pixels), np.empty((len(tracks), 2, 2))
    _move(geometry.inverse(guess) @ last.odometry_T_camera, inverse_depth, rays, warp)
    return tracks.follow(last.frame, frame, frame.camera.project(rays), warp, levels)


@brief_kernel
def _move(new_T_old: Array, inverse_depth: Array, rays: Array, warp: Array) -> None:
    """Take the rays to the new camera. `warp` is the derivative of that."""
    for n in range(len(rays)):
        x, y, q = rays[n, 0], rays[n, 1], inverse_depth[n]
        z = max(new_T_old[2, 0] * x + new_T_old[2, 1] * y + new_T_old[2, 2] + new_T_old[2, 3] * q, NEAREST)
        for i in range(2):
            rays[n, i] = (
                new_T_old[i, 0] * x + new_T_old[i, 1] * y + new_T_old[i, 2] + new_T_old[i, 3] * q
            ) / z
            for j in range(2):
                warp[n, i, j] = (new_T_old[i, j] - rays[n, i] * new_T_old[2, j]) / z
