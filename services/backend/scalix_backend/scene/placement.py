"""Where every frame of a run lies, given where its keyframes do."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from scalix_backend.scene.tables import Attachment, KeyframeRecord, Nodes
from scalix_core import geometry
from scalix_core.arrays import Array

LARGEST_BLEND = 0.3  # radians by which the two keyframes around a frame may disagree about it

Attach = Callable[[KeyframeRecord], Attachment | None]
"""The node on which a keyframe hangs now."""


@dataclass(frozen=True)
class Placed:
    """One keyframe, or the frames between two."""

    map_id: int
    timestamps: Array
    world_T_camera: Array
    keyframe: KeyframeRecord | None


def locate(attachment: Attachment | None, nodes: Nodes) -> tuple[int, Array] | None:
    """A keyframe's map, and the similarity from its camera's frame, in the session's unit, to the world."""
    return (int(nodes.map_id[attachment.node]), attachment.world_S_frame(nodes)) if attachment else None


def placed(records: Iterable[KeyframeRecord], nodes: Nodes, attach: Attach) -> Iterator[Placed]:
    before, since = None, 0.0
    for record in records:
        here, frames = locate(attach(record), nodes), record.frames
        if before and len(frames.timestamps):
            poses = _rigid(before[1] @ frames.keyframe_T_camera)
            if here and here[0] == before[0] and record.previous_T_camera is not None:
                # Each frame was tracked from the keyframe before it; the one after it has a say as well.
                later = _rigid(
                    here[1] @ geometry.inverse(record.previous_T_camera) @ frames.keyframe_T_camera
                )
                gap = geometry.inverse(poses) @ later
                if geometry.rotation_angle(gap).max() < LARGEST_BLEND:
                    share = (frames.timestamps - since) / (record.timestamp - since)
                    poses = poses @ geometry.part_of(gap, share)
            yield Placed(before[0], frames.timestamps, poses, None)
        if here:
            yield Placed(here[0], np.array([record.timestamp]), _rigid(here[1][None]), record)
        before, since = here, record.timestamp


def _rigid(world_S_camera: Array) -> Array:
    return geometry.split_similarity(world_S_camera)[0]
