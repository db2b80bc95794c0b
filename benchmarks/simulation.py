"""Keyframes as a tracker would send them, along any path and without images.

The world's y axis points down, as in KITTI. Nothing here is stored per landmark, so a run of any length
takes the same memory.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from scalix_backend.places import vocabulary
from scalix_backend.residuals.terms import SCALE_CORRELATION
from scalix_backend.scene.tables import SHARED_BIAS
from scalix_backend.session import Session
from scalix_backend.window import marginalization
from scalix_core import geometry, rows
from scalix_core.arrays import Array
from scalix_core.messages import Frames, Keyframe, KeyframeUpdate, Keypoints
from scalix_core.results import Trajectory

FOCAL = 500.0  # pixels
HALF_VIEW = np.array([0.64, 0.48])  # the largest ray of a 640×480 image
CELLS_IN_REACH = 16
NEAREST = 0.1  # of the reach
TRACK_LOSS = 0.08  # share of tracks that end on each keyframe though still in view
FRAME_SECONDS = 0.1
ODOMETRY_SIGMA = 5e-4  # radians, and share of the reach: the error of the tracker's own relative poses


@dataclass(frozen=True)
class Replica:
    """A box that looks just like the one `offset` metres back from it."""

    centre: tuple[float, float, float]
    half_size: tuple[float, float, float]
    offset: tuple[float, float, float]


@dataclass(frozen=True)
class World:
    """An endless lattice with a landmark in each cell, whose place, size and look follow from a hash."""

    seed: int = 0
    reach: float = 8.0  # metres up to which landmarks are seen
    replicas: tuple[Replica, ...] = ()

    def around(self, world_T_camera: Array) -> tuple[Array, Array]:
        """The hashes and positions of the landmarks in the box around a camera's view."""
        spacing = self.reach / CELLS_IN_REACH
        corners = np.array([[0, 0, 0], *([*HALF_VIEW * (x, y), 1] for x in (-1, 1) for y in (-1, 1))])
        corners = geometry.transform(world_T_camera, self.reach * corners) // spacing
        low = corners.min(axis=0)
        cells = np.indices((corners.max(axis=0) - low + 1).astype(int)).reshape(3, -1).T + low
        x, y, z = geometry.transform(geometry.inverse(world_T_camera), (cells + 0.5) * spacing).T
        cells = cells[(np.abs(x) < HALF_VIEW[0] * z + spacing) & (np.abs(y) < HALF_VIEW[1] * z + spacing)]
        originals = cells.copy()
        for replica in self.replicas:
            inside = (np.abs((cells + 0.5) * spacing - replica.centre) < replica.half_size).all(axis=1)
            originals[inside] -= np.round(np.divide(replica.offset, spacing))
        hashes = _mix(_mix((originals.astype(np.int64) @ (1, 2**21, 2**42)).view(np.uint64)) + self.seed)
        return hashes, (cells + _uniform(hashes, 1, 3)) * spacing


@dataclass(frozen=True)
class Sensor:
    keypoints: int = 200
    pixel_sigma: float = 0.5
    depth_every: int = 1  # keyframes; 0 for no depth at all
    depth_sigma: float = 0.08  # of each pixel, relative
    scale_sigma: float = 0.08  # of each keyframe, its share of the run's bias included
    wander: float = 0.0  # drift that no landmark betrays, in units of what the backend's edges allow for
    boasting: float = 1.0  # the network reports its two sigmas this many times too small


@dataclass(frozen=True)
class Tracks:
    hashes: Array
    ids: Array
    positions: Array  # in the robot's drifting frame
    first_seen_from: Array


class Robot:
    """A camera with its tracker and depth network.

    `veer` (radians) and `swell` (log scale) are drift for each keyframe that no landmark betrays, as from a
    wrong calibration. Set them high for a robot that diverges.
    """

    def __init__(self, world: World, sensor: Sensor | None = None, seed: int = 0) -> None:
        self.world, self.sensor, self.veer, self.swell = world, sensor or Sensor(), 0.0, 0.0
        self.random = np.random.default_rng(seed)
        self.bias = self.sensor.scale_sigma * SHARED_BIAS * self.random.normal()
        self.scales: list[float] = []
        """The true factor on each keyframe's depth."""
        self._wobble, self._frame, self._next_id = self.random.normal(), 0, 0
        self._timestamps: list[float] = []
        self._poses: list[Array] = []
        self._between: list[tuple[float, Array]] = []
        self.lose_track()

    @property
    def truth(self) -> Trajectory:
        return Trajectory(np.array(self._timestamps), np.array(self._poses), 0, 0.0)

    def lose_track(self) -> None:
        self._tracks = Tracks(np.empty(0, np.uint64), np.empty(0, np.int64), *np.empty((2, 0, 3)))
        self._world_T_keyframe: Array | None = None
        self._drifting_T_keyframe, self._stretch, self._unit = np.eye(4), 1.0, 1.0

    def follow(self, path: Array, stride: int = 1) -> Iterator[Keyframe]:
        """A frame for each pose of the path, and every `stride` frames a keyframe."""
        for step, world_T_camera in enumerate(path):
            timestamp, self._frame = self._frame * FRAME_SECONDS, self._frame + 1
            self._timestamps.append(timestamp)
            self._poses.append(world_T_camera)
            if step % stride == 0:
                yield self._keyframe(timestamp, world_T_camera)
            else:
                self._between.append((timestamp, self._measured(self._motion(world_T_camera))))

    def drive(self, session: Session, path: Array, stride: int = 1) -> list[KeyframeUpdate]:
        return [self.hear(session.add_keyframe(keyframe)) for keyframe in self.follow(path, stride)]

    def hear(self, update: KeyframeUpdate) -> KeyframeUpdate:
        """Take on the backend's unit from its answer to the latest keyframe, as the tracker does."""
        mine, theirs = rows.common(self._tracks.ids, update.landmarks)
        if len(mine) >= 15 and (ratio := np.median(update.points[theirs, 2] * self._local()[mine, 2])) > 0:
            self._unit = float(ratio)
        return update

    def frames(self) -> Frames:
        """Those since the latest keyframe."""
        between, self._between = self._between, []
        return Frames(*map(np.array, zip(*between, strict=True)))

    def _keyframe(self, timestamp: float, world_T_camera: Array) -> Keyframe:
        index, sensor, previous_T_camera = len(self.scales), self.sensor, None
        memory = (SCALE_CORRELATION - 1) / (SCALE_CORRELATION + 1)
        with_depth = sensor.depth_every > 0 and (
            index % sensor.depth_every == 0 or self._world_T_keyframe is None
        )
        if with_depth:
            self._wobble = memory * self._wobble + (1 - memory**2) ** 0.5 * self.random.normal()
        own_share = (1 - SHARED_BIAS**2) ** 0.5
        self.scales.append(float(np.exp(self.bias + own_share * sensor.scale_sigma * self._wobble)))
        if self._world_T_keyframe is None:
            self._unit = self.scales[-1]
        else:
            previous_T_camera = self._measured(self._drift(self._motion(world_T_camera)))
        self._world_T_keyframe = world_T_camera
        self._track(world_T_camera)
        variance = (sensor.scale_sigma / sensor.boasting) ** 2 if with_depth else None
        seen = self._observe(with_depth)
        return Keyframe(index, timestamp, previous_T_camera, FOCAL, seen, variance, self.frames())

    def _drift(self, motion: Array) -> Array:
        """Move on in the robot's own frame, by the true motion and an error."""
        error, length = self.sensor.wander * self.random.normal(size=7), np.linalg.norm(motion[:3, 3])
        turn = marginalization.FLOOR_ROTATION * error[3:6] + (0, self.veer, 0)
        shift = marginalization.FLOOR_TRANSLATION * length * error[:3]
        motion = motion @ geometry.pose(geometry.exp_rotation(turn), shift)
        self._drifting_T_keyframe = self._drifting_T_keyframe @ motion
        self._stretch *= np.exp(marginalization.FLOOR_SCALE * error[6] + self.swell)
        return motion

    def _track(self, world_T_camera: Array) -> None:
        """Keep the tracks that are in view, and top them up with the landmarks that look largest."""
        local = self._local() / self._stretch
        kept = rows.take(self._tracks, self._in_view(local) & (self.random.random(len(local)) > TRACK_LOSS))
        hashes, positions = self.world.around(world_T_camera)
        local = geometry.transform(geometry.inverse(world_T_camera), positions)
        free = np.flatnonzero(self._in_view(local) & ~np.isin(hashes, kept.hashes))
        smallness = _uniform(hashes[free], 4, 1)[:, 0] * local[free, 2] ** 2
        new = free[np.argsort(smallness)[: self.sensor.keypoints - len(kept.ids)]]
        ids, self._next_id = self._next_id + np.arange(len(new)), self._next_id + len(new)
        positions = geometry.transform(self._drifting_T_keyframe, self._stretch * local[new])
        origin = np.tile(self._drifting_T_keyframe[:3, 3], (len(new), 1))
        self._tracks = rows.join([kept, Tracks(hashes[new], ids, positions, origin)])

    def _observe(self, with_depth: bool) -> Keypoints:
        tracks, sensor, local, random = self._tracks, self.sensor, self._local(), self.random
        count, z = len(local), local[:, 2]
        rays = local[:, :2] / local[:, 2:] + random.normal(0, sensor.pixel_sigma / FOCAL, (count, 2))
        depth = with_depth * z / self._stretch / self.scales[-1]
        depth_sigma = depth * sensor.depth_sigma / sensor.boasting
        depth = depth * np.exp(random.normal(0, sensor.depth_sigma, count))
        baseline = geometry.transform(geometry.inverse(self._drifting_T_keyframe), tracks.first_seen_from)
        parallax = np.linalg.norm(baseline[:, :2] - rays * baseline[:, 2:], axis=1) / z
        doubt = ((FOCAL * parallax) ** 2 + (sensor.depth_sigma if with_depth else 0.5) ** -2) ** -0.5
        inverse_depth = self._unit / z * np.exp(doubt * random.normal(size=count))
        flips = np.bitwise_and.reduce(random.integers(0, 2**64, (5, count, 8), np.uint64))  # 1 bit in 32
        descriptors = _descriptors(tracks.hashes) ^ flips.view(np.uint8)
        numbers = (rays, inverse_depth, doubt * inverse_depth, depth, depth_sigma)
        rays, *depths = (column.astype(np.float32) for column in numbers)
        whitening = np.tile(np.float32([2, 0, 2]), (len(rays), 1))
        return Keypoints(tracks.ids, rays, descriptors, descriptors[:, :3].copy(), *depths, whitening)

    def _local(self) -> Array:
        return geometry.transform(geometry.inverse(self._drifting_T_keyframe), self._tracks.positions)

    def _in_view(self, local: Array) -> Array:
        in_range = (local[:, 2] > NEAREST * self.world.reach) & (local[:, 2] < self.world.reach)
        return in_range & (np.abs(local[:, :2]) < HALF_VIEW * local[:, 2:]).all(axis=1)

    def _motion(self, world_T_camera: Array) -> Array:
        assert self._world_T_keyframe is not None
        return geometry.stretched(geometry.inverse(self._world_T_keyframe) @ world_T_camera, self._stretch)

    def _measured(self, motion: Array) -> Array:
        turn, shift = self.random.normal(0, ODOMETRY_SIGMA, (2, 3))
        error = geometry.pose(geometry.exp_rotation(turn), self.world.reach * shift)
        return geometry.stretched(motion @ error, 1 / self._unit)


def line(start: float, end: float, step: float = 0.4, z: float = 0.0) -> Array:
    """Sideways along x, looking along z."""
    x = np.linspace(start, end, round(abs(end - start) / step) + 1)
    return geometry.pose(np.eye(3), np.column_stack([x, 0 * x, z + 0 * x]))


def circle(laps: float, radius: float = 3.0, per_lap: int = 48, start: float = 0.0) -> Array:
    """Around the origin, looking outwards. `start` is in laps."""
    angle = 2 * np.pi * (start + np.arange(round(laps * per_lap)) / per_lap)
    rotation = geometry.exp_rotation(np.outer(angle, (0, 1, 0)))
    return geometry.pose(rotation, radius * rotation[:, :, 2])


def _descriptors(hashes: Array) -> Array:
    """Like real ones, they lie about 64 bits from a word, and some words are far commoner than others."""
    centres, shares = _words()
    word = np.searchsorted(shares, _uniform(hashes, 5, 1)[:, 0] * shares[-1])
    noise = _mix(hashes[:, None] + np.arange(6, 30, dtype=np.uint64)).reshape(-1, 3, 8)
    return centres[word] ^ np.bitwise_and.reduce(noise, axis=1).view(np.uint8)


@cache
def _words() -> tuple[Array, Array]:
    shipped = vocabulary.shipped()
    return shipped.centres[-len(shipped.weights) :], np.cumsum(np.exp(-shipped.weights.astype(float)))


def _uniform(hashes: Array, first: int, count: int) -> Array:
    return _mix(hashes[:, None] + np.arange(first, first + count, dtype=np.uint64)) / 2.0**64


def _mix(x: Array) -> Array:
    """SplitMix64's finaliser."""
    x = (x ^ x >> 30) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ x >> 27) * np.uint64(0x94D049BB133111EB)
    return x ^ x >> 31
