"""Rooms and halls: furniture along the walls and in the middle, with a way round between the two."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from scalix.scenes import furniture as f
from scalix.scenes.builder import Builder, Material
from scalix.scenes.materials import Materials
from scalix.scenes.outdoor import person
from scalix.scenes.scene import Route, Scene

Piece = Callable[[Builder, Materials], float]
ROOM_PIECES = (f.door, f.window, f.bookcase, f.bookcase, f.cabinet, f.sofa, f.desk, f.plant, f.cartons)
HALL_PIECES = (f.door, f.door, f.window, f.rack, f.rack, f.sofa, f.plant, f.cartons, f.bookcase)
AMBIENT = 0.68  # share of the light that comes from all around
TWIN_HEIGHT = (0.3, 2.4)  # m


def room(b: Builder, m: Materials, twin_width: float = 0.0) -> Scene:
    """With `twin_width`, two opposite walls bear the same mural, that many metres wide."""
    half_x, half_y, height = b.rng.uniform((3.2, 2.8, 2.5), (4.6, 3.6, 3.0))
    half_x = max(half_x, twin_width / 2 + 2.0)
    shell(b, m, half_x, half_y, height, ROOM_PIECES, twin_width)
    b.sheet((-1.3, 1.3), (-1.0, 1.0), 0.01, m.cloth())
    f.dining_set(b, m)
    x, y = half_x - f.DEPTH - 0.6, half_y - f.DEPTH - 0.6
    route = Route(x, y, y, clearance=0.35, speed=0.5, look=0.7, pitch=-0.2)
    return b.finish(route, AMBIENT)


def hall(b: Builder, m: Materials) -> Scene:
    half_x, half_y, height = b.rng.uniform((9, 7, 4.2), (20, 13, 9))
    shell(b, m, half_x, half_y, height, HALL_PIECES, 0.0)
    route = Route(half_x - 3.5, half_y - 3.5, 3.0, clearance=1.0, speed=1.2, look=0.15, pitch=-0.05)
    pillar, beam = m.wall(0.3), m.paint(0.3)
    for i, x in enumerate(spread(route.half_x - 2.6, 3.2)):
        if i % 2 == 0:
            b.box((x - 0.15, x + 0.15), (-half_y, half_y), (height - 0.45, height), beam)
        for j, y in enumerate(spread(route.half_y - 2.6, 3.2)):
            spot, draw = b.at(x, y, yaw=math.pi / 2 * b.rng.integers(4)), b.rng.random()
            if i % 2 == j % 2 == 0:
                spot.box((-0.25, 0.25), (-0.25, 0.25), (0, height), pillar)
                f.picture(spot.at(0, -0.25), m, 0)
            elif draw < 0.3:
                f.dining_set(spot, m)
            elif draw < 0.55:
                f.rack(spot.at(-1.1, 0.5), m)
            elif draw < 0.7:
                person(spot, m)
            elif draw < 0.85:
                f.cartons(spot, m)
    return b.finish(route, AMBIENT)


def shell(
    b: Builder, m: Materials, x: float, y: float, height: float, pieces: Sequence[Piece], twin_width: float
) -> None:
    b.sheet((-x, x), (-y, y), 0, m.floor())
    b.sheet((-x, x), (-y, y), height, replace(m.wall(0), tint=(1.3, 1.3, 1.3)), down=True)
    for lamp_x in spread(x - 1.5, 3.0):
        for lamp_y in spread(y - 1.5, 3.0):
            lamp = m.plain(1.3, glows=True)
            b.at(lamp_x, lamp_y, height).box((-0.6, 0.6), (-0.15, 0.15), (-0.06, 0), lamp)
    twin = [replace(m.poster(), marks=0.3, seed=i) for i in range(math.ceil(twin_width) * 2)]
    for side, (half, away) in enumerate([(x, y), (y, x)] * 2):
        wall = b.at(0, 0, yaw=side * math.pi / 2).at(0, away)
        wall.panel((-half, half), 0, (0, height), m.wall(0.25))
        wall.box((-half, half), (-0.015, 0), (0, 0.09), m.plain(1.0))
        if twin and side % 2 == 0:
            _mural(wall, twin, twin_width)
            line_wall(wall, m, pieces, 0.1 - half, -twin_width / 2)
            line_wall(wall, m, pieces, twin_width / 2, half - f.DEPTH)
        else:
            line_wall(wall, m, pieces, 0.1 - half, half - f.DEPTH)
        if height > 4:
            for centre in spread(half - 2, 3.0):
                upper = m.window(bright=True) if b.rng.random() < 0.7 else m.poster()
                wall.panel((centre - 0.75, centre + 0.75), -0.01, (height - 2.0, height - 0.5), upper)


def line_wall(wall: Builder, m: Materials, pieces: Sequence[Piece], x: float, end: float) -> None:
    while end - x > 0.9:
        narrow = (f.bookcase, f.plant, f.cartons) + ((f.door,) if end - x > 1.2 else ())
        choices = pieces if end - x > f.WIDEST else narrow
        x += choices[int(wall.rng.integers(len(choices)))](wall.at(x, 0), m) + wall.rng.uniform(0.05, 0.45)


def _mural(wall: Builder, posters: Sequence[Material], width: float) -> None:
    xs, zs = np.linspace(-width / 2, width / 2, len(posters) // 2 + 1), np.linspace(*TWIN_HEIGHT, 3)
    for i, poster in enumerate(posters):
        column, row = divmod(i, 2)
        wall.panel((xs[column], xs[column + 1]), -0.02, (zs[row], zs[row + 1]), poster)


def spread(half: float, step: float) -> list[float]:
    """Places `step` apart, centred on zero and within ±half."""
    count = int(2 * half / step) + 1
    return [step * (i - (count - 1) / 2) for i in range(count)]
