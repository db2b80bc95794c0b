import pytest

from tests.outputs.runs import exact_run, record


@pytest.fixture(scope="session")
def run():
    return exact_run()


@pytest.fixture(scope="session")
def out(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("out")
    record(run, folder, truth=run.truth)
    return folder
