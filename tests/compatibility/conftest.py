import os

import pytest

from tests.compatibility.history import RELEASES, MissingHistory


@pytest.fixture(scope="session", params=RELEASES, ids=str)
def release(request):
    return request.param


@pytest.fixture(scope="session")
def released_tree(release):
    """The release's own code. Its tests skip without the history, except in CI."""
    try:
        return release.tree
    except MissingHistory as missing:
        message = str(missing)
    (pytest.fail if os.environ.get("CI") else pytest.skip)(message)
