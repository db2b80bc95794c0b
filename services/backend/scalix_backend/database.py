"""The map file as an SQLite database: opening it safely, and writing all or nothing."""

import sqlite3
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from scalix_api.errors import MapError

APPLICATION_ID = 0x53434C58  # "SCLX"
FORMAT = 1
SCHEMA = Path(__file__).with_name("schema.sql")
CACHE_KIB = 512


class Database:
    """Writes are queued and reach the file together on `commit`. Not thread-safe."""

    def __init__(self, path: Path | None, read_only: bool = False) -> None:
        """Without a path the file is temporary."""
        self._queue: list[tuple[str, Sequence[Sequence[Any]]]] = []
        self.failure: str | None = None
        """Why the file could not be written. From then on the data lives in memory."""
        with ExitStack() as stack:
            self.path = path or Path(stack.enter_context(tempfile.TemporaryDirectory()), "map.scalix")
            with self.explaining("open"):
                if read_only or self.path.exists():
                    _check(self.path)
                if not read_only:
                    stack.enter_context(_sole_writer(self.path))
                    if not self.path.exists():
                        _create(self.path)
                self._connection = stack.enter_context(closing(_connect(self.path, "mode=ro")))
                self._connection.execute("BEGIN")  # one state of a file that another process is writing
                if self._connection.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
                    raise MapError(f"{self.path} is damaged")
            self._cleanup = stack.pop_all()

    def start_writing(self) -> None:
        """Called once the content has been read without fault, so a damaged file is never touched."""
        self._connection.close()
        with self.explaining("write"):
            self._connection = connection = self._cleanup.enter_context(
                closing(_connect(self.path, "mode=rw"))
            )
            connection.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL")
        self._cleanup.callback(_fold_log, connection)

    def read(self, query: str, *values: Any) -> Iterator[Any]:
        with self.explaining("read"):
            yield from self._connection.execute(query, values)

    def write(self, statement: str, *values: Sequence[Any]) -> None:
        self._queue.append((statement, values))

    def commit(self) -> None:
        try:
            self._run_queue()
        except (
            sqlite3.Error
        ) as error:  # a full disk: keep the run in memory, so that it can still be finished
            self.failure = f"cannot write {self.path}: {error}. It holds everything up to this point"
            memory = self._cleanup.enter_context(
                closing(sqlite3.connect(":memory:", check_same_thread=False))
            )
            with self.explaining("write"):
                self._connection.backup(memory)
            self._connection = memory
            self._run_queue()

    def copy_to(self, path: Path) -> None:
        with self.explaining("copy"), _replacing(path) as draft, closing(sqlite3.connect(draft)) as copy:
            self._connection.backup(copy)
            _fold_log(copy)

    def close(self) -> None:
        self._cleanup.close()

    @contextmanager
    def explaining(self, action: str) -> Iterator[None]:
        try:
            yield
        except (sqlite3.OperationalError, OSError) as error:
            raise MapError(f"cannot {action} {self.path}: {error}") from error
        except (sqlite3.DatabaseError, ValueError, TypeError, IndexError, KeyError) as error:
            raise MapError(f"{self.path} is damaged: {error}") from error

    def _run_queue(self) -> None:
        with self._connection:
            for statement, values in self._queue:
                self._connection.executemany(statement, values)
        self._queue.clear()


def _connect(path: Path, options: str) -> sqlite3.Connection:
    connection = sqlite3.connect(f"{path.resolve().as_uri()}?{options}", uri=True, check_same_thread=False)
    try:
        connection.executescript(f"PRAGMA trusted_schema = OFF; PRAGMA cache_size = -{CACHE_KIB}")
    except sqlite3.Error:
        connection.close()
        raise
    return connection


def _check(path: Path) -> None:
    if not path.is_file():
        raise MapError(f"{path} is not a file" if path.exists() else f"{path} does not exist")
    # As immutable, so that SQLite leaves no log beside a file that is not ours.
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)) as connection:
        connection.execute(
            "PRAGMA writable_schema = ON"
        )  # reads the header of a file killed in mid-checkpoint
        try:
            owner, version = (
                connection.execute(f"PRAGMA {x}").fetchone()[0] for x in ("application_id", "user_version")
            )
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_NOTADB:
                raise
            owner = version = 0
    if owner != APPLICATION_ID:
        raise MapError(f"{path} is not a Scalix map")
    if version > FORMAT:
        raise MapError(
            f"{path} has map format {version}, and this Scalix reads up to {FORMAT}: upgrade Scalix"
        )


def _create(path: Path) -> None:
    with _replacing(path) as draft, closing(sqlite3.connect(draft)) as connection:
        header = f"PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {FORMAT};"
        connection.executescript(f"BEGIN; {header} {SCHEMA.read_text()} COMMIT")


def _fold_log(connection: sqlite3.Connection) -> None:
    """Leave one self-contained file. If a reader or a full disk prevents it, the log stays valid."""
    with suppress(sqlite3.Error):
        connection.executescript("PRAGMA busy_timeout = 0; PRAGMA journal_mode = DELETE")


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    """The file appears whole or not at all."""
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=f".{path.name}.") as folder:
        yield Path(folder, path.name)
        for stale in ("-wal", "-shm", "-journal"):  # another file's log would corrupt this one
            Path(f"{path}{stale}").unlink(missing_ok=True)
        Path(folder, path.name).replace(path)


@contextmanager
def _sole_writer(path: Path) -> Iterator[None]:
    """Holds a lock that ends with the process. It is a file of its own so that readers are not kept out."""
    path.parent.mkdir(parents=True, exist_ok=True)
    lock = Path(f"{path.resolve()}-lock")
    with closing(sqlite3.connect(lock, timeout=0, check_same_thread=False)) as connection:
        try:
            connection.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            raise MapError(f"{path} is being written by another run") from error
        try:
            yield
        finally:
            with suppress(OSError):
                lock.unlink()
