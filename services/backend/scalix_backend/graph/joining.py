"""Maps that become one, and maps that fall apart."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from scalix_backend.graph.atlas import Atlas
from scalix_core import geometry
from scalix_core.arrays import Array
from scalix_core.messages import Event


def merge(atlas: Atlas, first: int, second: int, first_S_second: Array) -> None:
    """Join two maps that an accepted edge now links. The older keeps its frame and its id."""
    if second < first:
        first, second, first_S_second = second, first, np.linalg.inv(first_S_second)
    nodes, stretch = atlas.nodes, float(geometry.split_similarity(first_S_second)[1])
    kept, moved = np.flatnonzero(nodes.map_id == first), np.flatnonzero(nodes.map_id == second)
    sigmas = nodes.referenced_sigma[kept].min(), nodes.referenced_sigma[moved].min()
    atlas.move(moved, first_S_second)
    if np.isfinite(min(sigmas)):  # the size is that of the map with the better reference
        nodes.bias[moved] *= stretch
        moved = np.r_[kept, moved]
        nodes.stretch(moved, 1 / stretch if sigmas[1] < sigmas[0] else 1.0)
        nodes.referenced_sigma[moved] = min(sigmas)
    atlas.nodes.map_id[moved] = first
    atlas.carry_covariances(moved)
    atlas.save_nodes(moved)
    atlas.revision += 1
    atlas.ups.clear()
    atlas.announce(Event.MERGE, first)


def split(atlas: Atlas) -> None:
    """After a closure fell: parts that nothing links any more become maps of their own."""
    used = atlas.edges_in_force()
    ends = atlas.edges.reference[used], atlas.edges.other[used]
    links = sparse.csr_array((np.ones(used.sum()), ends), (len(atlas),) * 2)
    labels = connected_components(links, directed=False)[1]
    roots = np.unique(labels, return_index=True)[1][labels]
    changed = roots != atlas.nodes.map_id
    atlas.nodes.map_id[:] = roots
    atlas.ups.clear()
    atlas.carry_covariances(np.flatnonzero(changed))
    atlas.save_nodes(np.flatnonzero(changed))
    for root in np.unique(roots[changed]):
        atlas.announce(Event.UNDO, root)
