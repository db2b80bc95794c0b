"""Things found indoors, at their usual sizes in metres.

Each stands with its back to y = 0, starts at x = 0, is at most `DEPTH` deep, and returns its width.
"""

import math

from scalix.scenes.builder import Builder, Material
from scalix.scenes.materials import Materials

DEPTH = 1.0
WIDEST = 2.3


def door(b: Builder, m: Materials) -> float:
    b.box((0, 1.04), (-0.03, 0), (0, 2.1), m.plain(b.rng.uniform(0.5, 1.1)))
    b.panel((0.07, 0.97), -0.035, (0, 2.03), m.door())
    b.box((1.12, 1.2), (-0.015, 0), (1.1, 1.18), m.plain(1.1))  # the light switch
    return 1.2


def window(b: Builder, m: Materials) -> float:
    width = b.rng.uniform(1.0, 1.6)
    b.panel((0, width), -0.01, (0.9, 2.15), m.window(bright=True))
    b.box((0, width), (-0.16, 0), (0.86, 0.9), m.plain(1.05))
    white = m.plain(1.0)
    for rib in range(int(width / 0.08) - 2):  # a radiator
        b.box((0.1 + 0.08 * rib, 0.15 + 0.08 * rib), (-0.12, -0.03), (0.15, 0.75), white)
    return width


def picture(b: Builder, m: Materials, centre: float, height: float = 1.65) -> None:
    x, z = b.rng.uniform(0.25, 0.45), b.rng.uniform(0.25, 0.42)
    b.panel((centre - x, centre + x), -0.02, (height - z, height + z), m.poster())


def bookcase(b: Builder, m: Materials) -> float:
    rows = int(b.rng.choice([3, 5, 6]))
    b.box((0, 0.85), (-0.32, 0), (0, 0.33 * rows + 0.08), m.wood())
    b.panel((0, 0.85), -0.325, (0.06, 0.33 * rows + 0.06), m.books(rows))
    if rows == 3:
        clutter(b.at(0.42, -0.16, 1.07), m, 0.3, 0.03)
        picture(b, m, 0.42, 1.85)
    return 0.85


def cabinet(b: Builder, m: Materials) -> float:
    doors, front = int(b.rng.integers(1, 4)), m.door()
    b.box((0, 0.6 * doors), (-0.58, 0), (0, 0.86), m.wood())
    b.box((0, 0.6 * doors), (-0.62, 0), (0.86, 0.9), m.paint(0.2))
    for i in range(doors):
        b.panel((0.6 * i + 0.01, 0.6 * i + 0.59), -0.585, (0.1, 0.85), front)
    clutter(b.at(0.3 * doors, -0.3, 0.9), m, 0.3 * doors - 0.12, 0.15)
    picture(b, m, 0.3 * doors, 1.75)
    return 0.6 * doors


def sofa(b: Builder, m: Materials) -> float:
    seats, cloth = int(b.rng.integers(1, 4)), m.cloth()
    width = 0.6 * seats + 0.4
    b.box((0, width), (-0.25, 0), (0.05, 0.85), cloth, (0.02, 0.04))
    for x in (0, width - 0.2):
        b.box((x, x + 0.2), (-0.9, -0.25), (0.05, 0.62), cloth, (0.02, 0.02))
    for i in range(seats):
        b.box((0.2 + 0.6 * i, 0.8 + 0.6 * i), (-0.88, -0.25), (0.08, 0.45), cloth, (0.025, 0.02))
    picture(b, m, width / 2)
    return width


def desk(b: Builder, m: Materials) -> float:
    table(b.at(0.7, -0.36), m, 0.7, 0.35)
    b.box((0.42, 0.98), (-0.2, -0.17), (0.86, 1.2), m.plain(0.12))
    b.panel((0.44, 0.96), -0.205, (0.88, 1.18), m.poster())
    b.box((0.66, 0.74), (-0.17, -0.12), (0.75, 0.95), m.plain(0.15))
    chair(b.at(0.7, -0.72, yaw=math.pi + b.rng.normal(0, 0.2)), m.paint())
    picture(b, m, 0.7, 1.8)
    return 1.4


def plant(b: Builder, m: Materials) -> float:
    b.at(0.35, -0.35).turned([(0.13, 0), (0.19, 0.35), (0.02, 0.35), (0.02, 0.9)], m.paint())
    leaves = m.leaves()
    for _ in range(4):
        x, y, z = b.rng.uniform((0.22, -0.48, 0.7), (0.48, -0.22, 1.4))
        b.at(x, y, z).ball(0.2, 0.22, leaves)
    return 0.7


def cartons(b: Builder, m: Materials) -> float:
    z = 0.0
    for _ in range(b.rng.integers(1, 5)):
        x, y, height = b.rng.uniform((0.2, 0.16, 0.28), (0.3, 0.22, 0.42))
        b.at(0.35, -0.35, z, b.rng.normal(0, 0.2)).box((-x, x), (-y, y), (0, height), m.carton())
        z += height
    return 0.7


def rack(b: Builder, m: Materials) -> float:
    steel, levels = m.paint(0.9, 0.4), int(b.rng.integers(2, 4))
    for x in (0, 2.2):
        for y in (-0.98, -0.1):
            b.box((x, x + 0.08), (y, y + 0.08), (0, 1.2 * levels), steel)
    for level in range(levels):
        b.box((0.08, 2.2), (-0.97, -0.03), (1.2 * level + 0.1, 1.2 * level + 0.2), steel)
        for slot in range(3):
            if b.rng.random() < 0.8:
                x, z = 0.15 + 0.68 * slot, 1.2 * level + 0.2
                b.box(
                    (x, x + 0.6),
                    (b.rng.uniform(-0.95, -0.7), -0.1),
                    (z, z + b.rng.uniform(0.4, 0.8)),
                    m.carton(),
                )
    return 2.28


def table(b: Builder, m: Materials, half_x: float, half_y: float) -> None:
    """Centred on the origin."""
    wood = m.wood()
    b.box((-half_x, half_x), (-half_y, half_y), (0.71, 0.75), wood)
    for x in (0.04 - half_x, half_x - 0.1):
        for y in (0.04 - half_y, half_y - 0.1):
            b.box((x, x + 0.06), (y, y + 0.06), (0, 0.71), wood)
    clutter(b.at(0, 0, 0.75), m, half_x - 0.15, half_y - 0.15)


def chair(b: Builder, material: Material) -> None:
    """Centred on the origin."""
    b.box((-0.21, 0.21), (-0.21, 0.21), (0.42, 0.46), material)
    b.box((-0.17, 0.17), (0.17, 0.2), (0.62, 0.88), material)
    for x in (-0.21, 0.17):
        b.box((x, x + 0.04), (-0.21, -0.17), (0, 0.42), material)
        b.box((x, x + 0.04), (0.17, 0.21), (0, 0.88), material)


def dining_set(b: Builder, m: Materials) -> None:
    """Centred on the origin, and within 0.8 m of it along both axes."""
    table(b, m, 0.75, 0.42)
    material = m.paint()
    for x in (-0.35, 0.35):
        for y, yaw in ((0.5, 0), (-0.5, math.pi)):
            if b.rng.random() < 0.8:
                chair(b.at(x, y, yaw=yaw + b.rng.normal(0, 0.15)), material)


def clutter(b: Builder, m: Materials, half_x: float, half_y: float) -> None:
    """Bottles, mugs and books on a surface centred on the origin."""
    for i in range(b.rng.integers(2, 6)):
        x, y, yaw = b.rng.uniform((-half_x, -half_y, 0), (half_x, half_y, math.pi))
        spot, kind = b.at(x, y, yaw=yaw), b.rng.integers(3)
        if kind == 0:
            spot.turned([(0.04, 0), (0.04, 0.19), (0.014, 0.24), (0.014, 0.3)], m.paint(1.0))
        elif kind == 1:
            spot.turned([(0.04, 0), (0.042, 0.1), (0, 0.1)], m.paint(1.0))
        else:
            spot.box((-0.08, 0.08), (-0.12, 0.12), (0, 0.02 + 0.007 * i), m.paint(1.0))
