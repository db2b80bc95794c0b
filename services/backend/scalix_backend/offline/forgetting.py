"""A map file without one of its runs."""

from pathlib import Path

import numpy as np

from scalix_api.errors import MapError
from scalix_backend.backend import Backend
from scalix_backend.graph import joining
from scalix_backend.graph.atlas import Atlas
from scalix_backend.loops.closing import LoopFinder
from scalix_backend.mapping.mapper import attachment_at
from scalix_backend.offline import copying
from scalix_backend.scene.tables import ODOMETRY
from scalix_backend.window.member import Member
from scalix_backend.window.window import Window
from scalix_core import rows
from scalix_core.arrays import Array
from scalix_core.config import BackendConfig


def copy_without(path: Path, session: int, out: Path, config: BackendConfig) -> None:
    """What is left is optimised anew, which also undoes a size that rested on the run's references."""
    with Backend(out, config) as site, Backend(path, config, read_only=True) as source:
        atlas = site.atlas
        copying.append(atlas, source.atlas, without=session)
        if len(atlas):
            before = atlas.nodes.map_id.copy()
            with atlas.changing():
                joining.split(atlas)
                _rejoin(atlas, before, config)
            site.background.settle()
        if site.store.failure:
            raise MapError(site.store.failure)


def _rejoin(atlas: Atlas, old_maps: Array, config: BackendConfig) -> None:
    """Runs that were tied only through the forgotten one may have seen the same places themselves."""
    nodes = rows.join([atlas.nodes])  # a copy, which stays put like a window while merges move the maps
    for part in np.setdiff1d(nodes.map_id, old_maps).tolist():
        finder, own = LoopFinder(atlas, Window(config), ODOMETRY), nodes.map_id == part
        for index, node in enumerate(np.flatnonzero(own).tolist()):
            pose, scale = nodes.world_T_camera[node], nodes.scale[node]
            view = Member(*atlas.features(node), pose, scale, index=index, node=node)
            finder.link_stored(view, attachment_at(view), own | (old_maps != old_maps[part]))
