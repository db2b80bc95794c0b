"""Open country with fields, woods and villages: a park to walk through, or miles of it to fly over."""

import math
from dataclasses import replace

import numpy as np

from scalix.scenes.builder import Builder, Material
from scalix.scenes.indoor import spread
from scalix.scenes.materials import Materials
from scalix.scenes.outdoor import AMBIENT, car, house, person, tree
from scalix.scenes.scene import Route, Scene

HORIZON = 6000.0  # m
PLOT = 70.0  # m a side
BUILT_UP = 420.0  # m from the origin; beyond it plots are flat, and larger
SOIL, ROOF_TILES = (0.35, 0.5, 0.6), (0.3, 0.4, 0.75)


def park(b: Builder, m: Materials) -> Scene:
    half_x, half_y, half_path = b.rng.uniform((14, 10, 0.6), (30, 20, 2.0))
    b.sheet((-HORIZON, HORIZON), (-HORIZON, HORIZON), -0.02, m.grass())
    surface = (m.asphalt, m.paving, lambda: replace(m.asphalt(), tint=SOIL))[b.rng.integers(3)]()
    for side, (half, away) in enumerate([(half_x, half_y), (half_y, half_x)] * 2):
        path = b.at(0, 0, yaw=side * math.pi / 2).at(0, away)
        path.sheet((-half - half_path, half - half_path), (-half_path, half_path), 0, surface)
        for x in spread(half - 3, 2.5):
            edge = path.at(x, 0, yaw=math.pi * b.rng.integers(2)).at(0, half_path + b.rng.uniform(0.6, 5))
            (tree, tree, _bush, _bush, _bench, _fence, _fence, person)[b.rng.integers(8)](edge, m)
        if b.rng.random() < 0.6:
            house(path.at(b.rng.uniform(-half, 0), b.rng.uniform(8, 20)), m, b.rng.uniform(8, 25), 9)
            car(path.at(b.rng.uniform(0, half), 8), m)
    for angle, reach in b.rng.uniform((0, half_x + 12), (2 * math.pi, half_x + 70), (50, 2)):
        _distant_tree(b.at(reach * math.cos(angle), reach * math.sin(angle)), m.leaves())
    return b.finish(Route(half_x, half_y, 1.0, half_path, speed=1.3, look=0.0, pitch=-0.1), AMBIENT)


def country(b: Builder, m: Materials) -> Scene:
    b.sheet((-HORIZON, HORIZON), (-HORIZON, HORIZON), -1.0, replace(m.leaves(), tile=150.0, marks=0))
    shares = b.rng.dirichlet((1.5, 1.5, 1.0))  # of village, wood and field
    for x, y, half, yaw in b.rng.uniform((-2500, -2500, 30, 0), (2500, 2500, 200, 3), (300, 4)):
        b.at(x, y, yaw=yaw).sheet(
            (-half, half), (-half / 2, half / 2), b.rng.uniform(-0.9, -0.4), _crop(b, m)
        )
    for x in spread(BUILT_UP, PLOT):
        for y in spread(BUILT_UP, PLOT):
            plot = b.at(x, y, b.rng.uniform(-0.3, 0), b.rng.normal(0, 0.25))
            (_village, _wood, _field)[b.rng.choice(3, p=shares)](plot, m, math.hypot(x, y) < 1.5 * PLOT)
    return b.finish(Route(60.0, 60.0, 30.0, clearance=40.0, speed=10.0, look=0.0, pitch=-0.6), AMBIENT)


def _village(b: Builder, m: Materials, near: bool) -> None:
    half, leaves = PLOT / 2, m.leaves()
    b.sheet((-half, half), (-half, half), 0, replace(m.grass(), tile=25.0))
    b.sheet((-half - 8, half + 8), (-3, 3), 0.32, m.asphalt())
    for x in spread(half - 8, 18):
        for yaw in (0, math.pi):
            lot = b.at(x, 0, yaw=yaw).at(-5, b.rng.uniform(7, 14))
            width, height = b.rng.uniform((8, 3), (15, 9))
            if near:
                house(lot, m, width, 9)
            else:
                roof = replace(m.paint(0.15), tint=ROOF_TILES) if b.rng.random() < 0.4 else m.paint(0.15)
                lot.box((0, width), (0, 9), (0, height), m.wall(0.2))
                lot.box((0, width), (0, 9), (height, height + 2.5), roof, (0.5, 4.4))
            _distant_tree(lot.at(b.rng.uniform(0, 14), b.rng.uniform(12, 20)), leaves)
        if near:
            car(b.at(x, b.rng.choice([-1.6, 1.6]), 0.32), m)


def _wood(b: Builder, m: Materials, near: bool) -> None:
    half, leaves = PLOT / 2, [m.leaves() for _ in range(3)]
    b.sheet((-half, half), (-half, half), 0, replace(leaves[0], tile=60.0))
    for index, (x, y) in enumerate(b.rng.uniform(-half, half, (60 if near else 30, 2))):
        _distant_tree(b.at(x, y), leaves[index % 3])


def _field(b: Builder, m: Materials, _: bool) -> None:
    b.sheet((-0.6 * PLOT, 0.6 * PLOT), (-0.6 * PLOT, 0.6 * PLOT), 0, _crop(b, m))


def _crop(b: Builder, m: Materials) -> Material:
    tint = np.array(m.grass().tint) + b.rng.random() ** 2 * np.array([0.25, 0.2, 0.4])
    return replace(m.wood() if b.rng.random() < 0.5 else m.grass(), tile=50.0, tint=tuple(tint))


def _distant_tree(b: Builder, leaves: Material) -> None:
    radius, height = b.rng.uniform((2.2, 7), (5, 18))
    crown = replace(leaves, tile=14.0)
    b.box((-radius, radius), (-radius, radius), (1.0, height), crown, (0.8 * radius, 0.8 * radius))


def _bush(b: Builder, m: Materials) -> None:
    radius = b.rng.uniform(0.3, 0.9)
    b.at(0, 0.4, 0.6 * radius).ball(radius, radius, m.leaves())


def _bench(b: Builder, m: Materials) -> None:
    wood = m.wood()
    b.box((-0.8, 0.8), (-0.2, 0.2), (0.41, 0.45), wood)
    b.box((-0.8, 0.8), (0.2, 0.24), (0.55, 0.85), wood)
    for x in (-0.7, 0.65):
        b.box((x, x + 0.05), (-0.18, 0.24), (0, 0.55), m.plain(0.2))


def _fence(b: Builder, m: Materials) -> None:
    wood = m.wood()
    b.box((-1.25, 1.25), (0, 0.03), (0.75, 0.83), wood)
    for x in spread(1.2, 0.2):
        b.box((x - 0.04, x + 0.04), (-0.02, 0), (0, 1.0), wood)
