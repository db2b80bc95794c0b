"""Finding a real place again. `python -m benchmarks.visits` does the same at length."""

import numpy as np
import pytest

from benchmarks.served.sequences import video
from benchmarks.visits.cameras import CHANGES
from benchmarks.visits.runs import Visitor, joint_error, path_of
from scalix_core.camera import Camera
from scalix_depth.engine import load_engine
from tests.accuracy.runs import poses_of

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", CHANGES)
def test_another_camera_localises_in_the_kitchen(runs, name):
    kitchen, out, change = runs.sequence("kitchen"), runs.out("kitchen"), CHANGES[name]
    footage = [(change.image(image), time) for image, time in list(video(kitchen.folder, 80))[20:]]
    camera = change.camera(Camera.load(kitchen.camera))
    found = path_of(Visitor(load_engine()).localises(out / "map.scalix", camera, footage))
    assert len(found) >= 0.9 * len(footage)
    mapped = poses_of(out).world_T_camera[80 - len(found) : 80]
    assert np.linalg.norm(mapped[:, :3, 3] - found.world_T_camera[:, :3, 3], axis=1).mean() < 0.1


def test_a_robot_finds_itself_at_home_within_ten_frames_wherever_it_starts(runs):
    home, known, robot = runs.sequence("home_b"), runs.out("home_a") / "map.scalix", Visitor(load_engine())
    camera, footage = Camera.load(home.camera), list(video(home.folder))
    tries = [robot.localises(known, camera, footage[k : k + 10]) for k in range(0, len(footage), 30)]
    found = path_of([results[0] for results in tries if results])
    assert len(tries) == 23 and len(found) >= 20
    assert joint_error([home.truth()], [found]) < 0.15
