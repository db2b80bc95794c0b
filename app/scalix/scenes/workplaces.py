"""Studies, corridors and machine halls."""

import math
from dataclasses import replace

from scalix.scenes import furniture as f
from scalix.scenes.belongings import strew
from scalix.scenes.builder import Builder
from scalix.scenes.indoor import AMBIENT, ROOM_PIECES, shell, spread
from scalix.scenes.materials import Materials
from scalix.scenes.outdoor import person
from scalix.scenes.scene import Route, Scene

TABLE_HEIGHT = 0.75  # m


def study(b: Builder, m: Materials) -> Scene:
    """A room with a crowded table at the origin, and things left on the floor."""
    half_x, half_y, height = b.rng.uniform((2.6, 2.4, 2.4), (4.6, 3.8, 3.3))
    shell(b, m, half_x, half_y, height, ROOM_PIECES, 0.0)
    x, y = b.rng.uniform((0.5, 0.35), (0.9, 0.55))
    top = (m.wood, m.wood, m.cloth, lambda: m.paint(0.2, 0.6))[b.rng.integers(4)]()
    b.box((-x, x), (-y, y), (TABLE_HEIGHT - 0.04, TABLE_HEIGHT), top)
    for side in (-1, 1):
        for end in (-1, 1):
            b.at(end * (x - 0.06), side * (y - 0.06)).box((-0.025, 0.025), (-0.025, 0.025), (0, 0.71), top)
        f.chair(b.at(b.rng.normal(0, 0.2), side * (y + 0.15), yaw=(side < 0) * math.pi), m.paint())
    strew(b.at(0, 0, TABLE_HEIGHT), m, x - 0.1, y - 0.1, int(b.rng.integers(4, 22)))
    x, y = half_x - f.DEPTH - 0.45, half_y - f.DEPTH - 0.45
    for side in (-1, 1):
        strew(b.at(0, side * (half_y - 0.8)), m, x, 0.1, 2)
    return b.finish(Route(x, y, min(x, y), clearance=0.3, speed=0.4, look=0.5, pitch=-0.2), AMBIENT)


def corridor(b: Builder, m: Materials) -> Scene:
    """It runs right round a block of rooms."""
    half_x, half_y, half_width, height = b.rng.uniform((5, 3, 0.7, 2.4), (18, 9, 1.6, 3.4))
    x, y = half_x + half_width, half_y + half_width
    b.sheet((-x, x), (-y, y), 0, m.floor())
    ceiling = m.paving() if b.rng.random() < 0.5 else m.wall(0)
    b.sheet((-x, x), (-y, y), height, replace(ceiling, tint=(1.3, 1.3, 1.3)), down=True)
    paint, skirting, gap = m.wall(0.15), m.paint(0.3), b.rng.uniform(0.8, 4)
    for side, (half, away) in enumerate([(half_x, half_y), (half_y, half_x)] * 2):
        middle = b.at(0, 0, yaw=side * math.pi / 2).at(0, away)
        for lamp in spread(half, 3.0):
            middle.at(lamp, 0, height).box((-0.6, 0.6), (-0.15, 0.15), (-0.05, 0), m.plain(1.3, glows=True))
        for yaw, reach in ((0.0, half + half_width), (math.pi, half - half_width)):
            wall = middle.at(0, 0, yaw=yaw).at(0, half_width)
            wall.panel((-reach, reach), 0, (0, height), paint)
            wall.box((-reach, reach), (-0.015, 0), (0, 0.1), skirting)
            along = 0.2 - reach
            while along < reach - 1.8:
                along += _fitting(wall.at(along, 0), m, half_width > 1.1) + gap * b.rng.random()
    return b.finish(Route(half_x, half_y, 0.6, half_width - 0.45, speed=1.0, look=0.0, pitch=-0.1), AMBIENT)


def machine_hall(b: Builder, m: Materials) -> Scene:
    half_x, half_y, height = b.rng.uniform((7, 6, 4.2), (16, 11, 10))
    shell(b, m, half_x, half_y, height, (f.door, f.rack, f.cartons, f.cabinet, _pipes, _pipes, _ladder), 0.0)
    route = Route(half_x - 2.6, half_y - 2.6, 2.0, clearance=0.8, speed=0.8, look=0.6, pitch=-0.1)
    for x in spread(route.half_x - 2.2, 2.8):
        duct, radius = b.at(x, 0, b.rng.uniform(2.8, height - 0.4)), b.rng.uniform(0.05, 0.3)
        duct.turned([(radius, -half_y), (radius, half_y)], m.paint(0.3), lying=True)
        for y in spread(route.half_y - 2.2, 2.8):
            spot = b.at(x, y, yaw=math.pi / 2 * b.rng.integers(4))
            (_machine, _machine, _tank, _pallet, _pallet, _ladder, person)[b.rng.integers(7)](spot, m)
    return b.finish(route, AMBIENT)


def _fitting(b: Builder, m: Materials, wide: bool) -> float:
    draw = b.rng.random()
    if draw < 0.5:
        return f.door(b, m)
    if draw < 0.65:
        return f.window(b, m)
    if draw < 0.85 or not wide:
        f.picture(b, m, 0.5, 1.55)
    elif draw < 0.95:
        f.chair(b.at(0.5, -0.25), m.paint())
    else:
        person(b.at(0.5, -0.3), m)
    return 1.0


def _pipes(b: Builder, m: Materials) -> float:
    for index in range(b.rng.integers(2, 6)):
        radius, top = b.rng.uniform((0.025, 2.0), (0.11, 4.2))
        pipe = b.at(0.15 + 0.25 * index, -0.2)
        pipe.turned([(radius, 0), (radius, top), (0, top)], m.paint(0.5))
        pipe.at(0, 0, b.rng.uniform(0.6, 1.6)).ball(1.8 * radius, radius, m.paint(1.0))
    return 1.4


def _ladder(b: Builder, m: Materials) -> float:
    steel, rungs = m.paint(0.3), int(b.rng.integers(6, 14))
    for x in (0, 0.45):
        b.box((x, x + 0.04), (-0.25, -0.18), (0, 0.28 * rungs), steel)
    for rung in range(1, rungs):
        b.box((0.04, 0.45), (-0.23, -0.2), (0.28 * rung, 0.28 * rung + 0.03), steel)
    return 0.6


def _machine(b: Builder, m: Materials) -> None:
    paint = m.paint(0.6)
    b.box((-0.9, 0.9), (-0.5, 0.5), (0, 0.85), paint)
    for _ in range(5):
        x, y, half, top = b.rng.uniform((-0.7, -0.3, 0.1, 1.0), (0.7, 0.3, 0.35, 2.1))
        b.at(x, y).box((-half, half), (-half, half), (0.85, top), paint if top > 1.5 else m.paint(0.3))
    b.at(0.6, 0, 1.1).turned([(0, -0.7), (0.22, -0.7), (0.22, 0.7), (0, 0.7)], m.paint(0.3), lying=True)
    b.panel((-0.8, -0.4), -0.51, (0.5, 0.8), m.poster())


def _tank(b: Builder, m: Materials) -> None:
    radius, top = b.rng.uniform((0.3, 0.9), (0.9, 3.0))
    b.turned([(radius, 0), (radius, top), (0.6 * radius, top + 0.2), (0, top + 0.25)], m.paint(0.5))
    _pipes(b.at(-0.6, -0.7), m)


def _pallet(b: Builder, m: Materials) -> None:
    wood = m.wood()
    for y in (-0.4, -0.05, 0.3):
        b.box((-0.6, 0.6), (y, y + 0.1), (0, 0.12), wood)
    for x in spread(0.55, 0.18):
        b.box((x - 0.06, x + 0.06), (-0.4, 0.4), (0.12, 0.144), wood)
    if b.rng.random() < 0.6:
        f.cartons(b.at(-0.35, 0.35, 0.144), m)
