"""The map file as an SQLite database: rows with checksums, written all or nothing."""

import sqlite3
import struct
import tempfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

from scalix_api.errors import MapError
from scalix_backend.storage import map_file

Row = Sequence[Any]
_float_bytes = struct.Struct("<d").pack


class Database:
    """Writes are queued and reach the file together on `commit`. Not thread-safe."""

    def __init__(self, path: Path | None, read_only: bool = False) -> None:
        """Without a path the file is temporary."""
        self._queue: list[tuple[str, list[Row]]] = []
        self.failure: str | None = None
        """Why the file could not be written. From then on the data lives in memory."""
        with ExitStack() as stack:
            self.path = path or Path(stack.enter_context(tempfile.TemporaryDirectory()), "map.scalix")
            with self.explaining("open"):
                if not read_only:
                    stack.enter_context(map_file.sole_writer(self.path))
                    if not self.path.exists():
                        map_file.create(self.path)
                self._connection = stack.enter_context(closing(map_file.connect_to_read(self.path)))
                self._tables = map_file.tables(self._connection)
            self._cleanup = stack.pop_all()

    def start_writing(self) -> None:
        """Called once the content has been read without fault, so a damaged file is never touched."""
        self._connection.close()
        with self.explaining("write"):
            self._connection = self._cleanup.enter_context(closing(map_file.connect(self.path, "mode=rw")))
            map_file.start_log(self._connection)
            self._cleanup.callback(map_file.fold_log, self._connection)
            map_file.migrate(self._connection)
            self._tables = map_file.tables(self._connection)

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

    def copy_to(self, path: Path) -> None:
        """Copies what is committed. Until a `failure` it has its own connection, so writing may go on."""
        with self.explaining("copy"), map_file.sole_writer(path), ExitStack() as stack:
            copy = sqlite3.connect(stack.enter_context(map_file.replacing(path)))
            stack.callback(copy.close)
            if self.failure:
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
