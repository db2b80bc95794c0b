"""What each node of a stored map saw, for those who make surfaces of it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scalix_backend.backend import Backend
from scalix_backend.graph import results
from scalix_core.arrays import Array
from scalix_core.config import BackendConfig
from scalix_core.relief import Relief


@dataclass(frozen=True)
class StoredView:
    world_T_camera: Array
    landmarks: Array  # (N, 3) float32, in the map's frame
    relief: Relief | None
    scale: float  # metres in the relief's unit


def read_views(path: Path, map_id: int) -> list[StoredView]:
    with Backend(path, BackendConfig(), read_only=True) as site:
        atlas, nodes = site.atlas, site.atlas.nodes
        members = np.flatnonzero(nodes.map_id == map_id).tolist()
        cloud, sightings = results.cloud(atlas, map_id, {node: node for node in members})
        seen = np.split(sightings.points, np.searchsorted(sightings.keyframes, members[1:]))
        return [
            StoredView(
                nodes.world_T_camera[node], cloud.points[rows], atlas.store.relief(node), nodes.scale[node]
            )
            for node, rows in zip(members, seen, strict=False)
        ]
