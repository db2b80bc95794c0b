import pytest

from tests.tracker.rig import Rig


@pytest.fixture
def start(caplog):
    """Makes rigs, and fails if a backend had to recover from a keyframe that it was sent."""
    made = []

    def make(*arguments, **options):
        made.append(Rig(*arguments, **options))
        return made[-1]

    yield make
    for rig in made:
        rig.site.close()
    assert not [record.getMessage() for record in caplog.get_records("call")]


@pytest.fixture
def rig(start):
    return start()
