"""The site's tables to and from the rows of the map file. schema.sql gives the format."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from scalix_backend.residuals.terms import Edges
from scalix_backend.scene.features import Features
from scalix_backend.scene.tables import ERRORS, Attachment, ClosureStatus, KeyframeRecord, Nodes
from scalix_backend.storage.database import Database, Row
from scalix_core import geometry
from scalix_core.arrays import Array
from scalix_core.messages import DESCRIPTOR_BYTES, Frames

LARGEST = 1e15  # of any number
# The file's columns by name, so that a new field in memory cannot change the format.
NODE_COLUMNS = (
    "session",
    "timestamp",
    "map_id",
    "world_T_camera",
    "scale",
    "scale_sigma",
    "scale_gain",
    "scene_depth",
)
EDGE_COLUMNS = ("reference", "other", "mean", "ratio", "offset", "root", "frozen_scale")
FEATURE_BLOBS = {
    "landmarks": ("<i8", ()),
    "rays": ("<f4", (2,)),
    "descriptors": ("u1", (DESCRIPTOR_BYTES,)),
    "colours": ("u1", (3,)),
    "depth": ("<f4", ()),
    "depth_sigma": ("<f4", ()),
    "points": ("<f4", (3,)),
    "sigma": ("<f4", ()),
    "whitening": ("<f4", (3,)),
}


class Store(Database):
    def sessions(self) -> dict[int, tuple[str, str]]:
        """The robot and key of each session id."""
        return {session: (robot, key) for session, (robot, key) in enumerate(self._numbered("sessions"))}

    def put_session(self, session: int, robot: str, key: str) -> None:
        self.write("sessions", [(session, robot, key)])

    def nodes(self) -> Nodes:
        if not (found := self._numbered("nodes")):
            return Nodes.none()
        session, timestamp, map_id, poses, *numbers = zip(*found, strict=True)
        scale, sigma, gain, scene_depth = np.array(numbers, float)
        _check_scales(scale, np.minimum(sigma, 1), gain, scene_depth)
        return Nodes(
            session=np.array(session, np.int64),
            timestamp=np.array(timestamp, float),
            map_id=np.array(map_id, np.int64),
            world_T_camera=_poses(*poses),
            scale=scale,
            scale_sigma=sigma,
            scale_gain=gain,
            scene_depth=scene_depth,
            covariance=np.zeros((len(found), ERRORS, ERRORS)),
        )

    def put_nodes(self, nodes: Nodes, ids: Iterable[int]) -> None:
        which = np.fromiter(ids, np.int64)
        _check_scales(nodes.scale[which], nodes.scale_gain[which], nodes.scene_depth[which])
        columns = (_cells(getattr(nodes, name)[which]) for name in NODE_COLUMNS)
        self.write("nodes", zip(which.tolist(), *columns, strict=True))

    def edges(self) -> tuple[Edges, list[int]]:
        """The edges, and the closure of each."""
        if not (found := list(self.read("edges", "ORDER BY other, reference"))):
            return Edges.none(), []
        reference, other, mean, ratio, offset, root, frozen_scale, closures = zip(*found, strict=True)
        _check_scales(np.array(ratio), np.array(frozen_scale))
        edges = Edges(
            reference=np.array(reference, np.int64),
            other=np.array(other, np.int64),
            mean=_poses(*mean),
            ratio=np.array(ratio, float),
            offset=_numbers((7,), *offset),
            root=_numbers((7, 7), *root),
            frozen_scale=np.array(frozen_scale, float),
        )
        return edges, list(closures)

    def put_edge(self, edges: Edges, row: int, closure: int) -> None:
        _check_scales(edges.ratio[row], edges.frozen_scale[row])
        columns = (_cells(getattr(edges, name)[row : row + 1]) for name in EDGE_COLUMNS)
        self.write("edges", zip(*columns, [closure], strict=True))

    def closures(self) -> list[ClosureStatus]:
        return [ClosureStatus(status) for (status,) in self._numbered("claims")]

    def put_closure(self, closure: int, status: ClosureStatus) -> None:
        self.write("claims", [(closure, status.value)])

    def features(self, node: int) -> tuple[Features, float]:
        """A node's features and its focal length."""
        with self.explaining("read"):
            if not (found := list(self.read("features", "WHERE node = ?", int(node)))):
                raise ValueError(f"keyframe {node} has lost its features")
            _, focal, *blobs = found[0]
            columns = {
                name: np.frombuffer(blob, kind).reshape(-1, *shape).copy()
                for blob, (name, (kind, shape)) in zip(blobs, FEATURE_BLOBS.items(), strict=True)
            }
            if len({len(column) for column in columns.values()}) > 1:
                raise ValueError(f"keyframe {node} has columns of different lengths")
            return Features(**columns), focal

    def put_features(self, node: int, features: Features, focal: float) -> None:
        blobs = [getattr(features, name).astype(kind).tobytes() for name, (kind, _) in FEATURE_BLOBS.items()]
        self.write("features", [(int(node), float(focal), *blobs)])

    def records(self, session: int, first: int = 0, count: int = -1) -> Iterator[KeyframeRecord]:
        clauses = "WHERE session = ? AND position >= ? ORDER BY position LIMIT ?"
        with self.explaining("read"):
            yield from map(_record, self.read("keyframes", clauses, session, first, count))

    def last_record(self, session: int) -> KeyframeRecord | None:
        clauses = "WHERE session = ? AND timestamp IS NOT NULL ORDER BY position DESC LIMIT 1"
        return next(map(_record, list(self.read("keyframes", clauses, session))), None)

    def put_record(self, session: int, record: KeyframeRecord) -> None:
        previous, frames = record.previous_T_camera, record.frames
        _check_scales(
            record.scale, *(attachment.scale for attachment in (record.own, record.revisited) if attachment)
        )
        row = (
            *(session, int(record.index), float(record.timestamp)),
            *_attachment_cells(record.own),
            *_attachment_cells(record.revisited),
            *(record.closure, float(record.scale), record.scale_variance and float(record.scale_variance)),
            None if previous is None else _pose_blob(previous),
            *(frames.timestamps.astype("<f8").tobytes(), _pose_blob(frames.keyframe_T_camera)),
            record.first_map_id,
        )
        self.write("keyframes", [row])

    def _numbered(self, table: str) -> list[Row]:
        """A table's rows without their ids, which count from 0."""
        found = list(self.read(table, "ORDER BY id"))
        if found and (found[0][0], found[-1][0]) != (0, len(found) - 1):
            raise ValueError(f"some of its {table} are missing")
        return [row[1:] for row in found]


def _record(row: Row) -> KeyframeRecord:
    _, index, timestamp, *attachments, closure, scale, variance, previous, times, poses, first_map_id = row
    own, revisited = (
        None if node is None else Attachment(node, _poses(pose)[0], unit)
        for node, pose, unit in (attachments[:3], attachments[3:])
    )
    return KeyframeRecord(
        index=index,
        timestamp=math.nan if timestamp is None else timestamp,
        frames=Frames(timestamps=_numbers((), times), keyframe_T_camera=_poses(poses)),
        previous_T_camera=previous and _poses(previous)[0],
        scale=scale,
        scale_variance=variance,
        own=own,
        revisited=revisited,
        closure=closure,
        first_map_id=first_map_id,
    )


def _attachment_cells(attachment: Attachment | None) -> Row:
    return (
        (int(attachment.node), _pose_blob(attachment.frame_T_node), float(attachment.scale))
        if attachment
        else [None] * 3
    )


def _cells(column: Array) -> list[Any]:
    if column.ndim == 1:
        return column.tolist()
    numbers = _top_rows(column) if column.shape[1:] == (4, 4) else _sound(column)
    return [row.tobytes() for row in numbers.astype("<f8")]


def _pose_blob(poses: Array) -> bytes:
    return _top_rows(poses).astype("<f8").tobytes()


def _sound(numbers: Array) -> Array:
    """Checked on the way in and on the way out, so that whatever is written can be read."""
    if not (np.abs(numbers) < LARGEST).all():
        raise FloatingPointError("it holds a value that is not a number, or absurd")
    return numbers


def _check_scales(*scales: Array | float) -> None:
    if not (_sound(np.hstack(scales)) > 1 / LARGEST).all():
        raise FloatingPointError("it holds a scale that is not positive")


def _top_rows(poses: Array) -> Array:
    if (np.abs(np.linalg.det(_sound(poses)[..., :3, :3]) - 1) > 1e-2).any():
        raise FloatingPointError("it holds a pose that is not rigid")
    return poses[..., :3, :]


def _numbers(shape: tuple[int, ...], *blobs: bytes) -> Array:
    return _sound(np.frombuffer(b"".join(blobs), "<f8").reshape(-1, *shape).copy())


def _poses(*blobs: bytes) -> Array:
    top = _top_rows(_numbers((3, 4), *blobs))
    return geometry.pose(top[:, :, :3], top[:, :, 3])
