import os
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pytest

from benchmarks.simulation import line
from scalix_api.errors import MapError
from scalix_backend.offline.maps import export_maps, read_site
from scalix_backend.storage import map_file
from tests.backend.sites import contents, open_site, start

NOBODY = 65534


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    path = tmp_path_factory.mktemp("small") / "site.scalix"
    with open_site(path) as site:
        start(site, keypoints=100).go(line(0, 2, step=0.2), stride=2).jump(line(1, 1.4)).finish()
    return path.read_bytes()


@pytest.fixture
def path(small, tmp_path):
    (tmp_path / "site.scalix").write_bytes(small)
    return tmp_path / "site.scalix"


def change(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


def assert_refused(path, message):
    before = contents(path.parent)
    for use in (read_site, export_maps, open_site):
        with pytest.raises(MapError, match=message) as caught:
            use(path)
        assert str(path) in str(caught.value) and str(caught.value).isprintable()
    assert contents(path.parent) == before


def every_row(path):
    with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as connection:
        tables = ("sessions", "nodes", "features", "edges", "claims", "keyframes")
        return [connection.execute(f"SELECT * FROM {table}").fetchall() for table in tables]


@pytest.mark.parametrize("content", [b"", b"ply\n", bytes(range(256)) * 40], ids=["empty", "text", "binary"])
def test_a_file_of_another_kind_is_refused(path, content):
    path.write_bytes(content)
    assert_refused(path, "not a Scalix map")


def test_another_programs_database_is_refused(tmp_path):
    change(tmp_path / "bag.db3", "PRAGMA journal_mode = WAL; CREATE TABLE nodes (id)")
    assert_refused(tmp_path / "bag.db3", "not a Scalix map")


def test_a_newer_format_is_refused(path):
    change(path, f"PRAGMA user_version = {map_file.FORMAT + 1}; DROP TABLE edges")
    assert_refused(path, "upgrade Scalix")


def test_a_missing_file_or_a_folder_is_refused(tmp_path):
    with pytest.raises(MapError, match="does not exist"):
        read_site(tmp_path / "none.scalix")
    with pytest.raises(MapError, match="is not a file"):
        open_site(tmp_path)
    assert not contents(tmp_path)


@pytest.mark.parametrize("keep", [100, 4096, 50_000, -4096, -1000])
def test_a_truncated_file_is_refused(path, keep):
    path.write_bytes(path.read_bytes()[:keep])
    assert_refused(path, "damaged")


@pytest.mark.parametrize(
    "script",
    [
        "DELETE FROM nodes WHERE id = 2",
        "DELETE FROM nodes WHERE id = (SELECT max(id) FROM nodes)",
        "DELETE FROM features WHERE node = 1",
        "DELETE FROM keyframes WHERE position = 1",
        "DELETE FROM sessions",
        "DELETE FROM claims",
        "UPDATE nodes SET scale = 2 * scale",
        "UPDATE keyframes SET own_node = 99",
        "DROP TABLE edges",
        "CREATE TRIGGER extra AFTER INSERT ON nodes BEGIN DELETE FROM edges; END",
    ],
)
def test_an_edited_file_is_refused(path, script):
    change(path, script)
    assert_refused(path, "damaged")


def test_a_flipped_bit_is_noticed_unless_it_changes_no_row(path, small):
    random, original, refused = np.random.default_rng(0), every_row(path), 0
    page_starts = 4096 * random.integers(len(small) // 4096, size=60) + random.integers(16, size=60)
    for at in (*random.integers(len(small), size=120), *page_starts, *random.integers(100, size=30)):
        damaged = bytearray(small)
        damaged[at] ^= 1 << random.integers(8)
        path.write_bytes(damaged)
        try:
            read_site(path)
        except MapError as error:
            refused += 1
            assert str(error).isprintable() and path.read_bytes() == damaged
        else:
            assert every_row(path) == original, f"byte {at}"
    assert refused > 100


def test_a_file_has_one_writer_and_any_number_of_readers(path):
    (alias := path.with_name("alias.scalix")).symlink_to(path)
    with open_site(path) as site:
        start(site, "second", seed=1).go(line(30, 31))
        for name in (path, alias):
            with pytest.raises(MapError, match="being written by another run"):
                open_site(name)
        with pytest.raises(MapError, match="being written by another run"):
            site.save_copy(path)
        assert [robot.name for robot in read_site(path).robots] == ["robot", "second"]
        # Those attempts in this process have not let go of the lock.
        script = (
            "import sys, pathlib, scalix_backend.storage.database as d; d.Database(pathlib.Path(sys.argv[1]))"
        )
        other = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True)
        assert "being written by another run" in other.stderr
    assert sorted(contents(path.parent)) == ["alias.scalix", "site.scalix"]


def test_a_reader_keeps_its_view_and_outlasts_the_writer(path):
    site = open_site(path)
    with open_site(path, read_only=True) as reader:
        with site:
            start(site, "second", seed=1).go(line(30, 31)).finish()
        assert start(reader, localize=True).go(line(30, 30)).updates[0].map_id is None
    assert len(read_site(path).maps) == 2


def test_a_writer_is_told_of_a_localising_run(path, small, monkeypatch):
    monkeypatch.setattr(map_file, "PATIENCE", 0.01)
    with open_site(path, read_only=True), pytest.raises(MapError, match="another run is using it"):
        open_site(path)
    assert contents(path.parent) == {"site.scalix": small}


@contextmanager
def without_privileges():
    """Permissions do not bind root."""
    root = os.geteuid() == 0
    os.seteuid(NOBODY if root else os.geteuid())
    try:
        yield
    finally:
        os.seteuid(0 if root else os.geteuid())


@pytest.mark.parametrize("state", ["closed", "killed", "killed and copied without its log"])
def test_a_read_only_file_can_be_read_and_not_continued(path, state):
    with tempfile.TemporaryDirectory() as name, open_site(path, read_only=state == "closed") as site:
        folder = Path(name)
        if state == "killed":
            start(site, "second", seed=1).go(line(30, 31))
        for suffix in ("", "-wal", "-shm") if state == "killed" else ("",):
            subprocess.run(["cp", f"{path}{suffix}", folder], check=True)  # reading here would drop its locks
            (folder / f"site.scalix{suffix}").chmod(0o444)
        folder.chmod(0o555)
        before = contents(folder)
        with without_privileges():
            assert len(read_site(folder / "site.scalix").maps) == 1 + (state == "killed")
            for target in ("site.scalix", "new.scalix"):
                with pytest.raises(MapError, match="read-only"):
                    open_site(folder / target)
        assert contents(folder) == before


def test_any_file_name_works(tmp_path):
    path = tmp_path / "new földer" / "50% a?b#c.scalix"
    with open_site(path) as site:
        start(site).go(line(0, 1)).finish()
    assert read_site(path).maps[0].keyframes == 3
