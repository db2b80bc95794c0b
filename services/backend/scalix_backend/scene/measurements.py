"""What one reference of one run says, tied to nodes so that it holds wherever its map moves."""

from dataclasses import dataclass, field

import numpy as np

from scalix_backend.scene.tables import Nodes
from scalix_core.arrays import Array

PICTURES = "pictures"  # beside the kinds of reference: what the keyframes themselves show of gravity


@dataclass(frozen=True)
class Lengths:
    """The distance between two nodes, or where `first` is `last`, that node's unit."""

    first: Array  # (S,) int64
    last: Array  # (S,) int64
    metres: Array  # (S,)
    sigma: Array  # (S,), relative and independent

    @classmethod
    def none(cls) -> "Lengths":
        nodes, numbers = np.empty(0, np.int64), np.empty(0)
        return cls(first=nodes, last=nodes, metres=numbers, sigma=numbers)

    def __len__(self) -> int:
        return len(self.first)

    def mapped(self, nodes: Nodes) -> Array:
        """The same lengths as the map has them now."""
        way = nodes.world_T_camera[self.last, :3, 3] - nodes.world_T_camera[self.first, :3, 3]
        return np.where(self.first == self.last, nodes.scale[self.first], np.linalg.norm(way, axis=1))


@dataclass(frozen=True)
class Ups:
    """The direction against gravity in some nodes' cameras, one for each map."""

    node: Array  # (U,) int64
    vector: Array  # (U, 3)
    sigma: Array  # (U,), radians

    @classmethod
    def none(cls) -> "Ups":
        return cls(node=np.empty(0, np.int64), vector=np.empty((0, 3)), sigma=np.empty(0))


@dataclass(frozen=True)
class Measurements:
    session: int
    kind: str
    lengths: Lengths = field(default_factory=Lengths.none)
    shared_sigma: float = 0.01  # relative, of the error that all the lengths have in common
    confirmed: bool = True  # as in `Reading`
    ups: Ups = field(default_factory=Ups.none)
    reason: str | None = None  # why the lengths are not used
    note: str | None = None

    @property
    def used(self) -> bool:
        return self.reason is None and len(self.lengths) > 0
