import pytest

from tests.accuracy.runs import Runs


@pytest.fixture(scope="session")
def runs(data, tmp_path_factory, worker_id):
    own = tmp_path_factory.getbasetemp()
    return Runs(data, (own if worker_id == "master" else own.parent) / "accuracy")
