import secrets

import pytest
from threadpoolctl import threadpool_limits

from tests.serving import room_depth
from tests.serving.processes import Service, three_services


@pytest.fixture(autouse=True)
def no_settings_from_the_environment(monkeypatch):
    for name in ("SCALIX_TOKEN", "SCALIX_TLS_CA"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(autouse=True)
def one_thread_as_in_a_service():
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def depth():
    with Service("depth", command=room_depth.COMMAND, env=room_depth.ENV) as service:
        yield service


@pytest.fixture(scope="session")
def stack(tmp_path_factory, depth):
    """Three processes, with the room's true depth. Tests that share them keep to sites of their own."""
    with three_services(tmp_path_factory.mktemp("data"), depth) as services:
        yield services


@pytest.fixture(scope="session")
def whole(tmp_path_factory):
    """`scalix serve all`, with the built-in network."""
    with Service("all", "--data", tmp_path_factory.mktemp("data")) as service:
        yield service.ready()


@pytest.fixture
def site():
    return f"site-{secrets.token_hex(4)}"
