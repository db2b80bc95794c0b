"""The way of one robot's keyframes: past known places, through the window, into the map, and back."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace

from scalix_api.errors import MapError
from scalix_backend import admission
from scalix_backend.graph.atlas import NUMERICAL_FAULTS
from scalix_backend.graph.reference_log import ReferenceLog
from scalix_backend.graph.shared import Shared
from scalix_backend.health.self_check import SelfCheck
from scalix_backend.mapping.mapper import Mapper, attachment_at
from scalix_backend.mapping.records import Records
from scalix_backend.scene.tables import KeyframeRecord
from scalix_backend.storage.store import Store
from scalix_backend.updates import Updates
from scalix_backend.window.lens import Lens
from scalix_backend.window.member import Member
from scalix_backend.window.window import Window
from scalix_core.arrays import Array
from scalix_core.messages import Keyframe, KeyframeUpdate, SessionInfo
from scalix_core.stopwatch import Stopwatch


class Pipeline:
    """It goes on from what the journal holds. `add` takes the site's lock, and the rest need it held."""

    latest: KeyframeRecord | None
    lens: Lens
    _window: Window
    _mapper: Mapper
    _records: Records

    def __init__(self, site: Shared, info: SessionInfo, number: int, journal: Store) -> None:
        self._site, self._info, self._number, self._journal = site, info, number, journal
        self.watch, self.health = Stopwatch(), SelfCheck(number)
        self._run = None if info.localize else site.atlas.revisits.run_of(number)
        self.start_afresh(None if self._run is None else site.lenses.get(self._run))
        self.updates = Updates(site.atlas, info.localize, self.latest)
        self.log = None if info.localize else ReferenceLog(site.atlas, number, info.references)
        if self.log:
            site.background.logs[number] = self.log

    def add(self, keyframe: Keyframe) -> KeyframeUpdate:
        site = self._site
        with site.turn():
            record, newest, refined, outliers = self._map(keyframe)
        if not self._info.localize:  # a recording may wait for the graph here, so it holds no turn
            site.background.step(self._info.live)
        with site.lock:
            steps = 0 if newest.node is not None else 1 + self._mapper.since_attachment
            # An optimisation begun before a revisit puts the new nodes back where they had drifted to.
            if revisited := self._mapper.best_revived(newest):
                attachment = attachment_at(revisited).seen_from(newest.world_T_camera)
                record, steps = replace(record, revisited=attachment, closure=self._mapper.closure), 1
            return self.updates.new(record, steps, self._window, refined, outliers)

    def begin(self, after: KeyframeRecord | None) -> None:
        """An empty window: at a stored keyframe to resume from, or nowhere."""
        site, localize = self._site, self._info.localize
        self._window = Window(site.config, self.lens)
        self._mapper = Mapper(site, self._window, self._number, localize)
        self._records = Records(site.atlas, self._journal, self._number, self._mapper, localize)
        if after:
            self._mapper.parent, self._mapper.attachment = after.own, site.atlas.attachment_of(after)

    def start_afresh(self, lens: Lens | None = None) -> None:
        self.latest, self.lens = self._journal.last_record(self._number), lens or Lens()
        if self._run is not None:
            self._site.lenses[self._run] = self.lens
        self.begin(self.latest)

    def retire_all(self) -> None:
        with suppress(*NUMERICAL_FAULTS), self._changing():  # each is in the file already, if less refined
            for member in self._window.own:
                self._retire(member)

    def restamp_first(self, timestamp: float) -> None:
        """While it is the only keyframe. The pipeline is of no more use afterwards."""
        self.retire_all()
        assert self.latest is not None
        with self._changing():
            self._journal.put_record(self._number, replace(self.latest, timestamp=timestamp))
            if self.latest.own:
                self._site.atlas.nodes.timestamp[self.latest.own.node] = timestamp
                self._site.atlas.save_nodes([self.latest.own.node])

    def check_writable(self) -> None:
        if self._journal.failure:
            raise MapError(self._journal.failure)

    @contextmanager
    def _changing(self) -> Iterator[None]:
        """All that is written within, or none of it."""
        try:
            with nullcontext() if self._info.localize else self._site.atlas.changing():
                yield
        except BaseException:
            self._journal.discard()
            self.start_afresh()
            raise
        self._journal.commit()

    def _map(self, keyframe: Keyframe) -> tuple[KeyframeRecord, Member, Array, Array]:
        """The last two are the tracker's ids of the refined landmarks, and of the outliers."""
        site = self._site
        with site.lock:
            if keyframe.previous_T_camera is None:
                self.retire_all()
                self.begin(None)
                self.health.restart()
            with self.watch("places"):
                newest = self._admit(keyframe)
                candidate = self._mapper.look_around(newest, hurried=self._info.live and site.crowded)
            metres_per_unit = self._mapper.metres_per_unit
        with self.watch("window"):
            refined, outliers = self._window.optimise(metres_per_unit)
            self.health.examine(self._window, metres_per_unit)
        with site.lock, self.watch("map"):
            with self._changing():
                self._mapper.extend_map(newest, candidate)
                record = self.latest = self._records.write(newest)
                self._note(keyframe, newest)
                while leaving := self._window.leaving():
                    self._retire(leaving)
            self.check_writable()
        return record, newest, refined, outliers

    def _admit(self, keyframe: Keyframe) -> Member:
        unit, config = self._mapper.metres_per_unit, self._site.config
        if keyframe.index == 1 and self._run not in (None, self._number):  # a tracker took over in mid-motion
            self._window.set_in_motion(keyframe)
        member = admission.member_of(keyframe, self._number, self._window, unit, config)
        if keyframe.moving is not None:
            self._window.forget(keyframe.moving | self._number << admission.ID_BITS)
        self._window.add(member)
        self._records.begin(member, keyframe)
        return member

    def _note(self, keyframe: Keyframe, newest: Member) -> None:
        """What the map keeps besides poses: doubt, and all that references need."""
        if self.log:
            self.health.mark(self._window, self._site.atlas)
            self.log.add(keyframe, newest.node)
            self.log.note_landmarks((m.node, m.features) for m in self._window.own if m.node is not None)

    def _retire(self, member: Member) -> None:
        if member.index is not None:
            record = self._records.end(member)
            self.latest = record if self.latest and self.latest.index == record.index else self.latest
        self._mapper.retire(member)
