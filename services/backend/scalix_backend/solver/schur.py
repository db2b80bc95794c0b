"""A bundle's normal equations, and the Schur complement that eliminates its landmarks."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from scalix_backend.residuals.terms import STATE
from scalix_core.arrays import Array
from scalix_core.kernels import invert_in_place, kernel


@dataclass(frozen=True)
class Normal:
    """The normal equations in blocks. The last column of a diagonal block is the gradient Jᵀr."""

    first: Array  # as in `Bundle`
    state: Array
    cost: float
    states: Array  # (K, 7, 8)
    landmarks: Array  # (M, 3, 4)
    coupling: Array  # (O, 3, 7)
    errors: Array  # (O, 2): reprojection χ², and the depth error in sigmas

    def landmark_covariance(self, damping: float = 0.0) -> Array:
        """Given the poses."""
        blocks = self.landmarks[:, :, :3] * (1 + damping * np.eye(3)) + 1e-9 * np.eye(3)
        _invert_each(blocks)
        return blocks

    def reduce(self, covariance: Array) -> tuple[Array, Array]:
        """The dense Hessian and the gradient over the states, with the landmarks eliminated."""
        count = len(self.states)
        blocks, gradient = np.zeros((count, count, STATE, STATE)), self.states[:, :, STATE].copy()
        _eliminate(self.first, self.state, self.landmarks, covariance, self.coupling, blocks, gradient)
        diagonal = np.arange(count)
        on_diagonal = self.states[:, :, :STATE] + blocks[diagonal, diagonal]
        blocks += blocks.transpose(1, 0, 3, 2)
        blocks[diagonal, diagonal] = on_diagonal
        return blocks.transpose(0, 2, 1, 3).reshape(count * STATE, -1), gradient.ravel()

    def reduce_sparse(self, covariance: Array) -> tuple[sparse.sparray, Array]:
        """As `reduce`, for more states than a dense matrix can hold."""
        size, landmark = len(self.states) * STATE, np.repeat(np.arange(len(covariance)), np.diff(self.first))
        shape = (3 * len(covariance), size)
        coupling = sparse.bsr_array((self.coupling, self.state, self.first), shape)
        weighted = sparse.bsr_array((covariance[landmark] @ self.coupling, self.state, self.first), shape)
        diagonal = np.arange(len(self.states) + 1)
        direct = sparse.bsr_array((self.states[:, :, :STATE].copy(), diagonal[:-1], diagonal), (size, size))
        gradient = self.states[:, :, STATE].ravel() - weighted.T @ self.landmarks[:, :, 3].ravel()
        return direct - coupling.T @ weighted, gradient

    def onto_states(self, vectors: Array) -> Array:
        """Wᵀ v (P, K, 7) for P vectors over the landmarks (P, M, 3)."""
        result = np.zeros((len(vectors), len(self.states), STATE))
        _gather(self.first, self.state, self.coupling, np.ascontiguousarray(vectors), result)
        return result

    def landmark_step(self, covariance: Array, state_step: Array) -> Array:
        step = np.zeros((len(covariance), 3))
        _substitute(self.first, self.state, self.landmarks, covariance, self.coupling, state_step, step)
        return step


@kernel
def _invert_each(blocks: Array) -> None:
    for j in range(len(blocks)):
        invert_in_place(blocks[j])


@kernel
def _eliminate(
    first: Array,
    state: Array,
    landmarks: Array,
    covariance: Array,
    coupling: Array,
    blocks: Array,
    gradient: Array,
) -> None:
    """Subtract Wᵀ V⁻¹ W for each pair of a landmark's observations, once a pair."""
    weighted = np.empty((3, STATE))
    for j in range(len(landmarks)):
        for o in range(first[j], first[j + 1]):
            for a in range(3):
                x, y, z = covariance[j, a, 0], covariance[j, a, 1], covariance[j, a, 2]
                for b in range(STATE):
                    weighted[a, b] = x * coupling[o, 0, b] + y * coupling[o, 1, b] + z * coupling[o, 2, b]
                    gradient[state[o], b] -= weighted[a, b] * landmarks[j, a, 3]
            for p in range(o, first[j + 1]):
                k, m = np.uint64(state[o]), np.uint64(state[p])
                for a in range(STATE):
                    x, y, z = weighted[0, a], weighted[1, a], weighted[2, a]
                    for b in range(STATE):
                        blocks[k, m, a, b] -= (
                            x * coupling[p, 0, b] + y * coupling[p, 1, b] + z * coupling[p, 2, b]
                        )


@kernel
def _substitute(
    first: Array,
    state: Array,
    landmarks: Array,
    covariance: Array,
    coupling: Array,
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


@kernel
def _gather(first: Array, state: Array, coupling: Array, vectors: Array, result: Array) -> None:
    for j in range(len(first) - 1):
        for o in range(first[j], first[j + 1]):
            for p in range(len(vectors)):
                x, y, z = vectors[p, j, 0], vectors[p, j, 1], vectors[p, j, 2]
                for b in range(STATE):
                    result[p, state[o], b] += (
                        x * coupling[o, 0, b] + y * coupling[o, 1, b] + z * coupling[o, 2, b]
                    )
