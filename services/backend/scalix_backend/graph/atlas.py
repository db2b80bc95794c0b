"""All of a site's maps as one pose-scale graph. A map is a connected part of it.

States and edges stay in memory; features are read from the file when needed. Every change is queued in the
store. Not thread-safe: `Backend` holds the lock.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain

import numpy as np

from scalix_backend.graph import soundness, uncertainty
from scalix_backend.graph.revisits import Revisits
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


class Atlas:
    def __init__(self, store: Store) -> None:
        self.store = store
        with store.explaining("read"):
            self._load()
            soundness.read_through(self)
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
            for record in chain.from_iterable(map(self.store.records, self.sessions)):
                self.revisits.note(record)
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
        self.revisits.add_node(added)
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

    def _load(self) -> None:
        self.sessions, self.closures = self.store.sessions(), self.store.closures()
        self.measurements = {(said.session, said.kind): said for said in self.store.measurements()}
        self.ups: dict[int, Up] = {}  # by map, as far as they have been worked out
        edges, self.edge_closures = self.store.edges()
        self._nodes, self._edges = Growing(self.store.nodes()), Growing(edges)
        self.revisits = Revisits(lambda: self.nodes, self.sessions, self.closures)
        for node in range(len(self)):
            self.revisits.add_node(node)
        self._edge_rows: dict[tuple[int, int], int] = {}
        for row in range(len(self._edges)):
            self._index_edge(row)

    def _index_edge(self, row: int) -> None:
        ends = int(self.edges.reference[row]), int(self.edges.other[row])
        self._edge_rows[ends] = row
        self.revisits.add_edge(ends, self.edge_closures[row])

    def carry_covariances(self, changed: Array) -> None:
        if len(changed):
            uncertainty.carry(self.nodes, rows.take(self.edges, self.edges_in_force()), changed)
