"""Keeps what one run's references will need, and says when they should be read again."""

from collections.abc import Iterable

import numpy as np

from scalix_backend.graph.atlas import Atlas
from scalix_backend.references import gravity
from scalix_backend.references.reading import View
from scalix_backend.scale.history import History, SureLandmarks
from scalix_backend.scene.features import Features
from scalix_core import rows
from scalix_core.landmarks import positions, well_placed
from scalix_core.messages import Keyframe
from scalix_core.references import References, Samples, given_kinds

# Each reading goes over the whole run, so the gaps grow with it and the cost for a keyframe stays flat.
SHORTEST_GAP = 0.5  # seconds
GAP_SHARE = 0.1  # of the run so far
PICTURES_GROWTH = 1.5  # of the keyframes with cues, in a run that has no reference
SURE = 0.1  # relative depth error up to which a landmark may be the ground


class ReferenceLog:
    """Call with the site's lock held."""

    def __init__(self, atlas: Atlas, session: int, references: References | None) -> None:
        self._atlas, self._session, self._references = atlas, session, references or References()
        self._landmarks: dict[int, SureLandmarks] = {}
        self._views = self._views_read = 0
        self._start = self._now = self._read_at = np.nan
        self._unseen_markers = False
        self.has_references = bool(given_kinds(references, None)) or atlas.store.has_samples(session)
        if self._references.camera_height:  # a resumed run
            own = np.flatnonzero(atlas.nodes.session == session).tolist()
            self.note_landmarks((node, atlas.features(node)[0]) for node in own)

    @property
    def due(self) -> bool:
        if not self.has_references:
            return self._views > PICTURES_GROWTH * self._views_read
        waited, ran = self._now - self._read_at, self._now - self._start
        eager = self._unseen_markers and self.awaited
        return bool(waited >= (SHORTEST_GAP if eager else max(SHORTEST_GAP, GAP_SHARE * ran)))

    @property
    def awaited(self) -> bool:
        """Whether the run has a reference, and its poses do not rest on one yet."""
        used = (said.used for said in self._atlas.measurements.values() if said.session == self._session)
        return self.has_references and not any(used)

    def add(self, keyframe: Keyframe, node: int | None) -> None:
        self._now = keyframe.timestamp
        if np.isnan(self._start):
            self._start = self._read_at = self._now
        if keyframe.cues:
            self._atlas.store.put_cues(self._session, keyframe.index, keyframe.cues)
            self._views += 1
            self._unseen_markers |= len(keyframe.cues.markers) > 0
        if node is not None and keyframe.relief:
            self._atlas.store.put_relief(node, keyframe.relief)
        if node is not None and self._atlas.nodes.map_id[node] == node:  # a new map needs its up at once
            pose, self._views_read = self._atlas.nodes.world_T_camera[node], 0
            views = [View(0, keyframe.timestamp, pose, keyframe.cues)] if keyframe.cues else []
            self._atlas.ups[node] = gravity.from_pictures(views, pose[None])
        self.add_samples(keyframe.index, keyframe.frames.samples)

    def add_samples(self, position: int, samples: Samples | None) -> None:
        if samples:
            self._atlas.store.put_samples(self._session, position, samples)
            self.has_references = True

    def note_landmarks(self, seen: Iterable[tuple[int, Features]]) -> None:
        for node, features in seen if self._references.camera_height else ():
            sure = rows.take(features, well_placed(features.points[:, 2], features.sigma, SURE))
            self._landmarks[node] = SureLandmarks(
                ids=sure.landmarks, points=positions(sure.points), sigma=sure.sigma / sure.points[:, 2]
            )

    def read(self) -> History:
        store, session = self._atlas.store, self._session
        self._read_at, self._views_read, self._unseen_markers = self._now, self._views, False
        return History(
            session=session,
            references=self._references,
            records=store.records_later(session, only_with_cues=not self.has_references),
            cues=store.cues(session),
            samples=store.samples(session),
            landmarks=dict(self._landmarks),
        )
