"""One run so far, as its references need to see it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from scalix_backend.references.reading import Path, Spans
from scalix_backend.scene.measurements import Lengths
from scalix_backend.scene.placement import Attach, placed
from scalix_backend.scene.tables import KeyframeRecord, Nodes
from scalix_core.arrays import Array
from scalix_core.references import Cues, References, Samples

STRAIGHT = 0.6  # of the way travelled, and
FAR = 0.5  # scene depths, that the ends of a span must lie apart to count as a distance
MOST_UNITS = 8  # nodes that stand for any other span


@dataclass(frozen=True)
class SureLandmarks:
    """A node's well placed landmarks."""

    ids: Array
    points: Array  # (P, 3), in its camera and unit
    sigma: Array  # (P,), of the depth, relative


@dataclass(frozen=True)
class History:
    """The iterables can be read once."""

    session: int
    references: References
    records: Iterable[KeyframeRecord]
    cues: Iterable[tuple[int, Cues]]  # by keyframe
    samples: Iterable[tuple[int, Samples]]
    landmarks: Mapping[int, SureLandmarks]  # by node; only with a camera height

    def joined_samples(self) -> Samples:
        """A resumed run may have sent some twice."""
        joined = Samples.join([part for _, part in self.samples])
        return Samples(**{k: v[np.unique(v[:, 0], return_index=True)[1]] for k, v in vars(joined).items()})


@dataclass(frozen=True)
class Piece:
    """A path that was tracked without a break."""

    map_id: int
    path: Path
    keyframes: Array  # the index of each of its keyframes
    nodes: Array  # and the node that it is, or hangs on

    def lengths(self, spans: Spans, nodes: Nodes) -> list[Lengths]:
        """Those of the spans that lie in this piece."""
        times, found = self.path.timestamps[self.path.is_keyframe], []
        positions = nodes.world_T_camera[self.nodes, :3, 3]
        travelled = np.r_[0, np.cumsum(np.linalg.norm(np.diff(positions, axis=0), axis=1))]
        for start, end, factor, sigma in zip(spans.start, spans.end, spans.factor, spans.sigma, strict=True):
            if not self.path.timestamps[0] <= (start + end) / 2 <= self.path.timestamps[-1]:
                continue
            i, j = np.abs(times - start).argmin(), np.abs(times - end).argmin()
            first, last = self.nodes[[i]], self.nodes[[j]]
            mapped = np.linalg.norm(positions[[j]] - positions[i], axis=1)
            reach = nodes.scene_depth[first] * nodes.scale[first]
            if mapped[0] <= max(STRAIGHT * (travelled[j] - travelled[i]), FAR * reach[0]):
                ids = np.unique(self.nodes[i : j + 1])
                first = last = ids[:: -(-len(ids) // MOST_UNITS)]
                mapped = nodes.scale[first]
            each = np.full(len(first), sigma * len(first) ** 0.5)
            found.append(Lengths(first=first, last=last, metres=factor * mapped, sigma=each))
        return found


def pieces(records: Iterable[KeyframeRecord], nodes: Nodes, attach: Attach) -> list[Piece]:
    parts, found = list(placed(records, nodes, attach)), []
    starts = np.cumsum([bool(p.keyframe and p.keyframe.previous_T_camera is None) for p in parts])
    for (_, map_id), pairs in groupby(zip(starts, parts, strict=True), lambda x: (x[0], x[1].map_id)):
        run = [part for _, part in pairs]
        keyframes = [part.keyframe for part in run if part.keyframe]
        path = Path(
            timestamps=np.concatenate([part.timestamps for part in run]),
            world_T_camera=np.concatenate([part.world_T_camera for part in run]),
            is_keyframe=np.repeat([bool(p.keyframe) for p in run], [len(p.timestamps) for p in run]),
        )
        indices = np.array([keyframe.index for keyframe in keyframes])
        hung_on = np.array([attachment.node for attachment in map(attach, keyframes) if attachment])
        found.append(Piece(map_id=map_id, path=path, keyframes=indices, nodes=hung_on))
    return found
