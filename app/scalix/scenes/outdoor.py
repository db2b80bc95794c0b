"""A street around one block, with houses, gardens, cars, trees and people at their usual sizes in metres."""

import math

from scalix.scenes.builder import Builder
from scalix.scenes.materials import Materials
from scalix.scenes.scene import Route, Scene

AMBIENT = 0.55  # share of the light that comes from all around
STOREY = 3.0
KERB = 4.2  # from the middle of the road
HORIZON = 400.0


def street(b: Builder, m: Materials) -> Scene:
    half_x, half_y = b.rng.uniform((18, 14), (32, 22))
    front, built_share = KERB + b.rng.uniform(2.2, 4.0), b.rng.uniform(0.35, 1.0)
    b.sheet((-HORIZON, HORIZON), (-HORIZON, HORIZON), -0.02, m.grass())
    x, y = half_x + KERB, half_y + KERB
    b.sheet((-x, x), (-y, y), 0, m.asphalt() if b.rng.random() < 0.7 else m.paving())
    paving = m.paving()
    b.box((KERB - half_x, half_x - KERB), (KERB - half_y, half_y - KERB), (0, 0.12), paving)
    for side, (half, away) in enumerate([(half_x, half_y), (half_y, half_x)] * 2):
        outer = b.at(0, 0, yaw=side * math.pi / 2).at(0, away)
        outer.box((-half - KERB, half + front), (KERB, front), (0, 0.12), paving)
        for dash in range(int(half / 3)):
            outer.sheet((6 * dash - half + 2, 6 * dash - half + 5), (-0.06, 0.06), 0.005, m.plain(1.05))
        _frontage(outer.at(0, front), m, half + front, 9.0, built_share)
        _kerbside(outer, m, half)
        inner = outer.at(0, 0, yaw=math.pi)
        _frontage(inner.at(0, front), m, half - front - 0.05, min(5.0, away - front), built_share)
        _kerbside(inner, m, half - KERB - 2)
    for _ in range(24):  # something to see between the houses
        angle, reach = b.rng.uniform((0, half_x + 32), (2 * math.pi, half_x + 80))
        tree(b.at(reach * math.cos(angle), reach * math.sin(angle)), m)
    return b.finish(Route(half_x, half_y, 5.0, clearance=1.5, speed=1.4, look=0.15, pitch=0.0), AMBIENT)


def house(b: Builder, m: Materials, width: float, depth: float) -> None:
    storeys = int(b.rng.integers(1, 5))
    height = STOREY * storeys + 0.4
    b.box((0, width), (0, depth), (0, height), m.wall(0.5))
    if b.rng.random() < 0.6:
        b.box((-0.2, width + 0.2), (-0.3, depth + 0.3), (height, height + 2.2), m.cloth(), (1.0, depth / 2))
    for wall, length in (
        (b, width),
        (b.at(width, 0, yaw=math.pi / 2), depth),
        (b.at(0, depth, yaw=-math.pi / 2), depth),
    ):
        bays = max(1, int(length / 2.4))
        entrance = b.rng.integers(bays) if wall is b else -1
        for bay in range(bays):
            x = length * (bay + 0.5) / bays
            for storey in range(storeys):
                z = STOREY * storey + 1.05
                if storey == 0 and bay == entrance:
                    wall.panel((x - 0.5, x + 0.5), -0.03, (0.12, 2.22), m.door())
                elif storey == 0 and b.rng.random() < 0.2:
                    wall.panel((x - 0.6, x + 0.6), -0.03, (0.8, 2.4), m.poster())
                else:
                    wall.panel((x - 0.6, x + 0.6), -0.03, (z, z + 1.4), m.window(bright=False))


def tree(b: Builder, m: Materials) -> None:
    trunk, crown = b.rng.uniform((2.4, 1.1), (3.6, 2.0))
    b.turned([(0.22, 0), (0.15, 0.6), (0.12, trunk + crown)], m.wood())
    leaves = m.leaves()
    for _ in range(4):
        x, y, z = crown * b.rng.uniform(-0.55, 0.55, 3)
        b.at(x, y, trunk + 1.3 * crown + z).ball(0.75 * crown, 0.75 * crown, leaves)


def car(b: Builder, m: Materials) -> None:
    """Centred on the origin, lying along x."""
    half, roof = b.rng.uniform((1.95, 1.4), (2.35, 1.6))
    paint, black = m.paint(0.9, 0.15), m.plain(0.12)
    b.box((-half, half), (-0.88, 0.88), (0.22, 0.68), paint)
    b.box((-half, half), (-0.88, 0.88), (0.68, 0.92), paint, (0.12, 0.05))
    b.box((0.25 - half, half - 1.0), (-0.82, 0.82), (0.92, roof - 0.04), m.plain(0.25), (0.5, 0.15))
    b.box((0.73 - half, half - 1.48), (-0.68, 0.68), (roof - 0.04, roof), paint)
    for x in (0.8 - half, half - 0.8):
        for y in (-0.8, 0.8):
            wheel = b.at(x, y, 0.32)
            wheel.turned([(0, -0.1), (0.32, -0.1), (0.32, 0.1), (0, 0.1)], black, lying=True)
            wheel.turned([(0, -0.11), (0.19, -0.11), (0.19, 0.11), (0, 0.11)], m.plain(0.8), lying=True)
    for yaw in (math.pi / 2, -math.pi / 2):
        end = b.at(0, 0, yaw=yaw)
        end.panel((-0.26, 0.26), -half - 0.01, (0.38, 0.49), m.plain(1.1))
        for x in (-0.82, 0.52):
            end.panel((x, x + 0.3), -half - 0.01, (0.54, 0.67), m.plain(0.9, glows=True))


def person(b: Builder, m: Materials) -> None:
    size, trousers, coat = b.rng.uniform(0.93, 1.06), m.cloth(), m.cloth()
    for side in (-1, 1):
        b.at(0.1 * side, b.rng.normal(0, 0.07)).turned([(0.055, 0), (0.095, 0.9 * size)], trousers)
        b.at(0.24 * side, 0).turned([(0.035, 0.78 * size), (0.055, 1.42 * size), (0, 1.46 * size)], coat)
    b.box((-0.2, 0.2), (-0.12, 0.12), (0.86 * size, 1.48 * size), coat, (0.01, 0.03))
    b.at(0, 0, 1.61 * size).ball(0.095, 0.125, m.wood())


def _frontage(b: Builder, m: Materials, half: float, depth: float, built_share: float) -> None:
    x = -half
    while half - x > 4:
        width = min(b.rng.uniform(6, 13), half - x)
        if b.rng.random() < built_share:
            house(b.at(x, b.rng.uniform(0, 0.8)), m, width - 0.1, depth)
        else:
            fence = m.leaves() if b.rng.random() < 0.5 else m.wall(1.0)
            b.box((x, x + width - 1.2), (0.1, 0.6), (0, b.rng.uniform(0.7, 1.3)), fence)
            tree(b.at(x + width / 2, b.rng.uniform(1.5, depth)), m)
        x += width


def _kerbside(b: Builder, m: Materials, half: float) -> None:
    x = 2.5 - half
    while x < half - 2.5:
        if b.rng.random() < 0.45:
            car(b.at(x, KERB - 1.05, yaw=math.pi * b.rng.integers(2)), m)
        spot, draw = b.at(x + b.rng.uniform(-2, 2), KERB + 0.6, 0.12), b.rng.random()
        if draw < 0.25:
            tree(spot, m)
        elif draw < 0.45:  # a lamp post with a sign
            spot.turned([(0.08, 0), (0.05, 5.0), (0.25, 5.1), (0, 5.35)], m.plain(0.35))
            spot.box((-0.1, -0.08), (-0.3, 0.3), (2.1, 2.7), m.poster())
        elif draw < 0.65:
            person(spot.at(0, 0.6, yaw=b.rng.uniform(0, math.pi)), m)
        elif draw < 0.8:  # a bin
            spot.turned([(0.22, 0), (0.27, 0.95), (0, 1.0)], m.paint())
        x += b.rng.uniform(5.2, 7.0)
