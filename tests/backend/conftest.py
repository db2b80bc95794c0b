import shutil

import pytest

from benchmarks.simulation import circle
from tests.backend.sites import open_site, start


@pytest.fixture(autouse=True)
def no_numerical_fault(request, caplog):
    """The backend recovers from these with a warning, which would hide a bug from every other check."""
    yield
    if "expect_faults" not in request.fixturenames:
        assert not [record.getMessage() for record in caplog.get_records("call")]


@pytest.fixture
def expect_faults():
    pass


@pytest.fixture
def site():
    with open_site() as backend:
        yield backend


@pytest.fixture(scope="session")
def room(tmp_path_factory):
    """A little over one lap of a room, with frames between the keyframes: the file and the run."""
    path = tmp_path_factory.mktemp("room") / "room.scalix"
    with open_site(path) as backend:
        run = start(backend, "surveyor", seed=100).go(circle(1.15, per_lap=96), stride=2).finish()
    return path, run


@pytest.fixture
def room_file(room, tmp_path):
    """A copy to change, alone in its folder."""
    return shutil.copy(room[0], tmp_path / "room.scalix")
