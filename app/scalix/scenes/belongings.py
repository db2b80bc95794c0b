"""Things that lie on tables and floors, at their usual sizes in metres. Each is centred on the origin."""

import math

from scalix.scenes.builder import Builder
from scalix.scenes.materials import Materials


def packet(b: Builder, m: Materials) -> None:
    x, y, z = b.rng.uniform((0.04, 0.015, 0.08), (0.1, 0.04, 0.27))
    y, z = (y, z) if b.rng.random() < 0.6 else (z / 2, 2 * y)
    b.box((-x, x), (-y, y), (0, z), m.poster())


def can(b: Builder, m: Materials) -> None:
    radius, height = b.rng.uniform((0.03, 0.08), (0.045, 0.14))
    b.turned([(radius, 0), (radius, height)], m.poster() if b.rng.random() < 0.4 else m.paint(1.0))
    b.turned([(radius, height), (0, height)], m.plain(0.8))


def bottle(b: Builder, m: Materials) -> None:
    radius, height = b.rng.uniform((0.028, 0.17), (0.043, 0.31))
    b.turned([(radius, 0), (radius, 0.65 * height), (0.013, 0.85 * height), (0.013, height)], m.paint(1.0))
    b.turned([(0.016, height - 0.015), (0.016, height), (0, height)], m.paint(1.0))


def mug(b: Builder, m: Materials) -> None:
    glaze = m.paint(0.9)
    b.turned([(0.038, 0), (0.042, 0.095), (0.037, 0.095), (0.034, 0.01), (0, 0.01)], glaze)
    for x, z in (((0.04, 0.07), (0.07, 0.08)), ((0.04, 0.07), (0.02, 0.03)), ((0.06, 0.07), (0.02, 0.08))):
        b.box(x, (-0.006, 0.006), z, glaze)


def dish(b: Builder, m: Materials) -> None:
    radius, height = (0.08, 0.06) if b.rng.random() < 0.5 else (0.12, 0.02)
    outline = [
        (0.5 * radius, 0),
        (radius, height),
        (0.95 * radius, height),
        (0.5 * radius, 0.006),
        (0, 0.006),
    ]
    b.turned(outline, m.paint(0.8, 0.6))


def fruit(b: Builder, m: Materials) -> None:
    radius = b.rng.uniform(0.03, 0.045)
    b.at(0, 0, radius).ball(radius, radius, m.paint(1.0, 0.6))


def book(b: Builder, m: Materials) -> None:
    x, z = b.rng.uniform((0.065, 0.002), (0.105, 0.04))
    b.box((-x, x), (-1.41 * x, 1.41 * x), (0, z), m.plain(1.05))
    b.sheet((-x, x), (-1.41 * x, 1.41 * x), z + 0.001, m.poster())


def pen(b: Builder, m: Materials) -> None:
    b.box((-0.07, 0.07), (-0.005, 0.005), (0, 0.01), m.paint(1.0))


def keyboard(b: Builder, m: Materials, columns: int = 20) -> None:
    half, keys = 0.0095 * columns, m.plain(b.rng.choice([0.1, 0.3, 1.0]))
    b.box((-half - 0.01, half + 0.01), (-0.06, 0.06), (0, 0.015), m.plain(b.rng.uniform(0.15, 0.8)))
    for row in range(5):
        for column in range(columns):
            x, y = 0.019 * column - half, 0.019 * row - 0.047
            b.sheet((x, x + 0.016), (y, y + 0.016), 0.017, keys)


def laptop(b: Builder, m: Materials) -> None:
    case = m.plain(b.rng.uniform(0.15, 0.8))
    b.box((-0.16, 0.16), (-0.15, 0.07), (0, 0.014), case)
    keyboard(b, m, 14)
    b.box((-0.16, 0.16), (0.07, 0.078), (0, 0.22), case)
    b.panel((-0.15, 0.15), 0.069, (0.025, 0.21), m.poster())


THINGS = (packet, packet, packet, can, can, bottle, mug, mug, dish, fruit, book, book, pen, keyboard, laptop)


def strew(b: Builder, m: Materials, half_x: float, half_y: float, count: int) -> None:
    for index in range(count):
        x, y, yaw = b.rng.uniform((-half_x, -half_y, 0), (half_x, half_y, 2 * math.pi))
        THINGS[int(b.rng.integers(len(THINGS)))](b.at(x, y, 1e-4 * index, yaw), m)
