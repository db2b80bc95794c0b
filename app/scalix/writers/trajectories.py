"""Trajectories in the TUM, KITTI and EuRoC formats. All are camera to world, in metres."""

from pathlib import Path

import numpy as np

from scalix_core.arrays import Array
from scalix_core.results import Trajectory

EUROC_HEADER = (
    "#timestamp [ns],p_RS_R_x [m],p_RS_R_y [m],p_RS_R_z [m],q_RS_w [],q_RS_x [],q_RS_y [],q_RS_z []"
)


def write_tum(path: Path, trajectory: Trajectory) -> None:
    poses = trajectory.world_T_camera
    table = np.column_stack([trajectory.timestamps, poses[:, :3, 3], quaternions(poses)])
    np.savetxt(path, table, ["%.6f"] * 4 + ["%.9f"] * 4)


def write_kitti(path: Path, trajectory: Trajectory) -> None:
    np.savetxt(path, trajectory.world_T_camera[:, :3].reshape(-1, 12), "%.9e")


def write_euroc(path: Path, trajectory: Trajectory) -> None:
    poses = trajectory.world_T_camera
    table = np.column_stack([poses[:, :3, 3], np.roll(quaternions(poses), 1, axis=1)])
    line = "%d" + ",%.6f" * 3 + ",%.9f" * 4 + "\n"
    with path.open("w") as file:
        file.write(EUROC_HEADER + "\n")
        # A float holds a date to the microsecond; further digits would be noise.
        for time, row in zip(trajectory.timestamps.tolist(), table.tolist(), strict=True):
            file.write(line % (round(time * 1e6) * 1000, *row))


def quaternions(poses: Array) -> Array:
    """x, y, z, w (N, 4) of the rotations in poses (N, 4, 4), with w never negative."""
    r = poses[:, :3, :3]
    trace = np.trace(r, axis1=1, axis2=2)
    products = np.empty((len(r), 4, 4))  # 4·q·qᵀ
    products[:, :3, :3] = r + r.swapaxes(1, 2) + (1 - trace)[:, None, None] * np.eye(3)
    products[:, 3, :3] = products[:, :3, 3] = r[:, [2, 0, 1], [1, 2, 0]] - r[:, [1, 2, 0], [2, 0, 1]]
    products[:, 3, 3] = 1 + trace
    # Every row is a multiple of q. That of the largest component loses the least to rounding.
    q = products[np.arange(len(r)), products.diagonal(axis1=1, axis2=2).argmax(axis=1)]
    return q / np.copysign(np.linalg.norm(q, axis=1, keepdims=True), q[:, 3:])
