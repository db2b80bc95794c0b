import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from scalix.evaluation import score
from scalix_backend.offline.maps import export_maps
from scalix_core.results import Trajectory
from tests.backend.sites import contents
from tests.backend.writer import PATH

TRUTH = Trajectory(0.1 * np.arange(len(PATH)), PATH, 0, 0.0)


@pytest.fixture(scope="module")
def write():
    command = [sys.executable, "-m", "tests.backend.writer"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=Path(__file__).parents[3], **pipes) as writer:

        def ask(path, **request):
            print(json.dumps({"path": str(path), **request}), file=writer.stdin, flush=True)
            return json.loads(writer.stdout.readline())

        yield ask


def stored(path):
    return sum(len(found.trajectories["robot"]) for found in export_maps(path)) if path.exists() else 0


def acknowledged(said):
    return max((word + 1 for word in said if isinstance(word, int)), default=0)


def test_kills_at_random_moments_lose_and_double_nothing(write, tmp_path):
    path, random, sent = tmp_path / "site.scalix", np.random.default_rng(0), 0
    for _ in range(20):
        moment = int(random.integers(5)), random.uniform(0, 0.03)
        said = write(path, first=sent, last=60, kill_after=moment)
        assert not any(str(word).startswith(("bug", "cannot")) for word in said)
        sent = max(sent, acknowledged(said))
        assert sent <= stored(path) <= sent + 1
    assert write(path, first=sent, last=60)[-1] == "finished 60"
    [found] = export_maps(path)
    assert score(TRUTH, found.trajectories["robot"]).sim3 < 0.1


@pytest.mark.slow
def test_kills_while_opening_and_closing_leave_the_file_whole(write, tmp_path):
    path, random = tmp_path / "site.scalix", np.random.default_rng(0)
    write(path, last=2)
    for _ in range(40):
        said = write(path, last=0, reopen=10**6, kill_after=(1, random.uniform(0, 0.02)))
        assert set(said) == {"finished 2"} and stored(path) == 2


@pytest.mark.parametrize("kilobytes", [150, 1000])
def test_a_full_disk_keeps_all_that_was_acknowledged_and_the_run_can_finish(write, tmp_path, kilobytes):
    path = tmp_path / "site.scalix"
    *indices, finished, error = write(path, largest_file=1000 * kilobytes)
    assert error.startswith(f"cannot write {path}") and "\n" not in error
    assert stored(path) == len(indices) > 0
    assert finished == f"finished {len(indices) + 1}"
    assert write(path, first=len(indices), last=len(indices) + 3)[-1] == f"finished {len(indices) + 3}"
    assert list(contents(tmp_path)) == ["site.scalix"]


def test_a_disk_too_full_to_start_leaves_nothing_behind(write, tmp_path):
    [error] = write(tmp_path / "site.scalix", largest_file=5000)
    assert error.startswith("cannot open") and not contents(tmp_path)
