"""The map file on disk: telling it from other files, making it whole, and keeping other writers out."""

import errno
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from scalix_api.errors import MapError

APPLICATION_ID = 0x53434C58  # "SCLX"
# Each script makes its format from the one before.
SCHEMAS = (Path(__file__).with_name("schema.sql"), Path(__file__).with_name("schema_2.sql"))
FORMAT = len(SCHEMAS)
CACHE_KIB = 512
PATIENCE = 2.0  # seconds to wait for another process to finish reading
LAYOUT = """SELECT m.type, m.name, c.name, c.type, c.pk FROM sqlite_master m
    LEFT JOIN pragma_table_xinfo(m.name) c ORDER BY m.name, c.cid"""


def connect(path: Path, options: str) -> sqlite3.Connection:
    uri = f"{path.resolve().as_uri()}?{options}"
    connection = sqlite3.connect(uri, timeout=PATIENCE, uri=True, check_same_thread=False)
    try:
        connection.executescript(f"PRAGMA trusted_schema = OFF; PRAGMA cache_size = -{CACHE_KIB}")
    except sqlite3.Error:
        connection.close()
        raise
    return connection


def connect_to_read(path: Path) -> sqlite3.Connection:
    """Sees one state of the file, however another process goes on writing it."""
    _recognise(path)
    try:
        connection = connect(path, "mode=ro")
    except sqlite3.OperationalError:  # a killed run's file, copied without its log to a read-only folder
        if Path(f"{path.resolve()}-wal").exists() or _writable(path.resolve().parent):
            raise
        connection = connect(path, "immutable=1")
    try:
        connection.execute("BEGIN")
        version = _check_header(connection, path)
        with closing(sqlite3.connect(":memory:")) as model:
            model.executescript("".join(schema.read_text() for schema in SCHEMAS[:version]))
            if connection.execute(LAYOUT).fetchall() != model.execute(LAYOUT).fetchall():
                raise ValueError(f"its tables are not those of format {version}")
        if connection.execute("PRAGMA integrity_check(1)").fetchone() != ("ok",):
            raise ValueError("its pages do not fit together")
    except BaseException:
        connection.close()
        raise
    return connection


def create(path: Path) -> None:
    with replacing(path) as partial, closing(sqlite3.connect(partial)) as connection:
        connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        migrate(connection)


def migrate(connection: sqlite3.Connection) -> None:
    """To the present format in one transaction, so that a kill leaves the old format or the new."""
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    if scripts := "".join(schema.read_text() for schema in SCHEMAS[version:]):
        connection.executescript(f"BEGIN; {scripts} PRAGMA user_version = {FORMAT}; COMMIT")


def tables(connection: sqlite3.Connection) -> set[str]:
    return {name for (name,) in connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}


def start_log(connection: sqlite3.Connection) -> None:
    """Changing the mode writes one page. A journal for that, left by a kill, would keep readers out."""
    if connection.execute("PRAGMA journal_mode").fetchone() != ("wal",):
        connection.executescript("PRAGMA journal_mode = MEMORY; PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = NORMAL")


def fold_log(connection: sqlite3.Connection) -> None:
    """Leave one self-contained file. If a reader or a full disk prevents it, the log stays valid."""
    with suppress(sqlite3.Error):
        connection.executescript(
            "PRAGMA busy_timeout = 0; PRAGMA wal_checkpoint; PRAGMA journal_mode = MEMORY"
        )


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """The file appears whole or not at all."""
    path = path.resolve()
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=f".{path.name}.") as folder:
        yield Path(folder, path.name)
        put_in_place(Path(folder, path.name), path)


def put_in_place(whole: Path, path: Path) -> None:
    """`whole` is closed, and has no log."""
    _remove_logs(path)
    try:
        whole.replace(path.resolve())
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        with replacing(path) as partial:  # the path is a link to another disk
            shutil.copyfile(whole, partial)


def remove(path: Path) -> None:
    _remove_logs(path)
    path.unlink(missing_ok=True)


def _remove_logs(path: Path) -> None:
    """Another file's log would corrupt the one that takes its name."""
    for stale in ("-wal", "-shm", "-journal"):
        Path(f"{path.resolve()}{stale}").unlink(missing_ok=True)


@contextmanager
def sole_writer(path: Path, whatever_it_holds: bool = False) -> Iterator[None]:
    """Holds a lock that ends with the process. It is a file of its own so that readers are not kept out."""
    if path.exists() and not whatever_it_holds:
        _recognise(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    if not _writable(path.resolve().parent) or (path.exists() and not _writable(path)):
        raise MapError(f"cannot write {path}: it or its folder is read-only")
    lock, busy = Path(f"{path.resolve()}-lock"), MapError(f"{path} is being written by another run")
    lock.touch()
    inode = lock.stat().st_ino
    with closing(sqlite3.connect(lock, timeout=0, check_same_thread=False)) as connection:
        try:
            connection.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            raise busy from error
        if not lock.exists() or lock.stat().st_ino != inode:  # its last holder removed it meanwhile
            raise busy
        try:
            yield
        finally:
            with suppress(OSError):
                lock.unlink()


def _writable(path: Path) -> bool:
    return os.access(path, os.W_OK, effective_ids=os.access in os.supports_effective_ids)


def _recognise(path: Path) -> None:
    """Opens it as immutable, so that SQLite leaves no log beside a file that is not ours."""
    if not path.is_file():
        raise MapError(f"{path} is not a file" if path.exists() else f"{path} does not exist")
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)) as connection:
        connection.execute("PRAGMA writable_schema = ON")  # accepts a file killed in mid-checkpoint
        _check_header(connection, path)


def _check_header(connection: sqlite3.Connection, path: Path) -> int:
    """Returns the file's format."""
    try:
        (owner,), (version,) = (
            connection.execute(f"PRAGMA {name}").fetchone() for name in ("application_id", "user_version")
        )
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_NOTADB:
            raise
        owner = version = 0
    if owner != APPLICATION_ID or version < 1:
        raise MapError(f"{path} is not a Scalix map")
    if version > FORMAT:
        raise MapError(
            f"{path} has map format {version}, and this Scalix reads up to {FORMAT}: upgrade Scalix"
        )
    return version
