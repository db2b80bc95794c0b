"""Scenes by kind and seed. Those for training come from a random stream that no seed of `build` reaches."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scalix.scenes import indoor, outdoor, textures
from scalix.scenes.builder import Builder
from scalix.scenes.materials import Materials
from scalix.scenes.paths import place, pose_at
from scalix.scenes.renderer import render
from scalix.scenes.scene import Scene
from scalix_core.arrays import Array
from scalix_core.camera import Camera

KINDS = ("room", "hall", "street")
TRIAL_STREAM, TRAINING_STREAM = 0, 1
MARKS = 0.45  # contrast of the patches that give a tracker corners on every surface
FIELD_OF_VIEW = (40.0, 110.0)  # degrees, along the longer side
ASPECTS = (4 / 3, 4 / 3, 16 / 9, 3 / 4, 9 / 16)
NEAREST_MEDIAN_DEPTH = 1.0  # m; a view filled by one close surface shows nothing of known size


@dataclass(frozen=True)
class View:
    image: Array  # (H, W, 3) uint8, BGR
    depth: Array  # (H, W) float32, metres along z; 0 for sky
    camera: Camera
    up: Array  # (3,), against gravity in the camera's frame


def build(kind: str, seed: int) -> Scene:
    """A scene for the demo or a test."""
    return _furnish(kind, _random(TRIAL_STREAM, kind, seed), MARKS)


def look_alike(seed: int, width: float = 2.0) -> Scene:
    """A room with the same mural, `width` metres wide, on two opposite walls among different furniture.

    `circuit(scene, frames, look=-π/2)` faces one at lap 0 and the other, from the same distance, at lap 0.5.
    """
    builder = _builder(_random(TRIAL_STREAM, "room", seed))
    return indoor.room(builder, Materials(builder, MARKS), width)


def training_views(kind: str, seed: int, count: int = 1, pixels: int = 640 * 480) -> Iterator[View]:
    """Views of one scene by random cameras, each of about so many pixels."""
    rng = _random(TRAINING_STREAM, kind, seed)
    scene = _furnish(kind, rng, rng.uniform(0.05, 1.3 * MARKS))
    while count > 0:
        camera = random_camera(rng, pixels)
        world_T_camera = _random_pose(rng, scene)
        image, depth = render(scene, camera, world_T_camera)
        if np.median(np.where(depth > 0, depth, np.inf)) > NEAREST_MEDIAN_DEPTH and (depth > 0).mean() > 0.3:
            count -= 1
            yield View(image, depth, camera, world_T_camera[2, :3])


def _random(stream: int, kind: str, seed: int) -> np.random.Generator:
    return np.random.default_rng([stream, KINDS.index(kind), seed])


def _builder(rng: np.random.Generator) -> Builder:
    return Builder(rng, textures.sky(rng))


def _furnish(kind: str, rng: np.random.Generator, marks: float) -> Scene:
    builder = _builder(rng)
    materials = Materials(builder, marks)
    if kind == "room":
        return indoor.room(builder, materials)
    return (indoor.hall if kind == "hall" else outdoor.street)(builder, materials)


def random_camera(rng: np.random.Generator, pixels: int) -> Camera:
    aspect = rng.choice(ASPECTS)
    width, height = round(math.sqrt(pixels * aspect)), round(math.sqrt(pixels / aspect))
    half_angle = math.radians(rng.uniform(*FIELD_OF_VIEW)) / 2
    return Camera.from_focal(width, height, max(width, height) / 2 / math.tan(half_angle))


def _random_pose(rng: np.random.Generator, scene: Scene) -> Array:
    route = scene.route
    ground = place(route, rng.random(1))[0] + route.clearance * rng.uniform(-0.7, 0.7, 2)
    height = rng.uniform(1.1, 1.8) if rng.random() < 0.85 else rng.uniform(0.3, 1.1)  # a hand, or a robot
    pitch, roll = rng.normal((route.pitch, 0), (0.16, 0.08))
    return pose_at(np.append(ground, height), rng.uniform(0, 2 * math.pi), pitch, roll)
