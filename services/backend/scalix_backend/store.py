"""The site's tables to and from the rows of the map file. schema.sql gives the format."""

import math
import zlib
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from scalix_backend.database import Database
from scalix_backend.features import Features
from scalix_backend.tables import Anchor, Entry, Nodes, Standing
from scalix_backend.terms import Edges
from scalix_core import geometry
from scalix_core.arrays import Array
from scalix_core.messages import DESCRIPTOR_BYTES, Frames

FEATURE_BLOBS = {
    "landmarks": ("<i8", ()),
    "rays": ("<f4", (2,)),
    "descriptors": ("u1", (DESCRIPTOR_BYTES,)),
    "colours": ("u1", (3,)),
    "depth": ("<f4", ()),
    "depth_sigma": ("<f4", ()),
    "points": ("<f4", (3,)),
    "sigma": ("<f4", ()),
}


class Store(Database):
    def sessions(self) -> dict[int, tuple[str, str]]:
        """The robot and key of each session id."""
        return {row[0]: row[1:] for row in self.read("SELECT id, robot, key FROM sessions ORDER BY id")}

    def put_session(self, session: int, robot: str, key: str) -> None:
        self._put("sessions", [(session, robot, key)])

    def nodes(self) -> Nodes:
        found = list(self.read("SELECT * FROM nodes ORDER BY id"))
        if not found:
            return Nodes.none()
        ids, session, timestamp, map_id, poses, *numbers, covariance = zip(*found, strict=True)
        if ids != tuple(range(len(ids))):
            raise ValueError("keyframes are missing")
        columns = (np.array(session, np.int64), np.array(timestamp, float), np.array(map_id, np.int64))
        return Nodes(*columns, _poses(*poses), *np.array(numbers, float), _numbers((7, 7), *covariance))

    def put_nodes(self, nodes: Nodes, ids: Iterable[int]) -> None:
        self._put("nodes", [(int(k), *(_cell(column[k]) for column in vars(nodes).values())) for k in ids])

    def edges(self) -> tuple[Edges, list[int]]:
        """The edges, and the claim of each."""
        found = list(self.read("SELECT * FROM edges ORDER BY other, reference"))
        if not found:
            return Edges.none(), []
        reference, other, mean, ratio, offset, root, frozen_scale, claims = zip(*found, strict=True)
        measured = (_poses(*mean), np.array(ratio, float), _numbers((7,), *offset), _numbers((7, 7), *root))
        ends = np.array([reference, other], np.int64)
        return Edges(ends[0], ends[1], *measured, np.array(frozen_scale, float)), list(claims)

    def put_edge(self, edges: Edges, row: int, claim: int) -> None:
        self._put("edges", [(*(_cell(column[row]) for column in vars(edges).values()), claim)])

    def claims(self) -> list[Standing]:
        return [Standing(standing) for (standing,) in self.read("SELECT standing FROM claims ORDER BY id")]

    def put_claim(self, claim: int, standing: Standing) -> None:
        self._put("claims", [(claim, standing.value)])

    def features(self, node: int) -> tuple[Features, float]:
        """A node's features and its focal length."""
        with self.explaining("read"):
            [(_, focal, *blobs, checksum)] = self.read("SELECT * FROM features WHERE node = ?", int(node))
            if zlib.crc32(b"".join(blobs)) != checksum:
                raise ValueError(f"keyframe {node} fails its checksum")
            layouts = zip(blobs, FEATURE_BLOBS.values(), strict=True)
            return Features(
                *(np.frombuffer(b, kind).reshape(-1, *shape).copy() for b, (kind, shape) in layouts)
            ), focal

    def put_features(self, node: int, features: Features, focal: float) -> None:
        blobs = [getattr(features, name).astype(kind).tobytes() for name, (kind, _) in FEATURE_BLOBS.items()]
        self._put("features", [(node, focal, *blobs, zlib.crc32(b"".join(blobs)))])

    def entries(self, session: int, first: int = 0) -> Iterator[Entry]:
        query = "SELECT * FROM keyframes WHERE session = ? AND position >= ? ORDER BY position"
        with self.explaining("read"):
            for _, index, timestamp, *anchors, claim, scale, variance, previous, times, poses in self.read(
                query, session, first
            ):
                own, revisited = (
                    None if a[0] is None else Anchor(a[0], _poses(a[1])[0], a[2])
                    for a in (anchors[:3], anchors[3:])
                )
                frames = Frames(_numbers((), times), _poses(poses))
                timestamp = math.nan if timestamp is None else timestamp
                yield Entry(
                    index,
                    timestamp,
                    own,
                    revisited,
                    claim,
                    scale,
                    variance,
                    previous and _poses(previous)[0],
                    frames,
                )

    def last_entry(self, session: int) -> Entry | None:
        query = "SELECT position FROM keyframes WHERE session = ? AND timestamp IS NOT NULL ORDER BY position DESC LIMIT 1"
        last = list(self.read(query, session))
        return list(self.entries(session, last[0][0]))[0] if last else None

    def put_entry(self, session: int, entry: Entry) -> None:
        anchors = [
            x
            for a in (entry.own, entry.revisited)
            for x in ((a.node, a.frame_T_node, a.scale) if a else [None] * 3)
        ]
        frames = (entry.frames.timestamps.astype("<f8").tobytes(), _pose_blob(entry.frames.keyframe_T_camera))
        cells = (
            entry.timestamp,
            *anchors,
            entry.claim,
            entry.scale,
            entry.scale_variance,
            entry.previous_T_camera,
        )
        self._put("keyframes", [(session, entry.index, *map(_cell, cells), *frames)])

    def _put(self, table: str, values: list[tuple[Any, ...]]) -> None:
        if values:
            self.write(f"REPLACE INTO {table} VALUES ({', '.join('?' * len(values[0]))})", *values)


def _cell(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return _pose_blob(value) if value.shape == (4, 4) else value.astype("<f8").tobytes()
    return value.item() if isinstance(value, np.generic) else value


def _pose_blob(poses: Array) -> bytes:
    return poses[..., :3, :].astype("<f8").tobytes()


def _numbers(shape: tuple[int, ...], *blobs: bytes) -> Array:
    numbers = np.frombuffer(b"".join(blobs), "<f8").reshape(-1, *shape).copy()
    if not np.isfinite(numbers).all():
        raise ValueError("it holds a value that is not a number")
    return numbers


def _poses(*blobs: bytes) -> Array:
    top = _numbers((3, 4), *blobs)
    if (np.abs(np.linalg.det(top[:, :, :3]) - 1) > 1e-3).any():
        raise ValueError("it holds a pose that is not rigid")
    return geometry.pose(top[:, :, :3], top[:, :, 3])
