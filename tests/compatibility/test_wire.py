"""Clients and servers of different versions work together, on a site that the release stored."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.compatibility import stored, walk
from tests.compatibility.history import ROOT, environment
from tests.serving.processes import Service

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("released", ["client", "server"])
def test_a_robot_joins_a_site(release, released_tree, released, tmp_path):
    client, server = (released_tree, ROOT) if released == "client" else (ROOT, released_tree)
    (tmp_path / "data").mkdir()
    shutil.copy(release.folder / "site.scalix", tmp_path / "data" / "room.scalix")
    with Service("all", "--data", tmp_path / "data", env=environment(server)) as service:
        command = [sys.executable, "-m", "tests.compatibility.robot", service.ready().address, tmp_path]
        seen = json.loads(subprocess.check_output(command, cwd=tmp_path, env=environment(client)))
        assert service.terminate() == 0

    assert Path(seen["client"]).is_relative_to(client / "api")
    assert seen["refused"] and seen["last"] == ["tracking", 0, 6]
    assert seen["maps"] == [["ada", "bob", "eve"]] and seen["watched"] in seen["maps"][0]
    downloaded = stored.map_contents(tmp_path / "downloaded.scalix", tmp_path / "export")
    assert downloaded["frames"] == {"ada": 150, "bob": 30, "eve": 24}
    assert (
        walk.error(np.loadtxt(tmp_path / "export" / "ada.txt"), np.array(seen["path"])) < walk.LARGEST_ERROR
    )
