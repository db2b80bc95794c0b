"""The poses of sessions that only localise. Each has a file of its own, since the map's must not change."""

import hashlib
import sqlite3
from collections.abc import Collection
from contextlib import ExitStack, closing
from pathlib import Path

from scalix_api.errors import MapError
from scalix_backend.graph.atlas import Atlas
from scalix_backend.storage import map_file
from scalix_backend.storage.store import Store

VISITOR = 2**30  # the number of every session that only localises; no stored landmark carries it
KEPT_JOURNALS = 16  # of sessions that disconnected and may resume
SUFFIX = ".poses"


class Journals:
    """In a folder they outlive the process, and without one they do not. Call with the site's lock held."""

    def __init__(self, atlas: Atlas, folder: Path | None) -> None:
        self._atlas, self._folder = atlas, folder
        self._open: dict[str, Store] = {}

    def open(self, key: str, in_use: Collection[str]) -> Store:
        """The session's journal, which is empty unless the session can resume."""
        name = _name(key)
        if name in self._open and self._open[name].failure:
            self._open.pop(name).close()
        if name not in self._open:
            self._open[name] = self._stored(name) or self._new(name)
        self._prune({name, *map(_name, in_use)})
        return self._open[name]

    def close(self) -> None:
        while self._open:
            self._open.popitem()[1].close()

    def _stored(self, name: str) -> Store | None:
        if not (self._folder and (path := self._folder / name).exists()):
            return None
        with ExitStack() as stack:
            try:
                journal = stack.enter_context(closing(Store(path)))
                with journal.explaining("read"):
                    fits = self._fits(journal)
            except MapError as error:
                if isinstance(error.__cause__, sqlite3.OperationalError | OSError):  # the disk's fault
                    raise
                fits = False
            if fits:
                journal.start_writing()
                stack.pop_all()
                return journal
        map_file.remove(path)
        return None

    def _new(self, name: str) -> Store:
        journal = Store(self._folder and self._folder / name)
        try:
            journal.start_writing()
            journal.put_session(0, str(len(self._atlas)), self._digest(len(self._atlas)))
            journal.commit()
        except BaseException:
            journal.close()
            raise
        return journal

    def _fits(self, journal: Store) -> bool:
        """Whether its poses hang on this map, and not on one that the map has since replaced."""
        (count, digest), atlas = journal.sessions()[0], self._atlas
        return digest == self._digest(int(count)) and all(
            record.closure < len(atlas.closures)
            and (not record.revisited or record.revisited.node < len(atlas))
            for record in journal.records(VISITOR)
        )

    def _digest(self, count: int) -> str:
        """Of the map's first nodes, which stay the same while it grows."""
        nodes = self._atlas.nodes
        keys = "\n".join(self._atlas.sessions[number][1] for number in sorted(set(nodes.session[:count])))
        return hashlib.sha256(keys.encode() + nodes.timestamp[:count].tobytes()).hexdigest()

    def _prune(self, in_use: set[str]) -> None:
        closed = [path for path in self._files() if path.name not in self._open]
        names = [*(path.name for path in sorted(closed, key=lambda path: path.stat().st_mtime)), *self._open]
        for name in [name for name in names if name not in in_use][:-KEPT_JOURNALS]:
            if name in self._open:
                self._open.pop(name).close()
            if self._folder:
                map_file.remove(self._folder / name)

    def _files(self) -> list[Path]:
        return list(self._folder.glob(f"*{SUFFIX}")) if self._folder else []


def _name(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()[:32] + SUFFIX
