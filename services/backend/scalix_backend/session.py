"""One run of one robot: keyframes in, optimised states out."""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from threading import Lock, RLock

import numpy as np

from scalix_api.errors import InputError, MapError
from scalix_backend import admission
from scalix_backend.graph import bundle_adjustment, results
from scalix_backend.graph.atlas import NUMERICAL_FAULTS, Atlas
from scalix_backend.graph.background import Background
from scalix_backend.graph.reference_log import ReferenceLog
from scalix_backend.health.self_check import SelfCheck
from scalix_backend.mapper import Mapper, attachment_at
from scalix_backend.scene.measurements import Measurements
from scalix_backend.scene.tables import Attachment, KeyframeRecord
from scalix_backend.storage.store import Store
from scalix_backend.updates import Updates
from scalix_backend.window.lens import Lens
from scalix_backend.window.member import Member
from scalix_backend.window.window import Window
from scalix_core.config import BackendConfig
from scalix_core.messages import Frames, Keyframe, KeyframeUpdate, SessionInfo
from scalix_core.references import given_kinds
from scalix_core.results import SessionResult
from scalix_core.stopwatch import Stopwatch

log = logging.getLogger(__name__)


class Session:
    """The window is optimised outside the site's lock."""

    def __init__(
        self,
        info: SessionInfo,
        number: int,
        atlas: Atlas,
        journal: Store,
        lock: RLock,
        background: Background,
        config: BackendConfig,
        on_close: Callable[["Session"], None],
    ) -> None:
        """`journal` keeps the session's poses: the map file, unless the session only localises."""
        self.info, self.number, self.journal = info, number, journal
        self._atlas, self._lock, self._background = atlas, lock, background
        self._config, self._on_close = config, on_close
        self._busy = Lock()  # taken before the site's lock; another thread may close the session
        self._watch, self._lens, self._health = Stopwatch(), Lens(), SelfCheck(number)
        self._graph_seconds = background.seconds
        self.latest = journal.last_record(number)
        self._updates = Updates(atlas, info.localize, self.latest)
        self._open = True
        self._log = None if info.localize else ReferenceLog(atlas, number, info.references)
        if self._log:
            background.logs[number] = self._log
        self._given = given_kinds(info.references, None)
        self._begin(self.latest)

    @property
    def seconds(self) -> dict[str, float]:
        """CPU time by stage. The graph's is the whole site's, since this session began."""
        return {**self._watch.seconds, "graph": self._background.seconds - self._graph_seconds}

    def add_keyframe(self, keyframe: Keyframe) -> KeyframeUpdate:
        """The keyframe is in the map file when this returns. One sent twice is answered, not added again."""
        with self._busy:
            with self._lock:
                self._check_open()
                self._fail_if_unwritable()
                expected = self.latest.index + 1 if self.latest else 0
                if 0 <= keyframe.index < expected:
                    first = max(keyframe.index - 1, 0)
                    *before, record = self.journal.records(self.number, first, keyframe.index + 1 - first)
                    return self._updates.again(record, before[0] if before else None)
            admission.check(keyframe, expected, self.latest)
            for _ in range(2):  # the second time in an empty window, in case the fault lay there
                try:
                    return self._add(keyframe)
                except NUMERICAL_FAULTS as error:
                    log.warning("Keyframe %d of %s failed: %s", keyframe.index, self.info.robot, error)
                    with self._lock:
                        self._start_afresh()
            raise InputError(f"keyframe {keyframe.index} holds values that cannot be optimised")

    def finish(self, frames: Frames, full_ba: bool) -> SessionResult:
        """Store the frames after the last keyframe, optimise everything, and report."""
        with self._busy:
            self._check_open()
            admission.check_frames(frames, self.latest)
            with self._lock:
                self._retire_all()
                self._begin(self.latest)
                # After a failure the frames may follow a keyframe that was refused.
                if self.latest and len(frames.timestamps) and not self.journal.failure:
                    tail = KeyframeRecord(index=self.latest.index + 1, timestamp=math.nan, frames=frames)
                    self.journal.put_record(self.number, tail)
                if self.latest and self._log and not self.journal.failure:
                    self._log.add_samples(-self.latest.index - 1, frames.samples)
                self.journal.commit()
            if self._log:
                self._background.settle(self.number)
                if full_ba:
                    with self._lock, self._watch("full_ba"):
                        bundle_adjustment.adjust(self._atlas, self.number, self._config)
                if self._log.has_references:  # again, now that they see the path at about its true size
                    self._background.settle(self.number)
            why = (
                "a run that only localises takes the map's scale"
                if self.info.localize
                else "nothing was mapped"
            )
            given = self._given | given_kinds(None, frames.samples)
            unread = [Measurements(session=self.number, kind=kind, reason=why) for kind in sorted(given)]
            with self._lock:
                result = results.of_session(self._atlas, self.journal, self.number, self.seconds, unread)
            return replace(result, warnings=result.warnings + self._health.warnings())

    def close(self) -> None:
        """Disconnect. Opening the same key again resumes."""
        with self._busy, self._lock:
            if self._open:
                self._open = False
                self._on_close(self)
                self._background.logs.pop(self.number, None)
                self._retire_all()

    def _add(self, keyframe: Keyframe) -> KeyframeUpdate:
        with self._lock:
            if keyframe.previous_T_camera is None:
                self._retire_all()
                self._begin(None)
                self._health.restart()
            with self._watch("places"):
                newest = self._admit(keyframe)
                candidate = self._mapper.look_around(newest)
            metres_per_unit = self._mapper.metres_per_unit
        with self._watch("window"):
            refined, outliers = self._window.optimise(metres_per_unit)
            self._health.examine(self._window, metres_per_unit)
        with self._lock, self._watch("map"):
            with self._changing():
                self._mapper.extend_map(newest, candidate)
                if not self.info.localize:
                    self._health.mark(self._window, self._atlas)
                self.latest = self._write_record(newest)
                self._note_references(keyframe, newest)
                while leaving := self._window.leaving():
                    self._retire(leaving)
            self._fail_if_unwritable()
        if not self.info.localize:
            self._background.step(self.info.live)
        with self._lock:
            record, steps = self.latest, 0 if newest.node is not None else 1 + self._mapper.since_attachment
            # An optimisation begun before a revisit puts the new nodes back where they had drifted to.
            if revisited := self._mapper.best_revived(newest):
                attachment = attachment_at(revisited).seen_from(newest.world_T_camera)
                record, steps = replace(record, revisited=attachment, closure=self._mapper.closure), 1
            return self._updates.new(record, steps, self._window, refined, outliers)

    def _begin(self, after: KeyframeRecord | None) -> None:
        """An empty window: at a stored keyframe to resume from, or nowhere."""
        self._window = Window(self._config, self._lens)
        self._records: dict[int, KeyframeRecord] = {}  # of the keyframes in the window
        self._mapper = Mapper(self._atlas, self._window, self.number, self._config, self.info.localize)
        if after:
            self._mapper.parent, self._mapper.attachment = after.own, self._atlas.attachment_of(after)

    def _start_afresh(self) -> None:
        self.latest, self._lens = self.journal.last_record(self.number), Lens()
        self._begin(self.latest)

    @contextmanager
    def _changing(self) -> Iterator[None]:
        """All that is written within, or none of it."""
        try:
            with nullcontext() if self.info.localize else self._atlas.changing():
                yield
        except BaseException:
            self.journal.discard()
            self._start_afresh()
            raise
        self.journal.commit()

    def _check_open(self) -> None:
        if not self._open:
            raise InputError("this session is closed")

    def _admit(self, keyframe: Keyframe) -> Member:
        member = admission.member_of(
            keyframe, self.number, self._window, self._mapper.metres_per_unit, self._config
        )
        if keyframe.moving is not None:
            self._window.forget(keyframe.moving | self.number << admission.ID_BITS)
        self._window.add(member)
        self._records[keyframe.index] = KeyframeRecord(
            index=keyframe.index,
            timestamp=keyframe.timestamp,
            frames=keyframe.frames,
            previous_T_camera=keyframe.previous_T_camera,
            scale=member.scale,
            scale_variance=member.scale_variance,
        )
        return member

    def _note_references(self, keyframe: Keyframe, newest: Member) -> None:
        self._given |= given_kinds(None, keyframe.frames.samples)
        if self._log:
            self._log.add(keyframe, newest.node)
            self._log.note_landmarks((m.node, m.features) for m in self._window.own if m.node is not None)

    def _write_record(self, member: Member) -> KeyframeRecord:
        """Store where a keyframe lies: it is a node itself, or hangs on the nodes near it."""
        assert member.index is not None
        record, mapper, pose = self._records[member.index], self._mapper, member.world_T_camera
        if member.node is not None:
            record = replace(record, own=Attachment(member.node, np.eye(4), member.scale))
        else:
            revisited = mapper.best_revived(member)
            attachment = (
                attachment_at(revisited) if revisited else None if record.revisited else mapper.attachment
            )
            record = replace(record, own=record.own or (mapper.parent and mapper.parent.seen_from(pose)))
            if attachment and (revisited or self.info.localize or member is self._window.own[-1]):
                record = replace(record, revisited=attachment.seen_from(pose), closure=mapper.closure)
        if record.first_map_id is None and (placing := self._atlas.attachment_of(record)):
            record = replace(record, first_map_id=int(self._atlas.nodes.map_id[placing.node]))
        self._records[member.index] = record = replace(record, scale=member.scale)
        self.journal.put_record(self.number, record)
        self._atlas.note_revisit(record)
        return record

    def _retire(self, member: Member) -> None:
        if member.index is not None:
            record = self._write_record(member)
            self.latest = record if self.latest and self.latest.index == record.index else self.latest
            del self._records[member.index]
        self._mapper.retire(member)

    def _retire_all(self) -> None:
        with suppress(*NUMERICAL_FAULTS), self._changing():  # each is in the file already, if less refined
            for member in self._window.own:
                self._retire(member)

    def _fail_if_unwritable(self) -> None:
        if self.journal.failure:
            raise MapError(self.journal.failure)
