"""Training views of every kind of place, from wherever a camera is likely to be in it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from scalix.scenes import indoor, landscape, outdoor, textures, workplaces
from scalix.scenes.builder import Builder
from scalix.scenes.catalogue import MARKS, View, random_camera
from scalix.scenes.materials import Materials
from scalix.scenes.paths import place, pose_at
from scalix.scenes.photographs import PhotoMaterials
from scalix.scenes.renderer import render
from scalix.scenes.scene import Scene
from scalix_core.arrays import Array

STREAM = 2  # of random numbers; the catalogue has the first two
TILE_SIGMA = 0.3  # of the log of a texture's size, so that no texture alone gives the scale away
ROLL_SIGMA = 0.06  # radians
LEAST_RELIEF = 0.08  # spread of log depth; a view of one flat surface shows nothing of known size
LEAST_COVER = 0.3  # of a view is not sky
ATTEMPTS = 5  # poses tried for a view, before any is taken


def _on_route(rng: Generator, scene: Scene, height: float, pitch: float) -> Array:
    route, laps = scene.route, rng.random() + np.array([0, 0.01])
    here, ahead = place(route, laps)
    heading = math.atan2(*(ahead - here)[::-1]) + math.pi * rng.integers(2)
    yaw = heading + rng.normal(0, 0.25 if rng.random() < 0.5 else 2)
    ground = here + route.clearance * rng.uniform(-0.7, 0.7, 2)
    return pose_at(np.append(ground, height), yaw, pitch, rng.normal(0, ROLL_SIGMA))


def _carried(rng: Generator, scene: Scene) -> Array:
    pitch = rng.normal(-0.2, 0.25) if rng.random() < 0.75 else rng.uniform(-math.pi / 2, 1.2)
    return _on_route(rng, scene, rng.uniform(0.7, 2.0), pitch)


def _driven(rng: Generator, scene: Scene) -> Array:
    return _on_route(rng, scene, rng.uniform(0.1, 0.55), rng.normal(0, 0.12))


def _over_table(rng: Generator, _: Scene) -> Array:
    yaw, dip = rng.uniform((0, 0.25), (2 * math.pi, math.pi / 2))
    reach = 0.3 * 5 ** rng.random()  # m
    ahead = np.array([math.cos(yaw) * math.cos(dip), math.sin(yaw) * math.cos(dip), -math.sin(dip)])
    target = np.append(rng.normal(0, 0.15, 2), workplaces.TABLE_HEIGHT + 0.08)
    return pose_at(target - reach * ahead, yaw, -dip, rng.normal(0, ROLL_SIGMA))


def _flown(rng: Generator, scene: Scene) -> Array:
    return _on_route(rng, scene, 20 * 15 ** rng.random() ** 0.7, -rng.uniform(0.15, math.pi / 2))  # to 300 m


def _hovering(rng: Generator, scene: Scene) -> Array:
    return _on_route(rng, scene, 5 * 5 ** rng.random(), -rng.uniform(0.2, math.pi / 2))  # 5 to 25 m


@dataclass(frozen=True)
class Setting:
    furnish: Callable[[Builder, Materials], Scene]
    poses: tuple[Callable[[Generator, Scene], Array], ...]  # taken in turn
    aerial: bool = False


SETTINGS = {
    "study": Setting(workplaces.study, (_carried, _driven)),
    "table": Setting(workplaces.study, (_over_table,)),
    "lobby": Setting(indoor.hall, (_carried, _driven)),
    "corridor": Setting(workplaces.corridor, (_carried, _carried, _driven)),
    "machine hall": Setting(workplaces.machine_hall, (_carried, _carried, _driven)),
    "pavement": Setting(outdoor.street, (_carried, _driven)),
    "park": Setting(landscape.park, (_carried, _carried, _driven)),
    "rooftops": Setting(outdoor.street, (_hovering,), aerial=True),
    "air": Setting(landscape.country, (_flown,), aerial=True),
}


def varied_views(
    setting: str, seed: int, count: int = 1, pixels: int = 640 * 480, photos: Sequence[Array] = ()
) -> Iterator[View]:
    """Views of one scene of `SETTINGS`. Pieces of the BGR `photos` become its posters, packets and cloths."""
    rng = np.random.default_rng([STREAM, list(SETTINGS).index(setting), seed])
    builder, poses = Builder(rng, textures.sky(rng)), SETTINGS[setting].poses
    scene = SETTINGS[setting].furnish(builder, PhotoMaterials(builder, MARKS * rng.random() ** 4, photos))
    stretch = np.exp(rng.normal(0, TILE_SIGMA, len(scene.texels)))[scene.textures, None]
    extents = np.linalg.norm(scene.corners[:, [1, 3]] - scene.corners[:, :1], axis=2)
    scene = replace(
        scene, tiles=np.where(np.isclose(scene.tiles, extents), scene.tiles, scene.tiles * stretch)
    )
    for index in range(count):
        for _ in range(ATTEMPTS):
            camera, world_T_camera = random_camera(rng, pixels), poses[index % len(poses)](rng, scene)
            image, depth = render(scene, camera, world_T_camera)
            seen = depth[::8, ::8][depth[::8, ::8] > 0]
            flat = len(poses) > 1 and len(seen) and np.log(seen).std() < LEAST_RELIEF
            if len(seen) > LEAST_COVER * depth[::8, ::8].size and not flat:
                break
        yield View(image, depth, camera, world_T_camera[2, :3])
