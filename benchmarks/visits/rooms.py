"""Walks through a rendered room that look at one spot from different directions."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scalix import scenes
from scalix.scenes.paths import EYE_HEIGHT, place
from scalix_core import geometry
from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.results import Trajectory

CAMERA = Camera.from_focal(640, 480, 500.0)
GLANCE = CAMERA.resized(64, 48)  # enough to choose the spot by
FRAMES, FPS = 30, 10.0
WALK = 1.0  # metres
PITCH = -0.25  # radians
DISTANCES = (1.8, 4.5)  # metres from either walk to the spot
HIDDEN = 0.1  # share of its depth by which something must stand before the spot to hide it
STANDS = 720  # places along the route from which the second walk is chosen


@dataclass(frozen=True)
class Walk:
    scene: scenes.Scene
    world_T_camera: Array  # (FRAMES, 4, 4)

    @property
    def truth(self) -> Trajectory:
        return Trajectory(np.arange(FRAMES) / FPS, self.world_T_camera, 0, 0.0)

    def frames(self) -> Iterator[tuple[Array, float]]:
        for index, pose in enumerate(self.world_T_camera):
            yield scenes.render(self.scene, CAMERA, pose)[0], index / FPS


def walks(seed: int, angles: tuple[float, ...]) -> list[Walk]:
    """A first walk, and one for each angle in degrees.

    Each keeps its heading, so all its views are that far from all those of the first.
    """
    scene, random = scenes.build("room", seed), np.random.default_rng(seed)
    while True:
        lap, yaw, side = random.random(), random.uniform(0, 2 * math.pi), random.choice([-1, 1])
        pose = scenes.pose_at(_stands(scene, np.array([lap]))[0], yaw, PITCH)
        depth = _depth_ahead(scene, pose)
        spot = pose[:3, 3] + depth * pose[:3, 2]
        others = [_towards(scene, spot, yaw + side * math.radians(degrees)) for degrees in angles]
        if DISTANCES[0] < depth < DISTANCES[1] and all(others):
            return [_walk(scene, lap, yaw, PITCH), *filter(None, others)]


def _towards(scene: scenes.Scene, spot: Array, yaw: float) -> Walk | None:
    """The walk from whose middle the spot is in plain view on this heading, if there is one."""
    stands = _stands(scene, np.arange(STANDS) / STANDS)
    way = spot - stands
    off = np.abs(np.angle((way[:, 0] + 1j * way[:, 1]) / np.exp(1j * yaw)))
    best = int(off.argmin())
    distance = float(np.linalg.norm(way[best]))
    pitch = math.asin(way[best, 2] / distance)
    if off[best] > math.radians(1) or not DISTANCES[0] < distance < DISTANCES[1]:
        return None
    hidden = _depth_ahead(scene, scenes.pose_at(stands[best], yaw, pitch)) < (1 - HIDDEN) * distance
    return None if hidden else _walk(scene, best / STANDS, yaw, pitch)


def _stands(scene: scenes.Scene, laps: Array) -> Array:
    return np.column_stack([place(scene.route, laps), np.full(len(laps), EYE_HEIGHT)])


def _depth_ahead(scene: scenes.Scene, world_T_camera: Array) -> float:
    return float(scenes.render(scene, GLANCE, world_T_camera)[1][GLANCE.height // 2, GLANCE.width // 2])


def _walk(scene: scenes.Scene, lap: float, yaw: float, pitch: float) -> Walk:
    laps = lap + np.linspace(-0.5, 0.5, FRAMES) * WALK / scene.route.length
    rotation = scenes.pose_at(np.zeros(3), yaw, pitch)[:3, :3]
    return Walk(scene, geometry.pose(np.tile(rotation, (FRAMES, 1, 1)), _stands(scene, laps)))
