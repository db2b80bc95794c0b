"""ROS 2's SQLite storage."""

import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing, suppress
from pathlib import Path

from scalix.readers.bags.storage import Broken, Message, Storage, Topic

MAGIC = b"SQLite format 3\x00"
MALFORMED = (sqlite3.Error, UnicodeDecodeError)  # SQLite's message may quote the damage


def topics(path: Path) -> list[Topic]:
    found, counts = [], None
    with suppress(*MALFORMED), closing(_connected(path)) as database:
        found = database.execute("SELECT id, name, type, serialization_format FROM topics").fetchall()
        counts = dict(database.execute("SELECT topic_id, count(*) FROM messages GROUP BY topic_id"))
    return [
        Topic(name, kind.replace("/msg/", "/"), encoding, None if counts is None else counts.get(key, 0))
        for key, name, kind, encoding in found
        if isinstance(name, str) and isinstance(kind, str)  # in a damaged file, a column may hold any type
    ]


def messages(path: Path, wanted: Collection[str]) -> Iterator[Message | None]:
    try:
        with closing(_connected(path)) as database:
            names = {
                key: name for key, name in database.execute("SELECT id, name FROM topics") if name in wanted
            }
            marks = ", ".join("?" * len(names))
            # One row a query: a cursor reads ahead, and would lose the last whole row before a cut.
            query = (
                f"SELECT id, topic_id, timestamp, data FROM messages WHERE id > ? AND topic_id IN ({marks})"
            )
            last = -1
            while row := database.execute(f"{query} ORDER BY id LIMIT 1", [last, *names]).fetchone():
                if not (isinstance(row[0], int) and row[0] > last):  # a damaged index can lead in a circle
                    raise Broken
                last, key, logged, data = row
                whole = key in names and isinstance(logged, int) and isinstance(data, bytes)
                yield Message(names[key], logged, data) if whole else None
    except MALFORMED:
        raise Broken from None


def _connected(path: Path) -> sqlite3.Connection:
    # Immutable needs no lock files beside the bag, but would miss what a killed recorder left in its log.
    logged = path.with_name(f"{path.name}-wal").exists()
    uri = f"{path.resolve().as_uri()}?{'mode=ro' if logged else 'immutable=1'}"
    database = sqlite3.connect(uri, uri=True, check_same_thread=False)
    # Lets a file that is shorter than its header says be read.
    database.execute("PRAGMA writable_schema = ON")
    return database


STORAGE = Storage(MAGIC, topics, messages)
