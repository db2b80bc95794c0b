"""The figures of docs/navigation.md: `python -m benchmarks.surfaces`, or with `KITCHEN_FOLDER RUN_FOLDER`."""

import sys
import tempfile
from pathlib import Path

import cv2
import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from scalix import Camera, Slam, scenes
from scalix.readers.trajectory import read_trajectory
from scalix.surface.grid import occupancy_grid
from scalix.surface.sources import surfaces_of_map
from scalix.surface.views import DepthView, thinned
from scalix.writers.world_frame import best_up, level_rotation
from scalix_core.geometry import pose, similarity, transform
from scalix_core.relief import bounds_of
from tests.outputs.runs import read_ply
from tests.surface import rooms

CAMERA, FRAMES, FPS = Camera.from_focal(480, 360, 375.0), 240, 10
ROBOT = 0.3  # m, its camera's height
ROOMS = [("looking in", 0, None), ("looking out", 1, None), ("robot", 2, None), ("robot, height", 2, ROBOT)]
NEAR = 0.05  # m
KINECT_REACH = 6.0  # m


def rigid_fit(source, target):
    turn = Rotation.align_vectors(target - target.mean(0), source - source.mean(0))[0].as_matrix()
    return pose(turn, target.mean(0) - turn @ source.mean(0))


def size_ratio(true_path, path):
    return np.sqrt(true_path.var(axis=0).sum() / path.var(axis=0).sum())


def score_room(scene, truth, folder, camera_height=None):
    """Tracks the rendered frames, and scores the map file's grid: as it is, then at the true scale."""
    with Slam(CAMERA, map=folder / "map.scalix", camera_height=camera_height) as slam:
        for number, scene_T_camera in enumerate(truth):
            slam.track(scenes.render(scene, CAMERA, scene_T_camera)[0], number / FPS)
        trajectory = slam.finish()
    path, level_R_map = trajectory.world_T_camera[:, :3, 3], level_rotation(best_up(trajectory))
    grid = occupancy_grid(surfaces_of_map(folder / "map.scalix", trajectory.map_id), [path], level_R_map)
    true_path = truth[np.rint(trajectory.timestamps * FPS).astype(int), :3, 3]
    scores = []
    for factor in (1, size_ratio(true_path, path)):
        scene_S_level = similarity(rigid_fit(factor * path @ level_R_map.T, true_path), factor)
        found = rooms.wall_found(scene, CAMERA, truth[::8], grid, scene_S_level)
        scores.append((factor, found, rooms.free_inside(scene, grid, scene_S_level)))
    return scores


def score_cloud(kitchen, out):
    """A run's dense cloud against the Kinect's surface: as it is, then at the true scale."""
    truth, estimate = (
        read_trajectory(file) for file in (kitchen / "groundtruth.txt", out / "trajectory.txt")
    )
    bounds, parts = bounds_of(Camera.load(kitchen / "camera.yaml")), []
    for number in range(0, len(truth), 10):
        depth = cv2.imread(str(kitchen / "depth" / f"{number:06}.png"), cv2.IMREAD_UNCHANGED) / 1000
        parts.append(DepthView(truth.world_T_camera[number], bounds, depth * (depth < KINECT_REACH)).points)
    surface, cloud = KDTree(np.concatenate(parts)), read_ply(out / "dense.ply").points
    matched = np.abs(truth.timestamps - estimate.timestamps[:, None]).argmin(axis=1)
    path, true_path = estimate.world_T_camera[:, :3, 3], truth.world_T_camera[matched, :3, 3]
    return [
        (factor, *overlap(factor * cloud, surface, rigid_fit(factor * path, true_path)))
        for factor in (1, size_ratio(true_path, path))
    ]


def overlap(cloud, surface, truth_T_map):
    """The shares of the cloud near the surface, and of the surface near the cloud."""
    sample = thinned(cloud, 10_000)
    for _ in range(30):  # ICP
        gaps, rows = surface.query(transform(truth_T_map, sample), distance_upper_bound=2 * NEAR)
        truth_T_map = rigid_fit(sample[gaps < np.inf], surface.data[rows[gaps < np.inf]])
    right = surface.query(transform(truth_T_map, sample))[0] < NEAR
    covered = KDTree(transform(truth_T_map, cloud)).query(surface.data[::100])[0] < NEAR
    return right.mean(), covered.mean()


if __name__ == "__main__":
    if sys.argv[1:]:
        for score in score_cloud(*map(Path, sys.argv[1:])):
            print("scaled by {:.3f}, right {:.1%}, covered {:.1%}".format(*score))
        sys.exit()
    for name, seed, height in ROOMS:
        scene = scenes.build("room", seed)
        if name.startswith("robot"):
            truth = scenes.drive(scene, FRAMES, height=ROBOT, laps=1.15)
        else:
            truth = scenes.circuit(scene, FRAMES, look=-0.9 if name == "looking out" else None)
        with tempfile.TemporaryDirectory() as folder:
            for score in score_room(scene, truth, Path(folder), height):
                print("{}: scaled by {:.3f}, wall {:.1%}, inside {:.1%}".format(name, *score), flush=True)
