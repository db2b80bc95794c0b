"""One run of one robot, from its opening to its result."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from threading import Lock

from scalix_api import clock
from scalix_api.errors import InputError
from scalix_backend import admission
from scalix_backend.graph import bundle_adjustment, results
from scalix_backend.graph.atlas import NUMERICAL_FAULTS
from scalix_backend.graph.shared import Shared
from scalix_backend.pipeline import Pipeline
from scalix_backend.scene.measurements import Measurements
from scalix_backend.scene.tables import KeyframeRecord
from scalix_backend.storage.store import Store
from scalix_core.messages import Frames, Keyframe, KeyframeUpdate, SessionInfo
from scalix_core.references import given_kinds
from scalix_core.results import SessionResult

log = logging.getLogger(__name__)


class Session:
    def __init__(
        self,
        info: SessionInfo,
        number: int,
        site: Shared,
        journal: Store,
        on_close: Callable[["Session"], None],
    ) -> None:
        """`journal` keeps the session's poses: the map file, unless the session only localises."""
        self.info, self.number, self.journal = info, number, journal
        self._site, self._on_close, self._open = site, on_close, True
        self._busy = Lock()  # taken before the site's lock; another thread may close the session
        self._pipeline = Pipeline(site, info, number, journal)
        self._graph_seconds = site.background.seconds
        self._given = given_kinds(info.references, None)

    @property
    def latest(self) -> KeyframeRecord | None:
        return self._pipeline.latest

    @property
    def seconds(self) -> dict[str, float]:
        """CPU time by stage. The graph's is the whole site's, since this session began."""
        return {**self._pipeline.watch.seconds, "graph": self._site.background.seconds - self._graph_seconds}

    def add_keyframe(self, keyframe: Keyframe) -> KeyframeUpdate:
        """The keyframe is in the map file when this returns. One sent twice is answered, not added again."""
        with self._busy:
            with self._site.lock:
                self._check_open()
                self._pipeline.check_writable()
                expected = self.latest.index + 1 if self.latest else 0
                if 0 <= keyframe.index < expected:
                    first = max(keyframe.index - 1, 0)
                    *before, record = self.journal.records(self.number, first, keyframe.index + 1 - first)
                    return self._pipeline.updates.again(record, before[0] if before else None)
            latest = self._latest_as_meant(keyframe.frames, keyframe.timestamp)
            admission.check(keyframe, expected, latest)
            self._restamp(latest)
            self._given |= given_kinds(None, keyframe.frames.samples)
            for _ in range(2):  # the second time in an empty window, in case the fault lay there
                try:
                    return self._pipeline.add(keyframe)
                except NUMERICAL_FAULTS as error:
                    log.warning("Keyframe %d of %s failed: %s", keyframe.index, self.info.robot, error)
                    with self._site.lock:
                        self._pipeline.start_afresh()
            raise InputError(f"keyframe {keyframe.index} holds values that cannot be optimised")

    def finish(self, frames: Frames, full_ba: bool) -> SessionResult:
        """Store the frames after the last keyframe, optimise everything, and report."""
        with self._busy:
            with self._site.lock:
                self._check_open()
                latest = self._latest_as_meant(frames)
                admission.check_frames(frames, latest)
                self._restamp(latest)
                self._store_tail(frames)
            self._optimise(full_ba)
            localises = "a run that only localises takes the map's scale"
            why = localises if self.info.localize else "nothing was mapped"
            given = self._given | given_kinds(None, frames.samples)
            unread = [Measurements(session=self.number, kind=kind, reason=why) for kind in sorted(given)]
            with self._site.lock:
                result = results.of_session(self._site.atlas, self.journal, self.number, self.seconds, unread)
            return replace(result, warnings=result.warnings + self._pipeline.health.warnings())

    def close(self) -> None:
        """Disconnect. Opening the same key again resumes."""
        with self._busy, self._site.lock:
            if self._open:
                self._open = False
                self._on_close(self)
                self._site.background.logs.pop(self.number, None)
                self._pipeline.retire_all()

    def _check_open(self) -> None:
        if not self._open:
            raise InputError("this session is closed")

    def _latest_as_meant(self, frames: Frames, keyframe_at: float = math.nan) -> KeyframeRecord | None:
        """Only what follows a run's first stamp can show that it was in another unit."""
        following = float(frames.timestamps[0]) if len(frames.timestamps) else keyframe_at
        first = self.latest.timestamp if self.latest and self.latest.index == 0 else math.nan
        meant = clock.mended(first, following, within=math.inf)
        return replace(self.latest, timestamp=meant) if self.latest and meant is not None else self.latest

    def _restamp(self, meant: KeyframeRecord | None) -> None:
        """Once the request that showed the unit is admitted: one that is refused changes nothing."""
        if meant and meant is not self.latest:
            with self._site.lock:
                self._pipeline.restamp_first(meant.timestamp)
                self._pipeline = Pipeline(self._site, self.info, self.number, self.journal)

    def _store_tail(self, frames: Frames) -> None:
        pipeline = self._pipeline
        pipeline.retire_all()
        pipeline.begin(self.latest)
        # After a failure the frames may follow a keyframe that was refused.
        if self.latest and not self.journal.failure:
            if len(frames.timestamps):
                tail = KeyframeRecord(index=self.latest.index + 1, timestamp=math.nan, frames=frames)
                self.journal.put_record(self.number, tail)
            if pipeline.log:
                pipeline.log.add_samples(-self.latest.index - 1, frames.samples)
        self.journal.commit()

    def _optimise(self, full_ba: bool) -> None:
        site, references = self._site, self._pipeline.log
        if references is None:
            return
        site.background.settle(self.number)
        if full_ba:
            with site.lock, self._pipeline.watch("full_ba"):
                bundle_adjustment.adjust(site.atlas, self.number, site.config)
        if references.has_references:  # again, now that they see the path at about its true size
            site.background.settle(self.number)
