"""The rows of a site: keyframes that are graph nodes, loop closures, and every keyframe's pose."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Generic, TypeVar

import numpy as np

from scalix_core import geometry, rows
from scalix_core.arrays import Array
from scalix_core.messages import Frames

ODOMETRY = -1  # in place of a closure: an edge between keyframes that were tracked from one to the other
ERRORS = 8  # of a node: position, rotation, log scale, and the share by which turns are misjudged
SHARED_BIAS = 0.5  # the part of a frame's scale sigma that a whole place shares, if the network does not say
Table = TypeVar("Table")


@dataclass(frozen=True)
class Nodes:
    """A node's id is its row. A map's id is that of its first node."""

    session: Array
    timestamp: Array
    map_id: Array
    world_T_camera: Array  # (K, 4, 4), metres
    scale: Array  # metres in the node's unit: the factor on its depth, if it has any
    scale_sigma: Array  # the network's; inf without depth
    shared_sigma: Array  # the part of that which a whole place shares
    scale_gain: Array  # on that sigma, from the online check
    bias: Array  # the network's steady error: true metres in one of its own; 1 without a reference
    referenced_sigma: Array  # of its map's size, from the graph; inf while no reference bears on that map
    doubt: Array  # relative sigma that the self-check puts on the lengths near it
    scene_depth: Array  # in the node's unit
    covariance: Array  # (K, 8, 8), as in uncertainty.py; not stored, since the edges determine it

    @classmethod
    def none(cls) -> "Nodes":
        ids, numbers = np.empty(0, np.int64), np.empty(0)
        return cls(
            session=ids,
            timestamp=numbers,
            map_id=ids,
            world_T_camera=np.empty((0, 4, 4)),
            scale=numbers,
            scale_sigma=numbers,
            shared_sigma=numbers,
            scale_gain=numbers,
            bias=numbers,
            referenced_sigma=numbers,
            doubt=numbers,
            scene_depth=numbers,
            covariance=np.empty((0, ERRORS, ERRORS)),
        )

    def stretch(self, which: Array, factor: float) -> None:
        """Resize these nodes about their map's origin, and with them what the network's metres are worth."""
        self.world_T_camera[which, :3, 3] *= factor
        self.scale[which] *= factor
        self.bias[which] *= factor


class ClosureStatus(StrEnum):
    """Of a closure: the edges of one revisit, loop or merge, which hold or fall together."""

    PENDING = "pending"
    ACCEPTED = "accepted"
    REJECTED = "rejected"


def holds(closure: int, closures: Sequence[ClosureStatus]) -> bool:
    return closure == ODOMETRY or closures[closure] is ClosureStatus.ACCEPTED


@dataclass(frozen=True)
class Attachment:
    """Where a node lies in some other frame, such as a window's. This ties that frame to the node's map."""

    node: int
    frame_T_node: Array
    scale: float  # that frame's units in the node's unit

    def world_S_frame(self, nodes: Nodes) -> Array:
        world_S_node = geometry.similarity(
            nodes.world_T_camera[self.node], nodes.scale[self.node] / self.scale
        )
        return world_S_node @ geometry.inverse(self.frame_T_node)

    def seen_from(self, frame_T_camera: Array) -> "Attachment":
        return Attachment(self.node, geometry.inverse(frame_T_camera) @ self.frame_T_node, self.scale)


@dataclass(frozen=True)
class KeyframeRecord:
    """A keyframe of a session, node or not, and the frames before it. Attachments are in its frame."""

    index: int
    timestamp: float
    frames: Frames
    previous_T_camera: Array | None = None
    scale: float = 1.0
    scale_variance: float | None = None
    own: Attachment | None = None  # the session's latest node, which may be this keyframe
    revisited: Attachment | None = None  # a node of an earlier visit; it counts while `closure` is accepted
    closure: int = ODOMETRY
    first_map_id: int | None = None  # where it lay on arrival, before any later merge

    def attachment(self, closures: Sequence[ClosureStatus]) -> Attachment | None:
        return self.revisited if self.revisited and holds(self.closure, closures) else self.own


class Growing(Generic[Table]):
    """A table with room to spare, so that adding a row takes constant time."""

    def __init__(self, table: Table) -> None:
        self._room = self.rows = table

    def __len__(self) -> int:
        return len(next(iter(vars(self.rows).values())))

    def append(self, row: Table) -> int:
        count = len(self)
        if count == len(next(iter(vars(self._room).values()))):
            self._room = rows.join([self.rows, rows.take(row, np.zeros(count // 2 + 16, int))])
        rows.put(self._room, slice(count, count + 1), row)
        self.rows = rows.take(self._room, slice(count + 1))
        return count
