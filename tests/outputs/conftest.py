import os
import shutil

import pytest

from tests.outputs.browser import chromium
from tests.outputs.maps import make_map
from tests.outputs.runs import exact_run, record


@pytest.fixture(scope="session")
def run():
    return exact_run()


@pytest.fixture(scope="session")
def out(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("out")
    record(run, folder, truth=run.truth)
    return folder


@pytest.fixture(scope="session")
def map_files(tmp_path_factory):
    """Real maps: anna and ben walk overlapping parts of one room, and carl is in another."""
    folder = tmp_path_factory.mktemp("maps")
    walks = {"anna": (0, 0.0), "ben": (0, 0.1), "../carl": (4, 0.0)}
    return {
        robot: make_map(folder / f"{number}.scalix", robot, *walk)
        for number, (robot, walk) in enumerate(walks.items())
    }


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    names = "chromium", "chromium-browser", "google-chrome"
    if (executable := next(filter(None, map(shutil.which, names)), None)) is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    with chromium(executable, tmp_path_factory.mktemp("profile")) as page:
        yield page
