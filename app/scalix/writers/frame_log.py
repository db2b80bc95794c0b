"""What happened to each input frame, kept on disk until the run ends."""

import math
import struct
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np

from scalix.writers.trajectories import quaternions
from scalix_core.arrays import Array
from scalix_core.messages import TrackResult
from scalix_core.results import Trajectory

STATUSES = ("tracking", "degraded", "lost", "damaged", "dropped")
POSED = 2  # so many of the statuses, from the first, come with a pose
NO_MAP = -1
HEAD = struct.Struct("<qdqq")
ROW = np.dtype(
    [
        ("frame", "<i8"),
        ("time", "<f8"),  # NaN if unknown
        ("status", "<i8"),  # a place in STATUSES
        ("map", "<i8"),
        ("pose", "<f8", (3, 4)),
        ("covariances", "<f8", (2, 3, 3)),  # of the position and of the rotation
    ]
)
NO_POSE = bytes(ROW.itemsize - HEAD.size)
COLUMNS = "frame,time,status,map,x,y,z,qx,qy,qz,qw,sigma_x,sigma_y,sigma_z,sigma_rx,sigma_ry,sigma_rz"


class FrameLog:
    def __init__(self, folder: Path) -> None:
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115  it lives until close()

    def add(self, index: int, result: TrackResult) -> None:
        map_id = NO_MAP if result.map_id is None else result.map_id
        numbers = NO_POSE
        if result.world_T_camera is not None:
            both = np.full((6, 6), np.nan) if result.covariance is None else result.covariance
            numbers = (
                np.append(result.world_T_camera[:3], [both[:3, :3], both[3:, 3:]]).astype("<f8").tobytes()
            )
        self._file.write(HEAD.pack(index, result.timestamp, STATUSES.index(result.status), map_id) + numbers)

    def add_skipped(self, index: int, timestamp: float | None, reason: str) -> None:
        time = math.nan if timestamp is None else timestamp
        self._file.write(HEAD.pack(index, time, STATUSES.index(reason), NO_MAP) + NO_POSE)

    def rows(self) -> Array:
        """In the input's order: a drop can be reported before the poses of earlier frames are."""
        self._file.seek(0)
        rows = np.frombuffer(self._file.read(), ROW)
        return rows[np.argsort(rows["frame"], kind="stable")]

    def close(self) -> None:
        with suppress(OSError):  # on a full disk, the last rows are of no use to anyone
            self._file.close()


def variances(rows: Array) -> Array:
    """(N, 6): along the world's axes, and about them."""
    return np.maximum(rows["covariances"].diagonal(axis1=2, axis2=3).reshape(-1, 6), 0)


def turned_rows(rows: Array, final: Trajectory, rotations: Mapping[int | None, Array]) -> Array:
    """The rows in the frames of `final` and its other maps, which these rotations have turned.

    A map that was later merged keeps its origin, and takes the axes of the map that it ended in.
    """
    rows, posed = rows.copy(), np.flatnonzero(rows["status"] < POSED)
    maps = final, *final.other_maps
    times, poses = (
        np.concatenate([getattr(m, name) for m in maps]) for name in ("timestamps", "world_T_camera")
    )
    # Poses that lie in no map are relative to their own start, so a loss ends their stretch too.
    ends = (np.diff(rows["map"][posed]) != 0) | ((np.diff(posed) > 1) & (rows["map"][posed[1:]] == NO_MAP))
    for stretch in np.split(posed, np.flatnonzero(ends) + 1) if len(posed) and len(times) else ():
        first = rows[stretch[0]]
        rotation = rotations.get(int(first["map"]))
        if rotation is None:
            rotation = poses[np.abs(times - first["time"]).argmin(), :3, :3] @ first["pose"][:, :3].T
        rows["pose"][stretch] = rotation @ rows["pose"][stretch]
        rows["covariances"][stretch] = rotation @ rows["covariances"][stretch] @ rotation.T
    return rows


def write_frames(path: Path, rows: Array) -> None:
    poses = rows["pose"]
    numbers = np.column_stack([poses[:, :, 3], quaternions(poses), np.sqrt(variances(rows))])
    posed = ",%.6f" * 3 + ",%.9f" * 4 + ",%.4g" * 6
    heads = rows[["frame", "time", "status", "map"]].tolist()
    with path.open("w") as file:
        file.write(COLUMNS + "\n")
        for (frame, time, status, map_id), values in zip(heads, numbers, strict=True):
            when = "" if math.isnan(time) else f"{time:.6f}"
            where = posed % tuple(values.tolist()) if status < POSED else "," * len(values)
            file.write(f"{frame},{when},{STATUSES[status]},{'' if map_id == NO_MAP else map_id}{where}\n")
