"""A bundle's normal equations, and the Schur complement that eliminates its landmarks."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from scalix_backend.residuals.terms import STATE
from scalix_backend.solver.blocks import add_3x8, add_7x8, add_8x8
from scalix_core.arrays import Array
from scalix_core.kernels import brief_kernel, kernel

EXTRA = 8  # variables that `absorb` takes


@dataclass(frozen=True)
class Normal:
    """The normal equations in blocks. The last column of each is its part of the gradient Jᵀr."""

    first: Array  # as in `Bundle`
    state: Array
    cost: float
    states: Array  # (K, 7, 8)
    landmarks: Array  # (M, 3, 4)
    coupling: Array  # (O, 3, 8)
    errors: Array  # (O, 2): reprojection χ², and the depth error in sigmas

    def landmark_covariance(self, damping: float = 0.0) -> Array:
        """Given the poses."""
        covariance = np.empty((len(self.landmarks), 3, 3))
        _invert_each(self.landmarks, damping, covariance)
        return covariance

    def add_reduced(self, covariance: Array, hessian: Array, gradient: Array) -> None:
        """To a dense system that begins with the states, with the landmarks eliminated."""
        _eliminate(*self._blocks, covariance, self.states, hessian, gradient)

    def reduce_sparse(self, covariance: Array) -> tuple[sparse.sparray, Array]:
        """The same Hessian and gradient, for more states than a dense matrix can hold."""
        size, landmark = len(self.states) * STATE, np.repeat(np.arange(len(covariance)), np.diff(self.first))
        shape, blocks = (3 * len(covariance), size), self.coupling[:, :, :STATE].copy()
        coupling = sparse.bsr_array((blocks, self.state, self.first), shape)
        weighted = sparse.bsr_array((covariance[landmark] @ blocks, self.state, self.first), shape)
        diagonal = np.arange(len(self.states) + 1)
        direct = sparse.bsr_array((self.states[:, :, :STATE].copy(), diagonal[:-1], diagonal), (size, size))
        gradient = self.states[:, :, STATE].ravel() - weighted.T @ self.landmarks[:, :, 3].ravel()
        return direct - coupling.T @ weighted, gradient

    def absorb(self, covariance: Array, by_landmark: Array) -> tuple[Array, Array]:
        """For more variables, coupled to the landmarks by C (M, 3, 8): Wᵀ V⁻¹ C, and [C g]ᵀ V⁻¹ C."""
        through, direct = np.zeros((len(self.states), STATE, EXTRA)), np.zeros((EXTRA + 1, EXTRA))
        _absorb(*self._blocks, covariance, by_landmark, through, direct)
        return through, direct

    def landmark_step(self, covariance: Array, state_step: Array) -> Array:
        step = np.zeros((len(covariance), 3))
        _substitute(*self._blocks, covariance, state_step, step)
        return step

    @property
    def _blocks(self) -> tuple[Array, Array, Array, Array]:
        return self.first, self.state, self.landmarks, self.coupling


@brief_kernel
def _invert_each(blocks: Array, damping: float, inverse: Array) -> None:
    """By L D Lᵀ."""
    for j in range(len(blocks)):
        xy, xz, yz, grown = blocks[j, 0, 1], blocks[j, 0, 2], blocks[j, 1, 2], 1 + damping
        x = 1 / (grown * blocks[j, 0, 0] + 1e-9)
        a, b = xy * x, xz * x
        y = 1 / (grown * blocks[j, 1, 1] + 1e-9 - a * xy)
        c = (yz - a * xz) * y
        z, d = 1 / (grown * blocks[j, 2, 2] + 1e-9 - b * xz - c * (yz - a * xz)), a * c - b
        inverse[j, 0, 0], inverse[j, 1, 1], inverse[j, 2, 2] = x + a * a * y + d * d * z, y + c * c * z, z
        inverse[j, 0, 1] = inverse[j, 1, 0] = -a * y - c * d * z
        inverse[j, 0, 2] = inverse[j, 2, 0] = d * z
        inverse[j, 1, 2] = inverse[j, 2, 1] = -c * z


@kernel
def _eliminate(
    first: Array,
    state: Array,
    landmarks: Array,
    coupling: Array,
    covariance: Array,
    states: Array,
    hessian: Array,
    gradient: Array,
) -> None:
    """Subtracts Wᵀ V⁻¹ W for each pair of a landmark's observations, once a pair."""
    count = 0  # of the states up to the last that has an observation
    for k in state:
        count = max(count, k + 1)
    pairs, weighted = np.zeros((count, count, STATE, STATE + 1)), np.empty((3, STATE + 1))
    for j in range(len(landmarks)):
        x, y, z = landmarks[j, 0, 3], landmarks[j, 1, 3], landmarks[j, 2, 3]
        for o in range(first[j], first[j + 1]):
            weighted[:] = 0
            add_3x8(weighted, covariance[j], coupling[o])
            for a in range(STATE):
                gradient[STATE * state[o] + a] -= x * weighted[0, a] + y * weighted[1, a] + z * weighted[2, a]
            for p in range(o, first[j + 1]):
                add_7x8(pairs[state[o], state[p]], weighted, coupling[p])
    for k in range(count):
        for a in range(STATE):
            gradient[STATE * k + a] += states[k, a, STATE]
            for m in range(count):
                for b in range(STATE):
                    other = -states[k, a, b] if m == k else pairs[m, k, b, a]
                    hessian[STATE * k + a, STATE * m + b] -= pairs[k, m, a, b] + other


@brief_kernel
def _substitute(
    first: Array,
    state: Array,
    landmarks: Array,
    coupling: Array,
    covariance: Array,
    state_step: Array,
    step: Array,
) -> None:
    for j in range(len(landmarks)):
        for a in range(3):
            pull = landmarks[j, a, 3]
            for o in range(first[j], first[j + 1]):
                for b in range(STATE):
                    pull += coupling[o, a, b] * state_step[state[o], b]
            for c in range(3):
                step[j, c] -= covariance[j, c, a] * pull


@brief_kernel
def _absorb(
    first: Array,
    state: Array,
    landmarks: Array,
    coupling: Array,
    covariance: Array,
    by_landmark: Array,
    through: Array,
    direct: Array,
) -> None:
    weighted = np.empty((3, EXTRA))
    for j in range(len(landmarks)):
        weighted[:] = 0
        add_3x8(weighted, covariance[j], by_landmark[j])
        add_8x8(direct, by_landmark[j], weighted)
        for a in range(3):
            for p in range(EXTRA):
                direct[EXTRA, p] += landmarks[j, a, 3] * weighted[a, p]
        for o in range(first[j], first[j + 1]):
            add_7x8(through[state[o]], coupling[o], weighted)
