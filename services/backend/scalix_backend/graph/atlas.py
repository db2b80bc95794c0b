"""All of a site's maps as one pose-scale graph. A map is a connected part of it.

States and edges stay in memory; features are read from the file when needed. Every change is queued in the
store. Not thread-safe: `Backend` holds the lock.
"""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from scalix_backend.graph import uncertainty
from scalix_backend.places.index import Places
from scalix_backend.residuals.terms import Edges
from scalix_backend.scale import reports
from scalix_backend.scene.features import Features
from scalix_backend.scene.measurements import Measurements
from scalix_backend.scene.tables import (
    ODOMETRY,
    Attachment,
    ClosureStatus,
    Growing,
    KeyframeRecord,
    Nodes,
    holds,
)
from scalix_backend.storage.store import Store
from scalix_core import geometry, rows
from scalix_core.arrays import Array
from scalix_core.messages import Event
from scalix_core.references import Earth, Up

NUMERICAL_FAULTS = (np.linalg.LinAlgError, FloatingPointError)
SHORTEST_LOOP = 15  # nodes; a session's return to a more recent one is not reported as a loop
LONGEST_SIGHT = 60  # nodes; one as recent as this may just have stayed in view


class Atlas:
    def __init__(self, store: Store) -> None:
        self.store = store
        self._recognised: dict[int, set[int]] = defaultdict(
            set
        )  # the far nodes seen again under each closure
        with store.explaining("read"):
            self._load()
            self._read_through()
            self.carry_covariances(np.arange(len(self)))
        self._places: Places | None = None
        self.revision = 0
        """Counts the changes that void an optimisation begun before them."""
        self._events: dict[tuple[int, Event], int] = {}  # the `event_count` at each map's latest of each kind
        self.event_count = 0
        self.earth: dict[tuple[int, int], Earth] = {}  # by session and map, from the latest optimisation

    def __len__(self) -> int:
        return len(self._nodes)

    @property
    def nodes(self) -> Nodes:
        return self._nodes.rows

    @property
    def edges(self) -> Edges:
        return self._edges.rows

    @property
    def places(self) -> Places:
        if self._places is None:
            self._places = Places()
            for node in range(len(self)):
                features = self.features(node)[0]
                self._places.add(features.descriptors, features.place_descriptors)
        return self._places

    @contextmanager
    def changing(self) -> Iterator[None]:
        """Commits at the end. After an error the atlas is again what the file holds."""
        try:
            yield
        except BaseException:
            self.store.discard()
            self._load()
            self.carry_covariances(np.arange(len(self)))
            self.places.keep_first(len(self))
            self.revision += 1
            raise
        self.store.commit()

    def features(self, node: int) -> tuple[Features, float]:
        """A node's features and its focal length, as last committed."""
        return self.store.features(node)

    def add_node(self, node: Nodes, features: Features, focal: float) -> int:
        self.places.add(features.descriptors, features.place_descriptors)
        added = self._nodes.append(node)
        self._index_node(added)
        self.store.put_features(added, features, focal)
        self.save_nodes([added])
        return added

    def update_features(self, node: int, features: Features, focal: float) -> None:
        self.store.put_features(node, features, focal)
        self.nodes.scene_depth[node] = features.scene_depth

    def save_nodes(self, ids: Iterable[int]) -> None:
        self.store.put_nodes(self.nodes, ids)

    def put_measurements(self, said: Measurements) -> None:
        self.measurements[said.session, said.kind] = said
        self.store.put_measurements(said)
        self.ups.clear()

    def up(self, map_id: int) -> Up:
        if map_id not in self.ups:
            self.ups[map_id] = reports.up_of(self.nodes, self.measurements.values(), map_id)
        return self.ups[map_id]

    def edge_row(self, reference: int, other: int) -> int | None:
        return self._edge_rows.get((reference, other))

    def put_edge(self, edge: Edges, closure: int = ODOMETRY) -> None:
        """Add an edge, or replace the one between the same two nodes, which keeps its closure."""
        ends = int(edge.reference[0]), int(edge.other[0])
        if (row := self._edge_rows.get(ends)) is None:
            row = self._edges.append(edge)
            self.edge_closures.append(closure)
            self._index_edge(row)
        rows.put(self.edges, slice(row, row + 1), edge)
        self.save_edge(row)

    def save_edge(self, row: int) -> None:
        self.store.put_edge(self.edges, row, self.edge_closures[row])

    def set_closure(self, closure: int | None, status: ClosureStatus) -> int:
        """Give a closure, or with None a new one, its status."""
        closure = len(self.closures) if closure is None else closure
        self.closures[closure : closure + 1] = [status]
        self.store.put_closure(closure, status)
        return closure

    def holds(self, closure: int) -> bool:
        return holds(closure, self.closures)

    def edges_in_force(self) -> Array:
        status = np.array([closure is ClosureStatus.ACCEPTED for closure in self.closures] + [True])
        return status[np.array(self.edge_closures, np.int64)]

    def attachment_of(self, record: KeyframeRecord) -> Attachment | None:
        return record.attachment(self.closures)

    def note_revisit(self, record: KeyframeRecord) -> None:
        """A keyframe that hangs on an old node speaks for its closure, though it adds no edge."""
        if record.own and record.revisited and self.is_far(record.revisited.node, record.own.node):
            self._recognised[record.closure].add(record.revisited.node)

    def support(self) -> Array:
        """For each closure, how many old nodes it rests on. Standing in one place adds none."""
        return np.array([len(self._recognised[closure]) for closure in range(len(self.closures))], np.int64)

    def is_far(self, older: int, newer: int) -> bool:
        """Whether seeing the older node from the newer is a return, and not a view that never ended."""
        nodes, first, last = self.nodes, self._ranks[older], self._ranks[newer]
        if nodes.session[older] != nodes.session[newer] or last - first > LONGEST_SIGHT:
            return True
        if last - first <= SHORTEST_LOOP:
            return False
        midway = self._nodes_of[int(nodes.session[newer])][(first + last) // 2]
        gaps = geometry.inverse(nodes.world_T_camera[newer]) @ nodes.world_T_camera[[older, midway]]
        shift = np.linalg.norm(gaps[:, :3, 3], axis=1) / (nodes.scale[newer] * nodes.scene_depth[newer])
        from_older, from_midway = shift + geometry.rotation_angle(gaps)
        return bool(from_older < from_midway)

    def loops(self) -> list[tuple[int, int]]:
        """The older and the newer node of each accepted loop or merge, which may span several closures."""
        found: list[tuple[int, int]] = []
        for closure, ends in sorted(self._far_ends.items()):
            if self.holds(closure) and not (found and self._same_loop(found[-1], ends)):
                found.append(ends)
        return found

    def announce(self, event: Event, node: int) -> None:
        self.event_count += 1
        self._events[int(self.nodes.map_id[node]), event] = self.event_count

    def news(self, map_id: int, told: int) -> Event | None:
        """The gravest of a map's events since `event_count` was `told`."""
        kinds = (Event.UNDO, Event.MERGE, Event.LOOP)
        return next((event for event in kinds if self._events.get((map_id, event), 0) > told), None)

    def move(self, which: Array, new_S_old: Array) -> None:
        poses, stretch = geometry.split_similarity(new_S_old @ self.nodes.world_T_camera[which])
        self.nodes.world_T_camera[which] = poses
        self.nodes.scale[which] *= stretch

    def merge(self, first: int, second: int, first_S_second: Array) -> None:
        """Join two maps that an accepted edge now links. The older keeps its frame and its id."""
        if second < first:
            first, second, first_S_second = second, first, np.linalg.inv(first_S_second)
        nodes, stretch = self.nodes, float(geometry.split_similarity(first_S_second)[1])
        kept, moved = np.flatnonzero(nodes.map_id == first), np.flatnonzero(nodes.map_id == second)
        sigmas = nodes.referenced_sigma[kept].min(), nodes.referenced_sigma[moved].min()
        self.move(moved, first_S_second)
        if np.isfinite(min(sigmas)):  # the size is that of the map with the better reference
            nodes.bias[moved] *= stretch
            moved = np.r_[kept, moved]
            nodes.stretch(moved, 1 / stretch if sigmas[1] < sigmas[0] else 1.0)
            nodes.referenced_sigma[moved] = min(sigmas)
        self.nodes.map_id[moved] = first
        self.carry_covariances(moved)
        self.save_nodes(moved)
        self.revision += 1
        self.ups.clear()
        self.announce(Event.MERGE, first)

    def split(self) -> None:
        """After a closure fell: parts that nothing links any more become maps of their own."""
        used = self.edges_in_force()
        ends = self.edges.reference[used], self.edges.other[used]
        links = sparse.csr_array((np.ones(used.sum()), ends), (len(self),) * 2)
        labels = connected_components(links, directed=False)[1]
        roots = np.unique(labels, return_index=True)[1][labels]
        changed = roots != self.nodes.map_id
        self.nodes.map_id[:] = roots
        self.ups.clear()
        self.carry_covariances(np.flatnonzero(changed))
        self.save_nodes(np.flatnonzero(changed))
        for root in np.unique(roots[changed]):
            self.announce(Event.UNDO, root)

    def _load(self) -> None:
        self.sessions, self.closures = self.store.sessions(), self.store.closures()
        self.measurements = {(said.session, said.kind): said for said in self.store.measurements()}
        self.ups: dict[int, Up] = {}  # by map, as far as they have been worked out
        edges, self.edge_closures = self.store.edges()
        self._nodes, self._edges = Growing(self.store.nodes()), Growing(edges)
        self._nodes_of: dict[int, list[int]] = defaultdict(list)  # each session
        self._ranks: list[int] = []  # of each node among those
        for node in range(len(self)):
            self._index_node(node)
        self._edge_rows: dict[tuple[int, int], int] = {}
        self._far_ends: dict[int, tuple[int, int]] = {}  # of each closure that counts as a loop
        for row in range(len(self._edges)):
            self._index_edge(row)

    def _same_loop(self, first: tuple[int, int], second: tuple[int, int]) -> bool:
        return not any(self.is_far(*sorted(pair)) for pair in zip(first, second, strict=True))

    def _index_node(self, node: int) -> None:
        siblings = self._nodes_of[int(self.nodes.session[node])]
        self._ranks.append(len(siblings))
        siblings.append(node)

    def _index_edge(self, row: int) -> None:
        ends, closure = (int(self.edges.reference[row]), int(self.edges.other[row])), self.edge_closures[row]
        self._edge_rows[ends] = row
        if closure != ODOMETRY and self.is_far(*ends):
            self._far_ends.setdefault(closure, ends)
            self._recognised[closure].add(ends[0])

    def carry_covariances(self, changed: Array) -> None:
        if len(changed):
            uncertainty.carry(self.nodes, rows.take(self.edges, self.edges_in_force()), changed)

    def _read_through(self) -> None:
        """Reads every row, so that damage shows now and not in the middle of a run."""
        nodes, edges = self.nodes, self.edges
        ids, closures = [edges.reference, edges.other, nodes.map_id], set(self.edge_closures)
        for said in self.measurements.values():
            ids += [said.lengths.first, said.lengths.last, said.ups.node]
        for session in self.sessions:
            deque(chain(self.store.cues(session), self.store.samples(session)), 0)
            for index, record in enumerate(self.store.records(session)):
                if record.index != index:
                    raise ValueError("some of its keyframes are missing")
                ids += [
                    np.array([attachment.node]) for attachment in (record.own, record.revisited) if attachment
                ]
                closures.add(record.closure)
                self.note_revisit(record)
        references = {
            "keyframes": (set(np.concatenate(ids).tolist()), range(len(self))),
            "loops": (closures, range(ODOMETRY, len(self.closures))),
            "robots": (set(nodes.session.tolist()), self.sessions),
        }
        for name, (named, present) in references.items():
            if not named <= set(present):
                raise ValueError(f"some of its {name} are missing")
        for node in range(len(self)):
            self.features(node)
            self.store.relief(node)
