import pytest

from benchmarks import surfaces
from scalix import scenes

pytestmark = pytest.mark.slow


def test_the_kitchens_dense_cloud_lies_on_the_kinects_surface_and_covers_it(runs):
    right, covered = surfaces.score_cloud(runs.sequence("kitchen").folder, runs.out("kitchen"))
    assert right >= 0.75
    assert covered >= 0.8


def test_a_tracked_rooms_map_file_gives_its_walls_and_free_space(tmp_path):
    room = scenes.build("room", 0)
    _, wall, inside = surfaces.score_room(room, scenes.circuit(room, surfaces.FRAMES), tmp_path)[0]
    assert wall >= 0.9
    assert inside < 0.02
