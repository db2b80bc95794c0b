"""The site's tables to and from the rows of the map file. schema.sql gives the format."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from scalix_backend.database import Database, Row
from scalix_backend.features import Features
from scalix_backend.tables import ERRORS, Anchor, Entry, Nodes, Standing
from scalix_backend.terms import Edges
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
        columns = (np.array(session, np.int64), np.array(timestamp, float), np.array(map_id, np.int64))
        scale, sigma, gain, scene_depth = np.array(numbers, float)
        _check_scales(scale, np.minimum(sigma, 1), gain, scene_depth)
        return Nodes(
            *columns, _poses(*poses), scale, sigma, gain, scene_depth, np.zeros((len(found), ERRORS, ERRORS))
        )

    def put_nodes(self, nodes: Nodes, ids: Iterable[int]) -> None:
        which = np.fromiter(ids, np.int64)
        _check_scales(nodes.scale[which], nodes.scale_gain[which], nodes.scene_depth[which])
        columns = (_cells(getattr(nodes, name)[which]) for name in NODE_COLUMNS)
        self.write("nodes", zip(which.tolist(), *columns, strict=True))

    def edges(self) -> tuple[Edges, list[int]]:
        """The edges, and the claim of each."""
        if not (found := list(self.read("edges", "ORDER BY other, reference"))):
            return Edges.none(), []
        reference, other, mean, ratio, offset, root, frozen_scale, claims = zip(*found, strict=True)
        _check_scales(np.array(ratio), np.array(frozen_scale))
        measured = (_poses(*mean), np.array(ratio, float), _numbers((7,), *offset), _numbers((7, 7), *root))
        ends = np.array([reference, other], np.int64)
        return Edges(ends[0], ends[1], *measured, np.array(frozen_scale, float)), list(claims)

    def put_edge(self, edges: Edges, row: int, claim: int) -> None:
        _check_scales(edges.ratio[row], edges.frozen_scale[row])
        columns = (_cells(getattr(edges, name)[row : row + 1]) for name in EDGE_COLUMNS)
        self.write("edges", zip(*columns, [claim], strict=True))

    def claims(self) -> list[Standing]:
        return [Standing(standing) for (standing,) in self._numbered("claims")]

    def put_claim(self, claim: int, standing: Standing) -> None:
        self.write("claims", [(claim, standing.value)])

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

    def entries(self, session: int, first: int = 0, count: int = -1) -> Iterator[Entry]:
        clauses = "WHERE session = ? AND position >= ? ORDER BY position LIMIT ?"
        with self.explaining("read"):
            yield from map(_entry, self.read("keyframes", clauses, session, first, count))

    def last_entry(self, session: int) -> Entry | None:
        clauses = "WHERE session = ? AND timestamp IS NOT NULL ORDER BY position DESC LIMIT 1"
        return next(map(_entry, list(self.read("keyframes", clauses, session))), None)

    def put_entry(self, session: int, entry: Entry) -> None:
        previous, frames = entry.previous_T_camera, entry.frames
        _check_scales(entry.scale, *(anchor.scale for anchor in (entry.own, entry.revisited) if anchor))
        row = (
            *(session, int(entry.index), float(entry.timestamp)),
            *_anchor_cells(entry.own),
            *_anchor_cells(entry.revisited),
            *(entry.claim, float(entry.scale), entry.scale_variance and float(entry.scale_variance)),
            None if previous is None else _pose_blob(previous),
            *(frames.timestamps.astype("<f8").tobytes(), _pose_blob(frames.keyframe_T_camera)),
            entry.first_map_id,
        )
        self.write("keyframes", [row])

    def _numbered(self, table: str) -> list[Row]:
        """A table's rows without their ids, which count from 0."""
        found = list(self.read(table, "ORDER BY id"))
        if found and (found[0][0], found[-1][0]) != (0, len(found) - 1):
            raise ValueError(f"some of its {table} are missing")
        return [row[1:] for row in found]


def _entry(row: Row) -> Entry:
    _, index, timestamp, *anchors, claim, scale, variance, previous, times, poses, first_map_id = row
    own, revisited = (
        None if node is None else Anchor(node, _poses(pose)[0], unit)
        for node, pose, unit in (anchors[:3], anchors[3:])
    )
    tracked = (previous and _poses(previous)[0], Frames(_numbers((), times), _poses(poses)))
    timestamp = math.nan if timestamp is None else timestamp
    return Entry(index, timestamp, own, revisited, claim, scale, variance, *tracked, first_map_id)


def _anchor_cells(anchor: Anchor | None) -> Row:
    return (int(anchor.node), _pose_blob(anchor.frame_T_node), float(anchor.scale)) if anchor else [None] * 3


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
