import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from scalix_backend.offline.maps import export_maps, read_site
from tests.backend.sites import contents, open_site

FIXTURE = Path(__file__).parent / "fixtures" / "format1.scalix"
# The migration as a writer makes it, but killed as it is about to run a statement.
KILLED = """
import os, signal, sqlite3, sys
from scalix_backend.storage import map_file
connection, left = sqlite3.connect(sys.argv[1]), iter(range(int(sys.argv[2])))
map_file.start_log(connection)
connection.set_trace_callback(lambda _: next(left, None) is None and os.kill(os.getpid(), signal.SIGKILL))
map_file.migrate(connection)
os.kill(os.getpid(), signal.SIGKILL)
"""


@pytest.fixture
def path(tmp_path):
    return shutil.copy(FIXTURE, tmp_path / "site.scalix")


def format_and_old_rows(path):
    with closing(sqlite3.connect(f"file:{path}?mode=ro", uri=True)) as file:
        tables = ("sessions", "nodes", "features", "edges", "claims", "keyframes")
        rows = [file.execute(f"SELECT * FROM {table}").fetchall() for table in tables]
        return file.execute("PRAGMA user_version").fetchone()[0], rows


def test_a_file_that_is_only_read_stays_untouched(path):
    assert np.linalg.norm(export_maps(path)[0].trajectories["ada"].up.vector) == pytest.approx(1)
    assert contents(path.parent) == {"site.scalix": FIXTURE.read_bytes()}


def test_opening_it_to_write_migrates_it_and_keeps_every_row(path):
    (_, rows), described = format_and_old_rows(path), read_site(path).maps
    open_site(path).close()
    assert format_and_old_rows(path) == (2, rows) and read_site(path).maps == described


def test_a_kill_at_any_step_of_the_migration_loses_nothing(tmp_path):
    formats, rows = [], format_and_old_rows(FIXTURE)[1]
    for statements in (1, 3, 6, 8, 100):
        path = shutil.copy(FIXTURE, tmp_path / f"{statements}.scalix")
        assert (
            subprocess.run([sys.executable, "-c", KILLED, path, str(statements)]).returncode
            == -signal.SIGKILL
        )
        assert len(read_site(path).maps) == 2
        formats.append(format_and_old_rows(path)[0])
        open_site(path).close()
        assert format_and_old_rows(path) == (2, rows)
    assert formats == [1, 1, 1, 1, 2]
