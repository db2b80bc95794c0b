"""Made-up motions, and the path that a camera alone would find along one. The world's −y is up."""

from dataclasses import dataclass

import numpy as np

from scalix_backend.references.reading import Path
from scalix_core import geometry
from scalix_core.arrays import Array

RATE = 200  # Hz
UP = np.array([0.0, -1.0, 0.0])


@dataclass(frozen=True)
class Motion:
    timestamps: Array
    world_T_camera: Array


def _waves(
    random: np.random.Generator, times: Array, shortest: float, longest: float, axes: int = 1
) -> Array:
    """(N, axes), smooth and of unit RMS, with periods between these seconds."""
    periods = np.exp(random.uniform(np.log(shortest), np.log(longest), (8, axes)))
    return np.sin(2 * np.pi * (times[:, None, None] / periods + random.random((8, axes)))).sum(axis=1) / 2


def drive(seed: int, seconds: float, speed: float = 9.0, lively: float = 1.0) -> Motion:
    """On level ground, turning about one axis. It goes straight at a steady speed if `lively` is 0."""
    random, times = np.random.default_rng([seed, 0]), np.arange(0, seconds, 1 / RATE)
    pace = speed * np.exp(0.25 * lively * _waves(random, times, 10, 60))
    heading = np.cumsum(0.12 * lively * _waves(random, times, 8, 50), axis=0) / RATE
    rotation = geometry.exp_rotation(heading * UP)
    return Motion(times, geometry.pose(rotation, np.cumsum(pace * rotation[:, :, 2], axis=0) / RATE))


def wave_about(seed: int, seconds: float) -> Motion:
    """In a hand, along and about every axis."""
    random, times = np.random.default_rng([seed, 1]), np.arange(0, seconds, 1 / RATE)
    position = 0.5 * _waves(random, times, 6, 30, 3) + 0.03 * _waves(random, times, 1, 4, 3)
    turn = 0.25 * _waves(random, times, 5, 20, 3) + 0.03 * _waves(random, times, 0.8, 3, 3)
    return Motion(times, geometry.pose(geometry.exp_rotation(turn), position))


def film(motion: Motion, seed: int, size: float = 1.0, hertz: int = 10, drift: float | Array = 1.0) -> Path:
    """`size` times too large, and each step `drift` times more. The poses jitter and their errors add up."""
    random = np.random.default_rng([seed, 2])
    times, poses = motion.timestamps[:: RATE // hertz], motion.world_T_camera[:: RATE // hertz]
    steps = np.diff(poses[:, :3, 3], axis=0, prepend=poses[:1, :3, 3]) * np.reshape(drift, (-1, 1))
    length = np.linalg.norm(steps, axis=1, keepdims=True)
    position = np.cumsum(steps + 0.005 * length * random.normal(size=steps.shape), axis=0)
    position += (0.001 + 0.005 * length.mean()) * random.normal(size=steps.shape)
    error = 3e-4 * random.normal(size=steps.shape) + 1e-3 * _waves(random, times, 10, 100, 3)
    rotation = geometry.exp_rotation(error) @ poses[:, :3, :3]
    return Path(times, geometry.pose(rotation, size * position), np.ones(len(times), bool))
