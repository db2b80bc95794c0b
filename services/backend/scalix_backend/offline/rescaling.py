"""A known distance, applied to a finished map."""

import math
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from scalix_api.errors import InputError, MapError
from scalix_backend.backend import Backend
from scalix_backend.graph.atlas import Atlas
from scalix_backend.scale import consensus
from scalix_backend.scene.measurements import Lengths, Measurements
from scalix_core import references
from scalix_core.config import BackendConfig

MOST_NODES = 64  # that carry the reference
OWN_SHARE = 0.3  # of its sigma; the rest is common to them all


def rescale_file(path: Path, out: Path, factor: float, sigma: float, map_ids: Sequence[int]) -> None:
    """Write a copy in which these maps are `factor` times as large. The first is then known to `sigma`."""
    if not (0 < factor < math.inf and 0 < sigma < math.inf):
        raise InputError("a map can only be rescaled by a positive factor, with a positive sigma")
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "map.scalix")
        with Backend(path, BackendConfig(), read_only=True) as source:
            if missing := set(map_ids) - set(source.atlas.nodes.map_id.tolist()):
                raise MapError(f"{path} has no map {min(missing)}")
            source.save_copy(copy)
        with Backend(copy, BackendConfig()) as site:
            with site.atlas.changing():
                _rescale(site.atlas, factor, sigma, map_ids)
            site.save_copy(out)


def _rescale(atlas: Atlas, factor: float, sigma: float, map_ids: Sequence[int]) -> None:
    nodes = atlas.nodes
    moved, measured = (
        np.flatnonzero(np.isin(nodes.map_id, map_ids)),
        np.flatnonzero(nodes.map_id == map_ids[0]),
    )
    nodes.stretch(moved, factor)
    nodes.referenced_sigma[measured] = sigma
    atlas.save_nodes(moved)
    for row in np.flatnonzero(np.isin(atlas.edges.reference, moved)).tolist():
        atlas.edges.frozen_scale[row] *= factor
        atlas.save_edge(row)
    carriers = measured[:: -(-len(measured) // MOST_NODES)]
    each = np.full(len(carriers), OWN_SHARE * sigma * len(carriers) ** 0.5)
    atlas.put_measurements(
        Measurements(
            session=int(nodes.session[measured[0]]),
            kind=references.DISTANCE,
            lengths=Lengths(first=carriers, last=carriers, metres=nodes.scale[carriers], sigma=each),
            shared_sigma=sigma * (1 - OWN_SHARE**2) ** 0.5,
        )
    )
    for said in consensus.judge(nodes, list(atlas.measurements.values())).measurements:
        atlas.put_measurements(said)
