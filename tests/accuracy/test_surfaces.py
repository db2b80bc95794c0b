import pytest

from benchmarks import surfaces
from scalix import scenes

pytestmark = pytest.mark.slow


def test_the_kitchens_dense_cloud_lies_on_the_kinects_surface_and_covers_it(runs):
    as_it_is, true_to_scale = surfaces.score_cloud(runs.sequence("kitchen").folder, runs.out("kitchen"))
    _, right, covered = true_to_scale
    assert right >= 0.8 and covered >= 0.87
    _, right, covered = as_it_is  # these follow the run's size, which differs by 2% from one CPU to another
    assert right >= 0.75 and covered >= 0.78


def test_a_tracked_rooms_map_file_gives_its_walls_and_free_space(tmp_path):
    room = scenes.build("room", 0)
    _, wall, inside = surfaces.score_room(room, scenes.circuit(room, surfaces.FRAMES), tmp_path)[0]
    assert wall >= 0.9
    assert inside < 0.02
