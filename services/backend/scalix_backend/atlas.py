"""All of a site's maps as one pose-scale graph. A map is a connected part of it.

States and edges stay in memory; features are read from the file when needed. Every change is queued in the
store. Not thread-safe: `Backend` holds the lock.
"""

from collections import Counter
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from scalix_backend import uncertainty
from scalix_backend.features import Features
from scalix_backend.places import Places
from scalix_backend.store import Store
from scalix_backend.tables import ODOMETRY, Anchor, Entry, Growing, Nodes, Standing
from scalix_backend.terms import Edges
from scalix_core import geometry, rows
from scalix_core.arrays import Array
from scalix_core.messages import Event

SHORTEST_LOOP = 30  # nodes; a session's return to a more recent one is not reported as a loop


class Atlas:
    def __init__(self, store: Store) -> None:
        self.store = store
        with store.explaining("read"):
            self.sessions, self.claims = store.sessions(), store.claims()
            edges, self.edge_claims = store.edges()
            self._nodes, self._edges = Growing(store.nodes()), Growing(edges)
            self._check()
        self._session_sizes: Counter[int] = Counter()
        self._ranks = [self._rank_in(session) for session in self.nodes.session.tolist()]
        self._edge_rows: dict[tuple[int, int], int] = {}
        self._far_ends: dict[int, tuple[int, int]] = {}  # of each claim that counts as a loop
        for row in range(len(self._edges)):
            self._index_edge(row)
        self.upheavals = 0
        """Counts the changes that void an optimisation begun before them."""
        self.events: dict[int, tuple[int, Event]] = {}
        """For each map: how many events the site had had at its latest, and what that was."""
        self.event_count = 0

    def __len__(self) -> int:
        return len(self._nodes)

    @property
    def nodes(self) -> Nodes:
        return self._nodes.rows

    @property
    def edges(self) -> Edges:
        return self._edges.rows

    @cached_property
    def places(self) -> Places:
        places = Places()
        for node in range(len(self)):
            places.add(self.store.features(node)[0].descriptors)
        return places

    def features(self, node: int) -> tuple[Features, float]:
        """A node's features and its focal length, as last committed."""
        return self.store.features(node)

    def add_node(self, node: Nodes, features: Features, focal: float) -> int:
        self.places.add(features.descriptors)
        added = self._nodes.append(node)
        self._ranks.append(self._rank_in(int(node.session[0])))
        self.store.put_features(added, features, focal)
        self.save_nodes([added])
        return added

    def update_features(self, node: int, features: Features, focal: float) -> None:
        self.store.put_features(node, features, focal)
        self.nodes.scene_depth[node] = features.scene_depth

    def save_nodes(self, ids: Iterable[int]) -> None:
        self.store.put_nodes(self.nodes, ids)

    def edge_row(self, reference: int, other: int) -> int | None:
        return self._edge_rows.get((reference, other))

    def put_edge(self, edge: Edges, claim: int = ODOMETRY) -> None:
        """Add an edge, or replace the one between the same two nodes, which keeps its claim."""
        ends = int(edge.reference[0]), int(edge.other[0])
        if (row := self._edge_rows.get(ends)) is None:
            row = self._edges.append(edge)
            self.edge_claims.append(claim)
            self._index_edge(row)
        rows.put(self.edges, slice(row, row + 1), edge)
        self.save_edge(row)

    def save_edge(self, row: int) -> None:
        self.store.put_edge(self.edges, row, self.edge_claims[row])

    def set_claim(self, claim: int | None, standing: Standing) -> int:
        """Give a claim, or with None a new one, its standing."""
        claim = len(self.claims) if claim is None else claim
        self.claims[claim : claim + 1] = [standing]
        self.store.put_claim(claim, standing)
        return claim

    def holds(self, claim: int) -> bool:
        return claim == ODOMETRY or self.claims[claim] is Standing.ACCEPTED

    def edges_in_force(self) -> Array:
        standing = np.array([claim is Standing.ACCEPTED for claim in self.claims] + [True])
        return standing[np.array(self.edge_claims, np.int64)]

    def anchor_of(self, entry: Entry) -> Anchor | None:
        return entry.revisited if entry.revisited and self.holds(entry.claim) else entry.own

    def is_far(self, older: int, newer: int) -> bool:
        same_session = self.nodes.session[older] == self.nodes.session[newer]
        return not same_session or self._ranks[newer] - self._ranks[older] > SHORTEST_LOOP

    def loops(self) -> list[tuple[int, int]]:
        """The older and the newer node of each accepted loop or merge."""
        return [ends for claim, ends in sorted(self._far_ends.items()) if self.holds(claim)]

    def announce(self, event: Event, node: int) -> None:
        self.event_count += 1
        self.events[int(self.nodes.map_id[node])] = self.event_count, event

    def move(self, which: Array, new_S_old: Array) -> None:
        poses, stretch = geometry.split_similarity(new_S_old @ self.nodes.world_T_camera[which])
        self.nodes.world_T_camera[which] = poses
        self.nodes.scale[which] *= stretch

    def merge(self, first: int, second: int, first_S_second: Array) -> None:
        """Join two maps that an accepted edge now links. The older keeps its frame and its id."""
        if second < first:
            first, second, first_S_second = second, first, np.linalg.inv(first_S_second)
        moved = np.flatnonzero(self.nodes.map_id == second)
        self.move(moved, first_S_second)
        self.nodes.map_id[moved] = first
        self._carry_covariances(first, moved)
        self.upheavals += 1
        self.announce(Event.MERGE, first)

    def split(self) -> None:
        """After a claim fell: parts that nothing links any more become maps of their own."""
        labels = connected_components(self._adjacency(), directed=False)[1]
        roots = np.unique(labels, return_index=True)[1][labels]
        changed = roots != self.nodes.map_id
        self.nodes.map_id[:] = roots
        for root in np.unique(roots[changed]):
            self.nodes.covariance[root] = uncertainty.at_origin()
            self._carry_covariances(root, np.flatnonzero(roots == root))
            self.announce(Event.UNDO, root)

    def _rank_in(self, session: int) -> int:
        self._session_sizes[session] += 1
        return self._session_sizes[session]

    def _index_edge(self, row: int) -> None:
        ends, claim = (int(self.edges.reference[row]), int(self.edges.other[row])), self.edge_claims[row]
        self._edge_rows[ends] = row
        if claim != ODOMETRY and self.is_far(*ends):
            self._far_ends.setdefault(claim, ends)

    def _adjacency(self) -> sparse.csr_array:
        """Holds each edge's row plus one."""
        used = np.flatnonzero(self.edges_in_force())
        return sparse.csr_array(
            (used + 1, (self.edges.reference[used], self.edges.other[used])), (len(self),) * 2
        )

    def _carry_covariances(self, root: int, changed: Array) -> None:
        order, parents = breadth_first_order(self._adjacency(), root, directed=False)
        nodes = self.nodes
        for node in order[1:][np.isin(order[1:], changed)].tolist():
            parent = int(parents[node])
            row = self._edge_rows[(parent, node) if (parent, node) in self._edge_rows else (node, parent)]
            covariance = uncertainty.across_edge(
                nodes, parent, node, self.edges.reference[row], self.edges.root[row]
            )
            nodes.covariance[node] = uncertainty.with_prior(
                covariance, nodes.scale_sigma[node] * nodes.scale_gain[node]
            )[0]
        self.save_nodes(changed)

    def _check(self) -> None:
        """Reads every row, so that damage shows now and not in the middle of a run."""
        nodes, edges = self.nodes, self.edges
        ids, claims = [edges.reference, edges.other, nodes.map_id], set(self.edge_claims)
        for session in self.sessions:
            for index, entry in enumerate(self.store.entries(session)):
                if entry.index != index:
                    raise ValueError("some of its keyframes are missing")
                ids += [np.array([anchor.node]) for anchor in (entry.own, entry.revisited) if anchor]
                claims.add(entry.claim)
        references = {
            "keyframes": (set(np.concatenate(ids).tolist()), range(len(self))),
            "loops": (claims, range(ODOMETRY, len(self.claims))),
            "robots": (set(nodes.session.tolist()), self.sessions),
        }
        for name, (named, present) in references.items():
            if not named <= set(present):
                raise ValueError(f"some of its {name} are missing")
        if not (np.concatenate([nodes.scale, nodes.scale_sigma, edges.ratio]) > 0).all():
            raise ValueError("a scale is not positive")
        for node in range(len(self)):
            self.features(node)
