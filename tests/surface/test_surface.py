from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest
import yaml

from scalix import scenes
from scalix.report.floor_plan import floor_plan
from scalix.surface.bending import bent
from scalix.surface.fusion import fused
from scalix.surface.grid import FREE, OCCUPIED, UNKNOWN, occupancy_grid
from scalix.surface.mesh import meshed
from scalix.surface.sources import surfaces_of_map, surfaces_of_run
from scalix.writers.dense import cloud_of
from scalix.writers.occupancy import write_occupancy
from scalix.writers.spool import Spool
from scalix_backend.offline.maps import export_maps
from scalix_core import geometry
from scalix_core.camera import Camera
from scalix_core.relief import Relief
from scalix_core.results import Cloud
from tests.outputs.runs import exact_run
from tests.surface import rooms

CAMERA = Camera.from_focal(52, 39, 40.0)
LEVEL = np.eye(4)


@pytest.fixture(scope="module")
def room():
    return scenes.build("room", 4)


def warped(view, seed):
    """As a network errs: by a tenth, smoothly."""
    x, y = np.moveaxis(view.rays, -1, 0)
    a, b, c = np.random.default_rng(seed).choice([-0.1, 0.1], 3)
    return replace(view, depth=(view.depth * np.exp(a + b * np.sin(3 * x) + c * y)).astype(np.float32))


def landmarks_of(view, seed=0):
    return np.random.default_rng(seed).choice(view.points, 400, replace=False)  # as many as a keyframe places


def surfaces(room, poses, kind="bent"):
    true = [rooms.true_view(room, CAMERA, pose) for pose in poses]
    if kind == "meshed":
        return fused([meshed(view.world_T_camera, landmarks_of(view, n)) for n, view in enumerate(true)])
    return fused([bent(warped(view, n), landmarks_of(view, n)) for n, view in enumerate(true)])


def state_at(grid, points):
    return grid.cells[*grid.cell_of(np.array(points)).T[::-1]]


def test_bending_undoes_a_smooth_error_although_some_landmarks_are_wrong(room):
    true = rooms.true_view(room, CAMERA, scenes.circuit(room, 2)[0])
    landmarks, camera = landmarks_of(true), true.world_T_camera[:3, 3]
    landmarks[::10] = camera + 1.6 * (landmarks[::10] - camera)
    error = np.abs(bent(warped(true, 0), landmarks).depth / true.depth - 1)
    assert np.quantile(error, 0.9) < 0.02


@pytest.mark.parametrize("factor", [0.7, 1.3], ids=["in the air", "behind the wall"])
def test_fusion_drops_what_only_one_view_shows(room, factor):
    views = [rooms.true_view(room, CAMERA, pose) for pose in scenes.circuit(room, 5, laps=0.02)]
    views[2].depth[15:25, 20:30] *= factor
    kept = fused(views)[2].depth > 0
    assert not kept[15:25, 20:30].any()
    assert kept.mean() > 0.8


@pytest.mark.parametrize("kind", ["bent", "meshed"])
@pytest.mark.parametrize("carrier", ["hand", "robot"])
def test_the_grid_has_the_walls_and_frees_only_what_is_empty(room, kind, carrier):
    poses = scenes.circuit(room, 30) if carrier == "hand" else scenes.drive(room, 30, height=0.3)
    grid = occupancy_grid(surfaces(room, poses, kind), [poses[:, :3, 3]], np.eye(3))
    assert rooms.wall_found(room, CAMERA, poses, grid, LEVEL) > 0.9
    assert rooms.free_inside(room, grid, LEVEL) < 0.02
    assert (grid.cells == FREE).sum() * grid.resolution**2 > 20  # m²
    assert (state_at(grid, poses[:, :3, 3]) == FREE).all()


def test_what_lies_behind_the_camera_or_under_its_gaze_stays_unknown(room):
    poses = scenes.pose_at([[-2, -1.8, 1.5], [-1.8, -1.8, 1.5], [-1.6, -1.8, 1.5]], np.zeros(3))
    grid = occupancy_grid(surfaces(room, poses), [poses[:, :3, 3]], np.eye(3))
    assert state_at(grid, [[-2, 0], [-1, -1.8], [1.6, -1.5]]).tolist() == [UNKNOWN, UNKNOWN, FREE]


def test_a_floor_that_slopes_in_the_level_frame_is_still_free(room):
    poses = scenes.circuit(room, 30)
    views, tilt = surfaces(room, poses), geometry.exp_rotation(np.array([np.radians(4), 0, 0]))
    level, tilted = (occupancy_grid(views, [], turn) for turn in (np.eye(3), tilt))
    assert (tilted.cells == FREE).sum() == pytest.approx((level.cells == FREE).sum(), rel=0.05)


def test_the_files_load_by_the_map_servers_rules(room, tmp_path):
    poses = scenes.circuit(room, 8, laps=0.3)
    grid = occupancy_grid(surfaces(room, poses), [poses[:, :3, 3]], np.eye(3))
    write_occupancy(tmp_path, grid)
    about = yaml.safe_load((tmp_path / "occupancy.yaml").read_text())
    occupancy = 1 - cv2.imread(str(tmp_path / about["image"]), cv2.IMREAD_UNCHANGED)[::-1] / 255
    tests = [occupancy > about["occupied_thresh"], occupancy < about["free_thresh"]]
    assert set(grid.cells.ravel()) == {FREE, OCCUPIED, UNKNOWN}
    assert (np.select(tests, [OCCUPIED, FREE], UNKNOWN) == grid.cells).all()
    assert [about["resolution"], *about["origin"]] == pytest.approx([0.05, *grid.origin, 0])
    assert cv2.imdecode(np.frombuffer(floor_plan(grid, [poses[:, :3, 3]]), np.uint8), 1).shape[1] == 1200


def test_without_a_surface_there_is_no_grid():
    assert occupancy_grid(fused([]), [np.zeros((3, 3))], np.eye(3)) is None
    assert meshed(np.eye(4), np.empty((0, 3))) is None
    assert meshed(np.eye(4), np.outer(np.arange(1, 6), [1, 1, 1])) is None


def test_a_map_of_format_1_gives_a_grid_from_its_landmarks():
    file = Path(__file__).parents[1] / "backend" / "storage" / "fixtures" / "format1.scalix"
    exported = export_maps(file)[0]
    views = surfaces_of_map(file, exported.map_id)
    grid = occupancy_grid(views, [], np.array([[0, 0, 1.0], [-1, 0, 0], [0, -1, 0]]))
    assert (grid.cells == OCCUPIED).any()


def test_a_map_rescaled_by_fifty_gives_the_same_cloud_fifty_times_as_large(tmp_path):
    run, spool = exact_run(Camera.from_focal(80, 60, 62.5)), Spool(tmp_path)
    for view in run.views:
        spool.add(view)
    small, table = run.result.session, run.result.session.keyframes
    table = replace(
        table, world_T_camera=geometry.stretched(table.world_T_camera, 50), scale=50 * table.scale
    )
    large = replace(small, keyframes=table, cloud=Cloud(50 * small.cloud.points, small.cloud.colours))
    first, second = (cloud_of(surfaces_of_run(spool, session)).points for session in (small, large))
    spool.close()
    assert len(second) == pytest.approx(len(first), rel=0.01) and len(first) > 30_000
    assert second.std(axis=0) == pytest.approx(50 * first.std(axis=0), rel=0.01)


def test_a_relief_leaves_out_all_that_a_mask_touches_and_what_is_vague():
    camera, depth = Camera.from_focal(640, 480, 500.0), np.full((60, 80), 2, np.float32)
    variance, mask = np.full_like(depth, 0.01), np.ones((480, 640), np.uint8)
    variance[:10], depth[-10:], mask[:, 301] = 4, np.nan, 0
    relief = Relief.of(depth, variance, camera, mask)
    assert relief.depth.shape == (39, 52)
    assert np.flatnonzero(relief.depth[20] != 2).tolist() == [24]
    assert not relief.depth[[0, -1]].any()
