"""The residuals that involve no landmark: edges, scale priors and constant velocity.

State k owns columns 7k to 7k + 6. With K states, its velocity owns the three from 7K + 3k.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from scalix_backend.residuals.generated import factors
from scalix_backend.residuals.losses import huber
from scalix_core.arrays import Array
from scalix_core.kernels import brief_kernel

STATE = 7  # position, rotation, log scale
SCALE_CORRELATION = 4.0  # neighbouring keyframes whose scale errors are so alike that they count as one
SCALE_LOSS = huber(2.0)  # sigmas
SHORTEST_STEP = 1e-3  # seconds


@dataclass(frozen=True)
class States:
    world_T_camera: Array  # (K, 4, 4)
    scale: Array  # (K,)
    velocity: Array  # (K, 3), or (0, 3) where there are no motion terms


@dataclass(frozen=True)
class Linearised:
    """Whitened residuals of one kind."""

    columns: Array  # (E, C)
    rows: Array  # (E, R, 1 + C): each residual, then its Jacobian
    costs: Array  # (E,)

    @classmethod
    def squared(cls, columns: Array, rows: Array) -> "Linearised":
        return cls(columns, rows, (rows[:, :, 0] ** 2).sum(axis=1))


class Term(Protocol):
    def linearise(self, states: States) -> Linearised: ...


@dataclass(frozen=True)
class Edges:
    """Relative pose-scale edges. Translations count in units of the reference's scale."""

    reference: Array  # (E,) states
    other: Array  # (E,)
    mean: Array  # (E, 4, 4), reference_T_other
    ratio: Array  # (E,), the other's scale over the reference's
    offset: Array  # (E, 7)
    root: Array  # (E, 7, 7); rootᵀ root is the information
    frozen_scale: Array  # (E,), the reference's scale when the edge was made

    @classmethod
    def none(cls) -> "Edges":
        states, numbers = np.empty(0, np.int64), np.empty(0)
        return cls(
            reference=states,
            other=states,
            mean=np.empty((0, 4, 4)),
            ratio=numbers,
            offset=np.empty((0, STATE)),
            root=np.empty((0, STATE, STATE)),
            frozen_scale=numbers,
        )

    def linearise(self, states: States, scaling: bool) -> Linearised:
        rows = np.empty((len(self.ratio), STATE, 1 + 2 * STATE))
        columns = np.empty((len(rows), 2 * STATE), np.int64)
        constants = (self.mean, self.ratio, self.offset, self.frozen_scale, float(scaling))
        _edges(states.world_T_camera, states.scale, self.reference, self.other, *constants, columns, rows)
        return Linearised.squared(columns, self.root @ rows)


@dataclass(frozen=True)
class ScalePriors:
    states: Array
    sigma: Array
    metres_per_unit: float = 1.0  # the network's metres
    bias: Array | float = 1.0  # the network's at each state, held fixed

    @classmethod
    def none(cls) -> "ScalePriors":
        return cls(states=np.empty(0, np.int64), sigma=np.empty(0))

    def linearise(self, states: States) -> Linearised:
        rows = np.empty((len(self.states), 1, 2))
        _priors(states.scale[self.states] / self.bias, self.metres_per_unit, rows)
        weight, cost = SCALE_LOSS(rows[:, 0, 0] / self.sigma)
        rows *= (np.sqrt(weight / SCALE_CORRELATION) / self.sigma)[:, None, None]
        return Linearised(STATE * self.states[:, None] + (STATE - 1), rows, cost / SCALE_CORRELATION)


@dataclass(frozen=True)
class Motions:
    """Constant velocity along a chain of states."""

    states: Array
    timestamps: Array
    acceleration: float  # noise density, units / s^1.5

    def linearise(self, states: States) -> Linearised:
        columns, rows = (
            np.empty((len(self.states) - 1, 12), np.int64),
            np.empty((len(self.states) - 1, 6, 13)),
        )
        _motions(states.world_T_camera, states.velocity, self.states, self.timestamps, columns, rows)
        return Linearised.squared(columns, rows / self.acceleration)


def columns_of(states: Array, width: int) -> Array:
    return width * states[:, None] + np.arange(width)


@brief_kernel
def _edges(
    world_T_camera: Array,
    scale: Array,
    reference: Array,
    other: Array,
    mean: Array,
    ratio: Array,
    offset: Array,
    frozen_scale: Array,
    scaling: float,
    columns: Array,
    rows: Array,
) -> None:
    for e in range(len(rows)):
        r, c = reference[e], other[e]
        for a in range(STATE):
            columns[e, a], columns[e, STATE + a] = STATE * r + a, STATE * c + a
        factors.edge(
            world_T_camera[r],
            scale[r],
            world_T_camera[c],
            scale[c],
            mean[e],
            ratio[e],
            offset[e],
            frozen_scale[e],
            scaling,
            rows[e],
        )


@brief_kernel
def _priors(scale: Array, metres_per_unit: float, rows: Array) -> None:
    for k in range(len(rows)):
        factors.scale_prior(scale[k], metres_per_unit, rows[k])


@brief_kernel
def _motions(
    world_T_camera: Array, velocity: Array, chain: Array, timestamps: Array, columns: Array, rows: Array
) -> None:
    for e in range(len(rows)):
        k, m, dt = chain[e], chain[e + 1], max(timestamps[e + 1] - timestamps[e], SHORTEST_STEP)
        factors.motion(
            world_T_camera[k, :3, 3], velocity[k], world_T_camera[m, :3, 3], velocity[m], dt, rows[e]
        )
        for a in range(3):
            columns[e, a], columns[e, 3 + a] = STATE * k + a, STATE * len(velocity) + 3 * k + a
            columns[e, 6 + a], columns[e, 9 + a] = STATE * m + a, STATE * len(velocity) + 3 * m + a
