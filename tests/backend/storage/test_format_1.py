"""Every later version must pass these with the same file."""

import shutil
import sqlite3
import struct
import zlib
from contextlib import closing
from pathlib import Path

import pytest

from scalix.evaluation import score
from scalix_backend.offline.maps import export_maps, read_site
from tests.backend import rendered
from tests.backend.sites import contents, joint_score

FIXTURE = Path(__file__).parent / "fixtures" / "format1.scalix"


@pytest.fixture
def path(tmp_path):
    return shutil.copy(FIXTURE, tmp_path / "site.scalix")


def with_ada(path, trajectory, frames):
    """The error of a new run in the first room, under one alignment with the stored run."""
    truths = [rendered.truth(*rendered.FIXTURE_RUNS["ada"]), rendered.truth(1, frames)]
    return joint_score(truths, [export_maps(path)[0].trajectories["ada"], trajectory])


def test_it_opens_whole(path):
    found = [(m.map_id, m.keyframes, m.robots, m.loops) for m in read_site(path).maps]
    assert found == [(0, 10, ("ada", "bob"), 1), (10, 2, ("cy",), 0)]
    exports = export_maps(path)
    for robot, leg in rendered.FIXTURE_RUNS.items():
        result = score(rendered.truth(*leg), exports[robot == "cy"].trajectories[robot])
        assert result.tracked == 1 and result.se3 < 0.02
    assert [len(export.cloud.points) > 100 for export in exports] == [True, True]


def test_a_camera_localises_in_it(path):
    frames = range(20, 32)
    trajectory = rendered.track(path, "visitor", 1, frames, localize=True)
    assert trajectory.map_id == 0 and len(trajectory) == len(frames)
    assert with_ada(path, trajectory, frames).se3 < 0.03
    assert contents(path.parent) == {"site.scalix": FIXTURE.read_bytes()}


def test_it_can_be_extended(path):
    frames = range(66, 110)
    trajectory = rendered.track(path, "dee", 1, frames)
    first = read_site(path).maps[0]
    assert first.robots == ("ada", "bob", "dee") and first.keyframes > 11
    assert with_ada(path, trajectory, frames).se3 < 0.05


def test_another_program_can_check_it_as_the_schema_says(path):
    def encoded(cell):
        if isinstance(cell, int | float):
            return struct.pack("<d", cell)
        return cell.encode() if isinstance(cell, str) else cell or b""

    with closing(sqlite3.connect(path)) as file:
        assert file.execute("PRAGMA user_version").fetchone() == (1,)
        for table in ("sessions", "nodes", "features", "edges", "claims", "keyframes"):
            rows = file.execute(f"SELECT * FROM {table}").fetchall()
            assert rows and all(zlib.crc32(b"".join(map(encoded, row[:-1]))) == row[-1] for row in rows)
