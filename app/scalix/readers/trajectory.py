"""Trajectory files with named columns or in TUM, KITTI and EuRoC format, told apart by their content."""

import math
import re
from pathlib import Path

import numpy as np

from scalix.readers.pose_columns import named_poses
from scalix.readers.timestamps import HEADING_LENGTH, as_seconds, in_nanoseconds, number_rows
from scalix_api.errors import InputError
from scalix_core.arrays import Array
from scalix_core.geometry import orthonormalised, pose, skew
from scalix_core.reading.text import read_text
from scalix_core.results import Trajectory

# ORB-SLAM3's "EuRoC" files are TUM's with nanoseconds. Only the way in which it prints them tells.
ORB_SLAM3_STAMP = re.compile(r"\s*+\d++\.0{6} ")
ROTATION_TOLERANCE = 0.05  # rounding leaves less than this in a quaternion's length or a matrix's rows


def read_trajectory(path: str | Path, times: Array | None = None) -> Trajectory:
    """KITTI's rows hold no time: they get `times`, or else their row numbers from 0."""
    timestamps, poses = read_poses(Path(path))
    if timestamps is None:
        timestamps = np.arange(len(poses), dtype=float) if times is None else times
        if len(timestamps) != len(poses):
            raise InputError(f"{path} has {len(poses)} poses without times, for {len(timestamps)} frames")
    order = np.argsort(timestamps, kind="stable")
    return Trajectory(timestamps[order], poses[order], map_id=0, scale_sigma=math.nan)


def read_poses(path: Path) -> tuple[Array | None, Array]:
    """Seconds (N,), or None for KITTI's format, and world_T_camera (N, 4, 4), in the file's order."""
    text = read_text(path)
    with np.errstate(all="ignore"):  # absurd values fail the check below
        if named := named_poses(text, path):
            lines, times, table = named
            poses = pose(_rotations(table[:, 3], table[:, 4:]), table[:, :3])
        else:
            lines, times, poses = _by_position(text, path)
        rotations = poses[:, :3, :3]
        error = np.abs(rotations @ rotations.swapaxes(1, 2) - np.eye(3)).max(axis=(1, 2))
        proper = (error <= ROTATION_TOLERANCE) & (np.linalg.det(rotations) > 0)
    if len(bad := np.flatnonzero(~proper)):
        raise InputError(f"{path}, line {lines[bad[0]]}: the orientation is not a rotation")
    return times, orthonormalised(poses)


def _by_position(text: str, path: Path) -> tuple[list[int], Array | None, Array]:
    lines, table = number_rows(path)
    if not len(table):
        raise InputError(f"{path} holds no poses")
    columns = table.shape[1]
    euroc = columns >= 8 and columns != 12 and in_nanoseconds(table[:, 0])
    if euroc or columns == 8:
        named = re.search(r"\bq\w*([wx])\b", text[:HEADING_LENGTH].lower())
        habit = euroc and not (columns == 8 and ORB_SLAM3_STAMP.match(text))
        w_first = named[1] == "w" if named else habit  # a heading knows better
        rotations = (
            _rotations(table[:, 4], table[:, 5:8]) if w_first else _rotations(table[:, 7], table[:, 4:7])
        )
        times, poses = as_seconds(table[:, 0]) if euroc else table[:, 0], pose(rotations, table[:, 1:4])
    elif columns == 12:
        matrices = table.reshape(-1, 3, 4)
        times, poses = None, pose(matrices[..., :3], matrices[..., 3])
    else:
        raise InputError(
            f"{path} has {columns} numbers a line: TUM's format has 8, KITTI's 12, "
            "and EuRoC's begins with nanoseconds; or name the columns, as in 'time,x,y,z,qx,qy,qz,qw'"
        )
    return lines, times, poses


def _rotations(w: Array, xyz: Array) -> Array:
    """Matrices of quaternions; all zero for one that is far from unit length."""
    squared = (w**2 + (xyz**2).sum(1))[:, None, None]
    unit = np.abs(np.sqrt(squared) - 1) < ROTATION_TOLERANCE
    k = skew(xyz)
    return unit * (np.eye(3) + 2 * (w[:, None, None] * k + k @ k) / np.where(unit, squared, 1))
