"""The landmarks of the latest keyframes, in the tracker's own frame and unit."""

from dataclasses import dataclass

import numpy as np

from scalix_core import rows
from scalix_core.arrays import Array
from scalix_core.landmarks import Landmarks
from scalix_core.messages import DESCRIPTOR_BYTES

MEMORY = 6  # keyframes for which an unseen landmark is kept


@dataclass(frozen=True)
class LandmarkTable:
    ids: Array  # (N,), ascending
    descriptors: Array  # (N, DESCRIPTOR_BYTES), as last seen
    last_seen: Array  # (N,), keyframe index
    had_depth: Array  # (N,) bool: the network was asked about it

    @classmethod
    def unseen(cls, ids: Array) -> "LandmarkTable":
        return cls(
            ids=ids,
            descriptors=np.zeros((len(ids), DESCRIPTOR_BYTES), np.uint8),
            last_seen=np.full(len(ids), -1),
            had_depth=np.zeros(len(ids), bool),
        )


class LocalMap:
    def __init__(self) -> None:
        self.table = LandmarkTable.unseen(np.empty(0, np.int64))
        self.landmarks = Landmarks.anchored(np.eye(4), np.empty((0, 3)), np.empty(0))
        self._next_id = 0

    def rows_of(self, ids: Array) -> Array:
        return np.searchsorted(self.table.ids, ids)

    def get(self, ids: Array) -> Landmarks:
        return rows.take(self.landmarks, self.rows_of(ids))

    def set(self, ids: Array, landmarks: Landmarks) -> None:
        """Replace those of the landmarks that are still kept."""
        mine, theirs = rows.common(self.table.ids, ids)
        rows.put(self.landmarks, mine, rows.take(landmarks, theirs))

    def add(self, landmarks: Landmarks) -> Array:
        """Returns their new ids."""
        count = len(landmarks.points)
        ids = self._next_id + np.arange(count)
        self._next_id += count
        self.table = rows.join([self.table, LandmarkTable.unseen(ids)])
        self.landmarks = rows.join([self.landmarks, landmarks])
        return ids

    def note_keyframe(self, index: int, ids: Array, descriptors: Array) -> None:
        seen = self.rows_of(ids)
        self.table.descriptors[seen], self.table.last_seen[seen] = descriptors, index
        self.keep(self.table.last_seen > index - MEMORY)

    def keep(self, which: Array) -> None:
        self.table, self.landmarks = rows.take(self.table, which), rows.take(self.landmarks, which)
