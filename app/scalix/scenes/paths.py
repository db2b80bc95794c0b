"""Camera poses along a scene's route, anticlockwise seen from above, with the sway of a hand."""

import math

import numpy as np

from scalix.scenes.scene import Route, Scene
from scalix_core.arrays import Array
from scalix_core.geometry import exp_rotation, pose

EYE_HEIGHT = 1.5  # m
# A camera that looks along +x, level.
WORLD_R_LEVEL = np.array([[0.0, 0, 1], [-1, 0, 0], [0, -1, 0]])


def walk(
    scene: Scene, frames: int, fps: float = 30.0, speed: float | None = None, start: float = 0.0
) -> Array:
    """`world_T_camera` (frames, 4, 4) at `speed` m/s, from `start` laps along the route."""
    route = scene.route
    metres = np.arange(frames) / fps * (route.speed if speed is None else speed)
    return _carried(route, start + metres / route.length, route.look)


def circuit(
    scene: Scene, frames: int, laps: float = 1.15, start: float = 0.0, look: float | None = None
) -> Array:
    """`world_T_camera` (frames, 4, 4) right round the route and past the start.

    `look` is in radians left of the way ahead: -π/2 faces the outer walls.
    """
    route = scene.route
    return _carried(route, start + np.linspace(0, laps, frames), route.look if look is None else look)


def drive(scene: Scene, frames: int, height: float = 0.3, laps: float = 1.0, pitch: float = 0.0) -> Array:
    """`world_T_camera` (frames, 4, 4) of a robot that looks ahead from `height` metres, and does not sway."""
    route, along = scene.route, np.linspace(0, laps, frames)
    position = np.column_stack([place(route, along), np.full(frames, height)])
    return pose_at(position, _heading(route, along), pitch)


def pose_at(
    position: Array, yaw: Array | float, pitch: Array | float = 0.0, roll: Array | float = 0.0
) -> Array:
    """`world_T_camera`. Yaw is anticlockwise from +x and pitch is upwards, in radians."""
    x, y, z = np.eye(3)
    about_z, about_y, about_x = (
        exp_rotation(np.multiply.outer(angle, axis)) for angle, axis in ((yaw, z), (pitch, -y), (roll, x))
    )
    return pose(about_z @ about_y @ about_x @ WORLD_R_LEVEL, np.asarray(position, float))


def place(route: Route, laps: Array) -> Array:
    """Points (N, 2) of the route. Lap 0 is the middle of the side at -y, and lap 0.5 is opposite."""
    x, y, arc = route.half_x - route.radius, route.half_y - route.radius, math.pi / 2 * route.radius
    metres = laps % 0.5 * route.length
    first = np.clip((metres - x) / route.radius, 0, math.pi / 2)
    second = np.clip((metres - x - arc - 2 * y) / route.radius, 0, math.pi / 2)
    straight_x = np.minimum(metres, x) - np.maximum(metres - x - 2 * arc - 2 * y, 0)
    straight_y = np.clip(metres - x - arc, 0, 2 * y) - y
    turn = first + second
    half = np.column_stack(
        [straight_x + route.radius * np.sin(turn), straight_y - route.radius * np.cos(turn)]
    )
    return np.where(laps[:, None] % 1 < 0.5, half, -half)


def _heading(route: Route, laps: Array) -> Array:
    # A long chord gives the heading, so that the rate of turn has no jump where a bend begins.
    reach = 0.8 * route.radius / route.length
    ahead = place(route, laps + reach) - place(route, laps - reach)
    return np.arctan2(ahead[:, 1], ahead[:, 0])


def _carried(route: Route, laps: Array, look: float) -> Array:
    def sway(metres: float, phase: float) -> Array:
        """A wave that fits the lap a whole number of times, so that the circuit closes."""
        return np.sin(2 * math.pi * round(route.length / metres) * laps + phase)

    stride = 1.6 * route.speed
    position = np.column_stack([place(route, laps), EYE_HEIGHT + 0.02 * sway(stride, 0) + 0.08 * sway(5, 1)])
    yaw = _heading(route, laps) + look + 0.06 * sway(4 * stride, 2)
    return pose_at(position, yaw, route.pitch + 0.04 * sway(3 * stride, 3), 0.02 * sway(2.3 * stride, 4))
