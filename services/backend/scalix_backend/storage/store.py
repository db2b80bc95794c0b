"""The site's tables to and from the rows of the map file. schema.sql gives the format."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from scalix_backend.residuals.terms import Edges
from scalix_backend.scene.features import Features, or_blank
from scalix_backend.scene.tables import ERRORS, SHARED_BIAS, Attachment, ClosureStatus, KeyframeRecord, Nodes
from scalix_backend.storage import cells
from scalix_backend.storage.database import Row
from scalix_backend.storage.reference_store import ReferenceStore
from scalix_core.arrays import Array
from scalix_core.messages import DESCRIPTOR_BYTES, PLACE_DESCRIPTOR_BYTES, Frames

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
SCALE_COLUMNS = ("shared_sigma", "bias", "referenced_sigma", "doubt")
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


class Store(ReferenceStore):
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
        cells.check_scales(scale, np.minimum(sigma, 1), gain, scene_depth)
        shared_sigma, bias, referenced_sigma, doubt = scales = np.outer(
            [1, 1, np.inf, 0], np.ones(len(found))
        )
        shared_sigma[:] = SHARED_BIAS * sigma
        for node, *values in self.read("node_scales", ""):
            scales[:, node] = values
        cells.check_scales(np.minimum(scales[:3], 1).ravel(), bias, 1 + doubt)
        return Nodes(
            shared_sigma=shared_sigma,
            bias=bias,
            referenced_sigma=referenced_sigma,
            doubt=doubt,
            session=np.array(session, np.int64),
            timestamp=np.array(timestamp, float),
            map_id=np.array(map_id, np.int64),
            world_T_camera=cells.poses(*poses),
            scale=scale,
            scale_sigma=sigma,
            scale_gain=gain,
            scene_depth=scene_depth,
            covariance=np.zeros((len(found), ERRORS, ERRORS)),
        )

    def put_nodes(self, nodes: Nodes, ids: Iterable[int]) -> None:
        which = np.fromiter(ids, np.int64)
        cells.check_scales(nodes.scale[which], nodes.scale_gain[which], nodes.scene_depth[which])
        cells.check_scales(
            nodes.bias[which], np.minimum(nodes.referenced_sigma[which], 1), 1 + nodes.doubt[which]
        )
        for table, names in (("nodes", NODE_COLUMNS), ("node_scales", SCALE_COLUMNS)):
            columns = (cells.of_column(getattr(nodes, name)[which]) for name in names)
            self.write(table, zip(which.tolist(), *columns, strict=True))

    def edges(self) -> tuple[Edges, list[int]]:
        """The edges, and the closure of each."""
        if not (found := list(self.read("edges", "ORDER BY other, reference"))):
            return Edges.none(), []
        reference, other, mean, ratio, offset, root, frozen_scale, closures = zip(*found, strict=True)
        cells.check_scales(np.array(ratio), np.array(frozen_scale))
        edges = Edges(
            reference=np.array(reference, np.int64),
            other=np.array(other, np.int64),
            mean=cells.poses(*mean),
            ratio=np.array(ratio, float),
            offset=cells.numbers((7,), *offset),
            root=cells.numbers((7, 7), *root),
            frozen_scale=np.array(frozen_scale, float),
        )
        return edges, list(closures)

    def put_edge(self, edges: Edges, row: int, closure: int) -> None:
        cells.check_scales(edges.ratio[row], edges.frozen_scale[row])
        columns = (cells.of_column(getattr(edges, name)[row : row + 1]) for name in EDGE_COLUMNS)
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
                name: cells.array(blob, kind, *shape)
                for blob, (name, (kind, shape)) in zip(blobs, FEATURE_BLOBS.items(), strict=True)
            }
            columns["place_descriptors"] = or_blank(self._place_descriptors(node), len(columns["rays"]))
            if len({len(column) for column in columns.values()}) > 1:
                raise ValueError(f"keyframe {node} has columns of different lengths")
            return Features(**columns), focal

    def put_features(self, node: int, features: Features, focal: float) -> None:
        blobs = [getattr(features, name).astype(kind).tobytes() for name, (kind, _) in FEATURE_BLOBS.items()]
        self.write("features", [(int(node), float(focal), *blobs)])
        described = features.place_descriptors
        self.write("place_descriptors", [(int(node), described.tobytes() if described.any() else b"")])

    def records(self, session: int, first: int = 0, count: int = -1) -> Iterator[KeyframeRecord]:
        clauses = "WHERE session = ? AND position >= ? ORDER BY position LIMIT ?"
        with self.explaining("read"):
            yield from map(_record, self.read("keyframes", clauses, session, first, count))

    def records_later(self, session: int, only_with_cues: bool) -> Iterator[KeyframeRecord]:
        """The file is read now, and the rows are decoded as they are asked for, on any thread."""
        which = "AND position IN (SELECT position FROM cues WHERE session = ?1)" if only_with_cues else ""
        return map(
            _record, list(self.read("keyframes", f"WHERE session = ?1 {which} ORDER BY position", session))
        )

    def last_record(self, session: int) -> KeyframeRecord | None:
        clauses = "WHERE session = ? AND timestamp IS NOT NULL ORDER BY position DESC LIMIT 1"
        return next(map(_record, list(self.read("keyframes", clauses, session))), None)

    def put_record(self, session: int, record: KeyframeRecord) -> None:
        previous, frames = record.previous_T_camera, record.frames
        cells.check_scales(
            record.scale, *(attachment.scale for attachment in (record.own, record.revisited) if attachment)
        )
        row = (
            *(session, int(record.index), float(record.timestamp)),
            *_attachment_cells(record.own),
            *_attachment_cells(record.revisited),
            *(record.closure, float(record.scale), record.scale_variance and float(record.scale_variance)),
            None if previous is None else cells.pose_blob(previous),
            *(frames.timestamps.astype("<f8").tobytes(), cells.pose_blob(frames.keyframe_T_camera)),
            record.first_map_id,
        )
        self.write("keyframes", [row])

    def _place_descriptors(self, node: int) -> Array | None:
        found = list(self.read("place_descriptors", "WHERE node = ?", int(node)))
        return cells.array(found[0][1], "u1", PLACE_DESCRIPTOR_BYTES) if found and found[0][1] else None

    def _numbered(self, table: str) -> list[Row]:
        """A table's rows without their ids, which count from 0."""
        found = list(self.read(table, "ORDER BY id"))
        if found and (found[0][0], found[-1][0]) != (0, len(found) - 1):
            raise ValueError(f"some of its {table} are missing")
        return [row[1:] for row in found]


def _record(row: Row) -> KeyframeRecord:
    _, index, timestamp, *attachments, closure, scale, variance, previous, times, poses, first_map_id = row
    own, revisited = (
        None if node is None else Attachment(node, cells.poses(pose)[0], unit)
        for node, pose, unit in (attachments[:3], attachments[3:])
    )
    return KeyframeRecord(
        index=index,
        timestamp=math.nan if timestamp is None else timestamp,
        frames=Frames(timestamps=cells.numbers((), times), keyframe_T_camera=cells.poses(poses)),
        previous_T_camera=previous and cells.poses(previous)[0],
        scale=scale,
        scale_variance=variance,
        own=own,
        revisited=revisited,
        closure=closure,
        first_map_id=first_map_id,
    )


def _attachment_cells(attachment: Attachment | None) -> Row:
    return (
        (int(attachment.node), cells.pose_blob(attachment.frame_T_node), float(attachment.scale))
        if attachment
        else [None] * 3
    )
