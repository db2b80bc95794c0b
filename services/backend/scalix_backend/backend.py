"""One site: its maps, its file, and a session for each robot that is connected."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

from scalix_api.errors import ConflictError, InputError, MapError
from scalix_api.limits import check_not_a_folder
from scalix_backend.graph import results
from scalix_backend.graph.atlas import Atlas
from scalix_backend.graph.journals import VISITOR, Journals
from scalix_backend.graph.shared import Shared
from scalix_backend.session import Session
from scalix_backend.storage.store import Store
from scalix_core import geometry
from scalix_core.config import BackendConfig
from scalix_core.messages import SessionInfo
from scalix_core.results import RobotInfo, SiteInfo

FORGOTTEN = ""  # the robot of a run that was taken out. Its number stays taken, since landmarks' ids hold it


@dataclass(frozen=True)
class Run:
    number: int
    robot: str
    keyframes: int
    start: float  # seconds, of the first keyframe
    end: float


class Backend:
    """Thread-safe. Without a path, the map lives in a temporary file.

    `journals` is a served site's folder for the poses of localising robots. Such a site rests while nobody
    maps, which leaves its file whole and unwritten.
    """

    def __init__(
        self,
        path: Path | None,
        config: BackendConfig,
        *,
        read_only: bool = False,
        journals: Path | None = None,
    ) -> None:
        self._read_only = read_only
        self.store = Store(None if path is None else Path(path), read_only)
        try:
            self.atlas = Atlas(self.store)
            if not read_only:
                _ = self.atlas.places  # now, so that the first keyframe need not wait for it
                self.store.rest() if journals else self.store.start_writing()
        except BaseException:
            self.store.close()
            raise
        self._shared = Shared(self.atlas, config)
        self._lock, self.background = self._shared.lock, self._shared.background
        self._connected: dict[str, Session] = {}
        self._journals = Journals(self.atlas, journals)
        self.closed = False

    def open_session(self, info: SessionInfo) -> Session:
        """Start a robot's run, or resume the one with this key."""
        if not all(name and name.isprintable() for name in (info.robot, info.key)):
            raise InputError("a robot's name and key must be printable text, and not empty")
        check_not_a_folder(info.robot, "robot name")
        while True:
            with self._lock:
                self._check_open()
                if (present := self._connected.get(info.robot)) is None:
                    return self._connect(info)
            if present.info.key != info.key:
                raise ConflictError(f"a robot named '{info.robot}' is already connected")
            present.close()  # outside the lock, which it needs to end the keyframe it is working on

    def stored_keyframes(self, info: SessionInfo) -> int:
        """How many the run would resume with."""
        with self._lock:
            self._check_open()
            if info.localize:
                last = self._journal(info).last_record(VISITOR)
            else:
                last = None if (number := self._known(info)) is None else self.store.last_record(number)
            return last.index + 1 if last else 0

    def writers(self) -> list[Session]:
        with self._lock:
            return [session for session in self._connected.values() if not session.info.localize]

    def describe(self) -> SiteInfo:
        with self._lock:
            self._check_open()
            sessions: dict[str, list[int]] = {name: [] for name in self._connected}
            for number, (robot, _) in self.atlas.sessions.items():
                sessions.setdefault(robot, []).append(number)
            sessions.pop(FORGOTTEN, None)
            return SiteInfo(
                results.maps(self.atlas), tuple(self._robot(*item) for item in sorted(sessions.items()))
            )

    def runs(self) -> list[Run]:
        """Those that stored a keyframe."""
        with self._lock:
            self._check_open()
            return [
                Run(number, robot, last.index + 1, first.timestamp, last.timestamp)
                for number, (robot, _) in self.atlas.sessions.items()
                if (last := self.store.last_record(number))
                for first in list(self.store.records(number, 0, 1))
            ]

    def save_copy(self, path: Path) -> None:
        """One whole state of the site, as a single file. Robots carry on meanwhile."""
        with self._lock:
            self._check_open()
            if self.store.failure or self.store.replaced:
                return self.store.copy_to(path, from_file=False)
        self.store.copy_to(path)

    def rest(self) -> None:
        """Unless a robot is mapping."""
        with self._lock:
            if not (self.closed or self.writers()):
                self.store.rest()

    def close(self) -> None:
        with self._lock:
            self.closed, sessions = True, list(self._connected.values())
        for session in sessions:
            session.close()
        self.background.close()
        with self._lock:
            self._journals.close()
            self.store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _check_open(self) -> None:
        if self.closed:
            raise InputError("this site is closed")

    def _connect(self, info: SessionInfo) -> Session:
        number, journal = self._visit(info) if info.localize else (self._number(info), self.store)
        session = self._connected[info.robot] = Session(info, number, self._shared, journal, self._disconnect)
        return session

    def _known(self, info: SessionInfo) -> int | None:
        for number, (robot, key) in self.atlas.sessions.items():
            if key == info.key:
                if robot != info.robot:
                    raise ConflictError("this session's key belongs to another robot")
                return number
        return None

    def _number(self, info: SessionInfo) -> int:
        if self._read_only:
            raise MapError(f"{self.store.path} is open for localising only")
        self.store.start_writing()
        if (number := self._known(info)) is None:
            number = max(self.atlas.sessions, default=-1) + 1
            self.atlas.sessions[number] = info.robot, info.key
            self.store.put_session(number, info.robot, info.key)
            self.store.commit()
        return number

    def _visit(self, info: SessionInfo) -> tuple[int, Store]:
        if not len(self.atlas):
            raise InputError("the map is empty, so there is nothing to localise in")
        _ = self.atlas.places
        return VISITOR, self._journal(info)

    def _journal(self, info: SessionInfo) -> Store:
        return self._journals.open(info.key, [session.info.key for session in self._connected.values()])

    def _disconnect(self, session: Session) -> None:
        del self._connected[session.info.robot]

    def _robot(self, name: str, numbers: list[int]) -> RobotInfo:
        session = self._connected.get(name)
        record = (
            session.latest
            if session
            else next(filter(None, map(self.store.last_record, reversed(numbers))), None)
        )
        if not record or not (place := results.locate(self.atlas, record)):
            return RobotInfo(name, session is not None, None, None, None)
        return RobotInfo(
            name, session is not None, place[0], record.timestamp, geometry.split_similarity(place[1])[0]
        )
