"""The frames that `--frame` names. All share the map's origin, so they differ by a rotation alone."""

import math
from dataclasses import dataclass, replace

import numpy as np

from scalix_core.arrays import Array
from scalix_core.geometry import pose
from scalix_core.results import Cloud, SessionResult, Trajectory

CAMERA, LEVEL, ENU = FRAMES = "camera", "level", "enu"
STEEP = math.radians(75)  # a gaze that is this far from the horizontal has no heading worth the name
VAGUE_UP = math.radians(10)  # sigma
# How much each of these counts as a sign of the horizontal, beside the cameras' x axes.
MOTION_WEIGHT, GAZE_WEIGHT = 0.1, 0.01


@dataclass(frozen=True)
class WorldFrame:
    name: str  # one of FRAMES; not the one that was asked for, if that could not be had
    frame_R_map: Array
    warnings: tuple[str, ...] = ()


def world_frame(trajectory: Trajectory, name: str) -> WorldFrame:
    if name == CAMERA or not len(trajectory):
        return WorldFrame(CAMERA, np.eye(3))
    if name == ENU and trajectory.earth is not None:
        return WorldFrame(ENU, trajectory.earth.enu_R_world)
    which, warnings = f"map {trajectory.map_id}", []
    if name == ENU:
        warnings.append(f"No GPS placed {which} on the Earth, so its frame is level, and not east-north-up.")
    if trajectory.up is None:
        warnings.append(f"Nothing showed gravity in {which}, so z is a guess from how the camera was held.")
    elif (sigma := trajectory.up.sigma) > VAGUE_UP:
        warnings.append(f"In {which}, z may be {math.degrees(sigma):.0f}° off the vertical (one sigma).")
    return WorldFrame(LEVEL, level_rotation(best_up(trajectory)), tuple(warnings))


def level_rotation(up: Array) -> Array:
    """`level_R_map`: z is up, and x is where the map's first camera heads.

    A camera that looks at the ground heads for the top of its picture, and one that looks at the sky for
    the bottom, as it would if it were tilted back to the horizon.
    """
    up = up / np.linalg.norm(up)
    heading = np.array([0, np.sign(up[2]), 0] if abs(up[2]) > math.sin(STEEP) else [0.0, 0, 1])
    heading = heading - (heading @ up) * up
    heading /= np.linalg.norm(heading)
    return np.stack([heading, np.cross(up, heading), up])


def best_up(trajectory: Trajectory) -> Array:
    """The map's own, or else a guess: a camera is seldom rolled, and mostly moves sideways."""
    if trajectory.up is not None:
        return trajectory.up.vector
    right, down, gaze, positions = trajectory.world_T_camera[:, :3].transpose(2, 0, 1)
    spread = positions - positions.mean(0)
    horizontal = (right.T @ right + GAZE_WEIGHT * gaze.T @ gaze) / len(right)
    horizontal += MOTION_WEIGHT * spread.T @ spread / max((spread**2).sum(), 1e-12)
    up = np.linalg.eigh(horizontal)[1][:, 0]
    # The gaze decides for a camera that looks at the ground.
    return -up if up @ (down.mean(0) + 0.5 * gaze.mean(0)) > 0 else up


def in_frame(session: SessionResult, name: str) -> tuple[SessionResult, dict[int | None, WorldFrame]]:
    """The session with each map turned into its own such frame, and those frames by map."""
    maps = session.trajectory, *session.trajectory.other_maps
    frames = {part.map_id: world_frame(part, name) for part in maps}
    if name == CAMERA:
        return session, frames
    largest, *others = (turned(part, frames[part.map_id].frame_R_map) for part in maps)
    poses = session.keyframes.world_T_camera.copy()
    for map_id, frame in frames.items():
        own = session.keyframes.map_ids == map_id
        poses[own] = pose(frame.frame_R_map, np.zeros(3)) @ poses[own]
    return replace(
        session,
        trajectory=replace(largest, other_maps=tuple(others)),
        keyframes=replace(session.keyframes, world_T_camera=poses),
        cloud=turned_cloud(session.cloud, frames[largest.map_id].frame_R_map),
    ), frames


def turned(trajectory: Trajectory, new_R_old: Array) -> Trajectory:
    up, earth = trajectory.up, trajectory.earth
    return replace(
        trajectory,
        world_T_camera=pose(new_R_old, np.zeros(3)) @ trajectory.world_T_camera,
        up=up and replace(up, vector=new_R_old @ up.vector),
        earth=earth and replace(earth, enu_R_world=earth.enu_R_world @ new_R_old.T),
    )


def turned_cloud(cloud: Cloud, new_R_old: Array) -> Cloud:
    return replace(cloud, points=(cloud.points @ new_R_old.T).astype(np.float32))
