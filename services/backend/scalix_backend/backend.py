"""One site: its maps, its file, and a session for each robot that is connected."""

from pathlib import Path
from threading import RLock
from typing import Self

from scalix_api.errors import ConflictError, InputError, MapError
from scalix_backend.graph import results
from scalix_backend.graph.atlas import Atlas
from scalix_backend.graph.background import Background
from scalix_backend.session import Session
from scalix_backend.storage.store import Store
from scalix_core import geometry
from scalix_core.config import BackendConfig
from scalix_core.messages import SessionInfo
from scalix_core.results import RobotInfo, SiteInfo

VISITOR = 2**30  # the number of every session that only localises; no stored landmark carries it
KEPT_JOURNALS = 16  # of localising sessions that disconnected and may resume


class Backend:
    """Thread-safe. Without a path, the map lives in a temporary file."""

    def __init__(self, path: Path | None, config: BackendConfig, *, read_only: bool = False) -> None:
        self._config, self._read_only, self._lock = config, read_only, RLock()
        self._store = Store(None if path is None else Path(path), read_only)
        try:
            self.atlas = Atlas(self._store)
            if not read_only:
                _ = self.atlas.places  # now, so that the first keyframe need not wait for it
                self._store.start_writing()
        except BaseException:
            self._store.close()
            raise
        self.background = Background(self.atlas, self._lock, config)
        self._connected: dict[str, Session] = {}
        self._journals: dict[str, Store] = {}
        self._open = True

    def open_session(self, info: SessionInfo) -> Session:
        """Start a robot's run, or resume the one with this key."""
        if not all(name and name.isprintable() for name in (info.robot, info.key)):
            raise InputError("a robot's name and key must be printable text, and not empty")
        while True:
            with self._lock:
                self._check_open()
                if (present := self._connected.get(info.robot)) is None:
                    return self._connect(info)
            if present.info.key != info.key:
                raise ConflictError(f"a robot named '{info.robot}' is already connected")
            present.close()  # outside the lock, which it needs to end the keyframe it is working on

    def describe(self) -> SiteInfo:
        with self._lock:
            self._check_open()
            sessions: dict[str, list[int]] = {name: [] for name in self._connected}
            for number, (robot, _) in self.atlas.sessions.items():
                sessions.setdefault(robot, []).append(number)
            return SiteInfo(
                results.maps(self.atlas), tuple(self._robot(*item) for item in sorted(sessions.items()))
            )

    def save_copy(self, path: Path) -> None:
        """One whole state of the site, as a single file. Robots carry on meanwhile."""
        with self._lock:
            self._check_open()
            if self._store.failure:
                return self._store.copy_to(path)
        self._store.copy_to(path)

    def close(self) -> None:
        with self._lock:
            self._open, sessions = False, list(self._connected.values())
        for session in sessions:
            session.close()
        self.background.close()
        with self._lock:
            for store in (*self._journals.values(), self._store):
                store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _check_open(self) -> None:
        if not self._open:
            raise InputError("this site is closed")

    def _connect(self, info: SessionInfo) -> Session:
        number, journal = self._visit(info) if info.localize else (self._number(info), self._store)
        session = self._connected[info.robot] = Session(
            info, number, self.atlas, journal, self._lock, self.background, self._config, self._forget
        )
        return session

    def _number(self, info: SessionInfo) -> int:
        if self._read_only:
            raise MapError(f"{self._store.path} is open for localising only")
        sessions = self.atlas.sessions
        for number, (robot, key) in sessions.items():
            if key == info.key:
                if robot != info.robot:
                    raise ConflictError("this session's key belongs to another robot")
                return number
        number = max(sessions, default=-1) + 1
        sessions[number] = info.robot, info.key
        self._store.put_session(number, info.robot, info.key)
        self._store.commit()
        return number

    def _visit(self, info: SessionInfo) -> tuple[int, Store]:
        if not len(self.atlas):
            raise InputError("the map is empty, so there is nothing to localise in")
        _ = self.atlas.places
        if info.key not in self._journals:
            self._journals[info.key] = Store(None)
            self._journals[info.key].start_writing()
        in_use = {info.key, *(session.info.key for session in self._connected.values())}
        for key in [key for key in self._journals if key not in in_use][:-KEPT_JOURNALS]:
            self._journals.pop(key).close()
        return VISITOR, self._journals[info.key]

    def _forget(self, session: Session) -> None:
        del self._connected[session.info.robot]

    def _robot(self, name: str, numbers: list[int]) -> RobotInfo:
        session = self._connected.get(name)
        record = (
            session.latest
            if session
            else next(filter(None, map(self._store.last_record, reversed(numbers))), None)
        )
        if not record or not (place := results.locate(self.atlas, record)):
            return RobotInfo(name, session is not None, None, None, None)
        return RobotInfo(
            name, session is not None, place[0], record.timestamp, geometry.split_similarity(place[1])[0]
        )
