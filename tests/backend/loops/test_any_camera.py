"""The real tracker in rendered rooms, with the rendered depth."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.visits import rooms, strangers
from benchmarks.visits.runs import Visitor, joint_error, merged_error, path_of
from scalix import scenes
from scalix_backend.offline.maps import export_maps
from scalix_core.camera import Camera
from tests.backend.rendered import RenderedDepth

CAMERA = Camera.from_focal(480, 360, 375.0)
OTHERS = {
    "half the resolution": CAMERA.resized(240, 180),
    "half the view": Camera.from_focal(480, 360, 750.0),
}
DEPTH = RenderedDepth()
ROBOT = Visitor(DEPTH)


def filmed(scene, poses, camera):
    for index, pose in enumerate(poses):
        image, DEPTH[index / rooms.FPS] = scenes.render(scene, camera, pose)
        yield image, index / rooms.FPS


def walked(walk, camera=CAMERA):
    return camera, filmed(walk.scene, walk.world_T_camera[::2], camera)


def truth(walk):
    whole = walk.truth
    return replace(whole, timestamps=whole.timestamps[::2] / 2, world_T_camera=whole.world_T_camera[::2])


@pytest.fixture(scope="module")
def walks():
    return rooms.walks(13, (45, 60))


@pytest.fixture(scope="module")
def known(walks, tmp_path_factory):
    file = tmp_path_factory.mktemp("known") / "site.scalix"
    ROBOT.maps(file, "first", *walked(walks[0]))
    return file


@pytest.mark.parametrize("name", OTHERS)
def test_another_camera_localises_on_every_frame_and_its_map_merges(walks, known, tmp_path, name):
    found, mapped = ROBOT.localises(known, *walked(walks[0], OTHERS[name])), export_maps(known)[0]
    assert len(found) == len(truth(walks[0]))
    assert joint_error([truth(walks[0])] * 2, [mapped.trajectories["first"], path_of(found)]) < 0.03
    ROBOT.maps(tmp_path / "own.scalix", "second", *walked(walks[0], OTHERS[name]))
    assert strangers.merges(known, tmp_path / "own.scalix")


@pytest.mark.parametrize("which", [1, 2], ids=["45°", "60°"])
def test_a_visit_from_another_direction_merges(walks, known, tmp_path, which):
    file = shutil.copy(known, tmp_path / "site.scalix")
    ROBOT.maps(file, "second", *walked(walks[which]))
    assert merged_error(file, {"first": truth(walks[0]), "second": truth(walks[which])}) < 0.05


def test_another_room_is_not_taken_for_it(known, tmp_path):
    ROBOT.maps(tmp_path / "other.scalix", "second", *walked(rooms.walks(8, ())[0]))
    assert strangers.mistaken(known, tmp_path / "other.scalix")[0] == 0


def test_one_mural_on_two_walls_is_two_places_however_long_it_is_looked_at(tmp_path):
    scene, file = scenes.look_alike(1), tmp_path / "site.scalix"

    def facing(side, frames):
        stands = np.column_stack([np.linspace(0, 0.2, frames), np.full((frames, 2), (-0.4 * side, 1.4))])
        return CAMERA, filmed(scene, [scenes.pose_at(stand, side * np.pi / 2) for stand in stands], CAMERA)

    ROBOT.maps(file, "first", *facing(1, 3))
    assert ROBOT.localises(file, *facing(1, 1)) and not ROBOT.localises(file, *facing(-1, 14))
