"""The map file as an SQLite database: rows with checksums, written all or nothing."""

import sqlite3
import struct
import tempfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from scalix_api.errors import MapError
from scalix_backend.storage import map_file
from scalix_backend.storage.identity import Identity

Row = Sequence[Any]
_float_bytes = struct.Struct("<d").pack


class Database:
    """Writes are queued and reach the file together on `commit`. Not thread-safe."""

    def __init__(self, path: Path | None, read_only: bool = False) -> None:
        """Without a path the file is temporary."""
        self._queue: list[tuple[str, list[Row]]] = []
        self.writing, self._read_only = False, read_only
        self.failure: str | None = None
        """Why the file could not be written. From then on the data lives in memory."""
        with ExitStack() as stack:
            self.path = path or Path(stack.enter_context(tempfile.TemporaryDirectory()), "map.scalix")
            with self.explaining("open"):
                if not read_only:
                    stack.enter_context(map_file.sole_writer(self.path))
                    if not self.path.exists():
                        map_file.create(self.path)
                self._identity = Identity.of(self.path, writing=False)
                self._connection = self._file = map_file.connect_to_read(self.path)
                stack.callback(self._close_file)
                self._tables = map_file.tables(self._connection)
            self._cleanup = stack.pop_all()

    @property
    def replaced(self) -> bool:
        """The file was deleted, or another is in its place. Any thread may ask."""
        known = self._identity
        return known.differs(self.path) and known is self._identity

    def start_writing(self) -> None:
        """Called once the content has been read without fault, so a damaged file is never touched."""
        if self.writing:
            return
        self._identity = replace(self._identity, content=None)
        with self.explaining("write"):
            self._reconnect("mode=rw")
            self.writing = True
            try:
                map_file.start_log(self._connection)
                map_file.migrate(self._connection)
                self._tables = map_file.tables(self._connection)
            except sqlite3.Error:
                self.rest()
                raise
        self._identity = replace(Identity.of(self.path, writing=True), file=self._identity.file)

    def rest(self) -> None:
        """Only read from now on. The file is then whole without a log, and any change to it is another's."""
        resting = not (self.writing or self._connection.in_transaction)  # the first reading is a transaction
        if resting or self.failure or self.replaced:
            return
        if self._identity.log:  # a killed run's
            self.start_writing()
        with self.explaining("read"):
            self._reconnect("mode=ro")
        self._identity = Identity.of(self.path, writing=False)

    def read(self, table: str, clauses: str, *values: Any) -> Iterator[Row]:
        """A table that an older format lacks is empty."""
        if table not in self._tables:
            return
        with self.explaining("read"):
            for *cells, checksum in self._connection.execute(f"SELECT * FROM {table} {clauses}", values):
                if _checksum(cells) != checksum:
                    raise ValueError(f"a row of its {table} fails the checksum")
                yield cells

    def write(self, table: str, rows: Iterable[Row]) -> None:
        """Add rows, or replace those with the same key."""
        if checked := [(*row, _checksum(row)) for row in rows]:
            slots = ", ".join("?" * len(checked[0]))
            self._queue.append((f"REPLACE INTO {table} VALUES ({slots})", list(checked)))

    def discard(self) -> None:
        self._queue.clear()

    def commit(self) -> None:
        try:
            self._run_queue()
        except sqlite3.OperationalError as error:  # a full disk: go on in memory, so that runs can finish
            self.failure = f"cannot write {self.path}: {error}. It holds everything up to this point"
            memory = sqlite3.connect(":memory:", check_same_thread=False)
            self._cleanup.callback(memory.close)
            with self.explaining("write"):
                self._connection.backup(memory)
            self._connection = memory
            self._run_queue()

    def copy_to(self, path: Path, from_file: bool = True) -> None:
        """Copies what is committed. From the file, writing may go on; after a `failure` it lacks some."""
        with self.explaining("copy"), map_file.sole_writer(path), ExitStack() as stack:
            copy = sqlite3.connect(stack.enter_context(map_file.replacing(path)))
            stack.callback(copy.close)
            if self.failure or not from_file:
                self._connection.backup(copy)
            else:
                stack.enter_context(closing(map_file.connect(self.path, "mode=ro"))).backup(copy)
            map_file.fold_log(copy)

    def close(self) -> None:
        self._cleanup.close()

    @contextmanager
    def explaining(self, action: str) -> Iterator[None]:
        try:
            yield
        except (sqlite3.OperationalError, OSError) as error:
            busy = getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY
            reason = "another run is using it" if busy else _one_line(error)
            raise MapError(f"cannot {action} {self.path}: {reason}") from error
        except (sqlite3.DatabaseError, ValueError, TypeError, LookupError, ArithmeticError) as error:
            raise MapError(f"{self.path} is damaged: {_one_line(error)}") from error

    def _reconnect(self, options: str) -> None:
        self._close_file()
        self._connection = self._file = map_file.connect(self.path, options)

    def _close_file(self) -> None:
        if self.writing and not self.replaced:
            map_file.fold_log(self._file)
        self._file.close()
        if self.replaced and not self._read_only:
            self._identity.remove_log(self.path)
        self.writing = False

    def _run_queue(self) -> None:
        with self._connection:
            for statement, rows in self._queue:
                self._connection.executemany(statement, rows)
        self._queue.clear()


def _checksum(cells: Row) -> int:
    """As schema.sql defines it. SQLite stores NaN as NULL, and −0 as 0."""
    crc = 0
    for cell in cells:
        if isinstance(cell, bytes):
            crc = zlib.crc32(cell, crc)
        elif isinstance(cell, str):
            crc = zlib.crc32(cell.encode(), crc)
        elif cell is not None and cell == cell:
            crc = zlib.crc32(_float_bytes(cell + 0.0), crc)
    return crc


def _one_line(error: Exception) -> str:
    """SQLite's messages quote the file, which may hold anything."""
    return "".join(character if character.isprintable() else " " for character in str(error)[:200])
