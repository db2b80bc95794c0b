"""Reprojection and depth terms over many landmarks, and the Schur complement that eliminates these."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from scalix_backend.features import View
from scalix_backend.generated import factors
from scalix_core.arrays import Array
from scalix_core.generated.factors import reprojection
from scalix_core.kernels import invert_in_place, kernel, whiten
from scalix_core.landmarks import NEAREST, Landmarks

STATE = 7  # position, rotation, log scale
PIXEL_CAUCHY = 2.0  # χ² at half weight
DEPTH_CAUCHY = 4.0
DEPTH_WEIGHT = (
    0.05  # a network errs alike across a surface and from frame to frame, so many depths count as one
)
BEHIND = 1e4  # the χ² charged for a landmark behind its camera
LOOSE_DEPTH = 2.0  # sigma that holds an inverse depth nothing else determines, in typical inverse depths


@dataclass(frozen=True)
class Bundle:
    """Observations sorted by landmark: those of landmark j are rows `first[j]` to `first[j + 1]`."""

    first: Array
    state: Array
    row: Array  # in that state's features
    rays: Array
    whitening: Array
    depth: Array
    depth_sigma: Array
    world_T_anchor: Array  # one for each landmark, as are the next
    start: Array  # (M, 3) points
    stiffness: float  # damps each inverse depth; a prior in its place would pull the scale towards the start

    @property
    def landmark(self) -> Array:
        return np.repeat(np.arange(len(self.start)), np.diff(self.first))

    @classmethod
    def of(cls, views: Sequence[View]) -> "Bundle":
        """Every landmark that two or more of the views share, started from the surest of their estimates."""
        counts = [len(view.features.landmarks) for view in views]
        state, row = np.repeat(np.arange(len(views)), counts), np.concatenate([np.arange(n) for n in counts])

        def column(name: str, which: Array | slice = slice(None)) -> Array:
            return np.concatenate([getattr(view.features, name) for view in views])[which]

        scale, ids = np.array([view.scale for view in views]), column("landmarks")
        order = np.argsort(ids, kind="stable")
        sizes = np.diff(np.flatnonzero(np.r_[True, np.diff(ids[order]) != 0, True]))
        order = order[np.repeat(sizes > 1, sizes)[: len(order)]]
        first = np.r_[0, np.cumsum(sizes[sizes > 1])]
        state, row = state[order], row[order]
        surest = _least(column("sigma", order) / scale[state], first)
        start = column("points", order[surest]).astype(float)
        start[:, 2] /= scale[state[surest]]
        typical = np.median(np.abs(start[:, 2])) if len(start) else 1.0
        return cls(
            first=first,
            state=state,
            row=row,
            rays=column("rays", order).astype(float),
            whitening=column("whitening", order) * np.array([[view.focal] for view in views], float)[state],
            depth=column("depth", order).astype(float),
            depth_sigma=column("depth_sigma", order) * np.array([view.depth_gain for view in views])[state],
            world_T_anchor=np.array([view.world_T_camera for view in views])[state[surest]],
            start=start,
            stiffness=float((LOOSE_DEPTH * typical + 1e-9) ** -2),
        )

    def linearise(self, world_T_camera: Array, scale: Array, points: Array) -> "Normal":
        states, landmarks, observations = len(scale), len(points), len(self.state)
        blocks = (
            np.zeros((states, STATE, STATE + 1)),
            np.zeros((landmarks, 3, 4)),
            np.zeros((observations, 3, STATE)),
        )
        errors = np.zeros((observations, 2))
        measured = (self.first, self.state, self.rays, self.whitening, self.depth, self.depth_sigma)
        cost = _linearise(world_T_camera, scale, self.world_T_anchor, points, *measured, *blocks, errors)
        blocks[1][:, 2, 2] += self.stiffness
        return Normal(self, cost, *blocks, errors)

    def landmarks(self, points: Array, sigma: Array) -> Landmarks:
        """The landmark of each observation."""
        landmark = self.landmark
        return Landmarks(self.world_T_anchor[landmark], points[landmark], sigma[landmark])


@dataclass(frozen=True)
class Normal:
    """The normal equations in blocks. The last column of a diagonal block is the gradient Jᵀr."""

    bundle: Bundle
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
        _eliminate(
            self.bundle.first, self.bundle.state, self.landmarks, covariance, self.coupling, blocks, gradient
        )
        diagonal = np.arange(count)
        on_diagonal = self.states[:, :, :STATE] + blocks[diagonal, diagonal]
        blocks += blocks.transpose(1, 0, 3, 2)
        blocks[diagonal, diagonal] = on_diagonal
        return blocks.transpose(0, 2, 1, 3).reshape(count * STATE, -1), gradient.ravel()

    def reduce_sparse(self, covariance: Array) -> tuple[sparse.sparray, Array]:
        """As `reduce`, for more states than a dense matrix can hold."""
        size, bundle = len(self.states) * STATE, self.bundle
        shape = (3 * len(covariance), size)
        coupling = sparse.bsr_array((self.coupling, bundle.state, bundle.first), shape)
        weighted = sparse.bsr_array(
            (covariance[bundle.landmark] @ self.coupling, bundle.state, bundle.first), shape
        )
        diagonal = np.arange(len(self.states) + 1)
        direct = sparse.bsr_array((self.states[:, :, :STATE].copy(), diagonal[:-1], diagonal), (size, size))
        gradient = self.states[:, :, STATE].ravel() - weighted.T @ self.landmarks[:, :, 3].ravel()
        return direct - coupling.T @ weighted, gradient

    def onto_states(self, vectors: Array) -> Array:
        """Wᵀ v (P, K, 7) for P vectors over the landmarks (P, M, 3)."""
        result = np.zeros((len(vectors), len(self.states), STATE))
        _gather(self.bundle.first, self.bundle.state, self.coupling, np.ascontiguousarray(vectors), result)
        return result

    def landmark_step(self, covariance: Array, state_step: Array) -> Array:
        step = np.zeros((len(covariance), 3))
        _substitute(
            self.bundle.first, self.bundle.state, self.landmarks, covariance, self.coupling, state_step, step
        )
        return step


@kernel
def _least(values: Array, first: Array) -> Array:
    """The row of the least value in each run."""
    rows = first[:-1].copy()
    for j in range(len(rows)):
        for o in range(first[j], first[j + 1]):
            if values[o] < values[rows[j]]:
                rows[j] = o
    return rows


@kernel
def _invert_each(blocks: Array) -> None:
    for j in range(len(blocks)):
        invert_in_place(blocks[j])


@kernel
def _linearise(
    world_T_camera: Array,
    scale: Array,
    world_T_anchor: Array,
    points: Array,
    first: Array,
    state: Array,
    rays: Array,
    whitening: Array,
    depth: Array,
    depth_sigma: Array,
    states: Array,
    landmarks: Array,
    coupling: Array,
    errors: Array,
) -> float:
    seen, ranged, cost = np.empty((3, 10)), np.zeros((1, 11)), 0.0
    by_state, by_point = (
        np.zeros((3, STATE + 1)),
        np.zeros((3, 4)),
    )  # a row for each residual: Jacobian, value
    for j in range(len(points)):
        for o in range(first[j], first[j + 1]):
            k = state[o]
            reprojection(world_T_camera[k], world_T_anchor[j], points[j], rays[o], seen)
            if not seen[2, 0] > NEAREST:
                errors[o, 0] = BEHIND
                cost += PIXEL_CAUCHY * np.log1p(BEHIND / PIXEL_CAUCHY)
                continue
            whiten(seen, whitening[o])
            errors[o, 0] = seen[0, 0] ** 2 + seen[1, 0] ** 2
            cost += PIXEL_CAUCHY * np.log(1 + errors[o, 0] / PIXEL_CAUCHY)
            pixel_weight, depth_weight = 1 / np.sqrt(1 + errors[o, 0] / PIXEL_CAUCHY), 0.0
            if depth[o] > 0:
                errors[o, 1] = BEHIND
                if points[j, 2] > 1e-9:
                    factors.depth(world_T_camera[k], scale[k], world_T_anchor[j], points[j], depth[o], ranged)
                    errors[o, 1] = ranged[0, 0] / depth_sigma[o]
                    depth_weight = (
                        np.sqrt(DEPTH_WEIGHT / (1 + errors[o, 1] ** 2 / DEPTH_CAUCHY)) / depth_sigma[o]
                    )
                cost += (
                    DEPTH_WEIGHT * DEPTH_CAUCHY * np.log(1 + min(errors[o, 1] ** 2, BEHIND) / DEPTH_CAUCHY)
                )
            for r in range(2):
                for a in range(6):
                    by_state[r, a] = pixel_weight * seen[r, 1 + a]
                for a in range(3):
                    by_point[r, a] = pixel_weight * seen[r, 7 + a]
                by_state[r, STATE] = by_point[r, 3] = pixel_weight * seen[r, 0]
            for a in range(STATE):
                by_state[2, a] = depth_weight * ranged[0, 1 + a]
            for a in range(3):
                by_point[2, a] = depth_weight * ranged[0, 8 + a]
            by_state[2, STATE] = by_point[2, 3] = depth_weight * ranged[0, 0]
            for a in range(STATE):
                x, y, z = by_state[0, a], by_state[1, a], by_state[2, a]
                for b in range(STATE + 1):
                    states[k, a, b] += x * by_state[0, b] + y * by_state[1, b] + z * by_state[2, b]
            for a in range(3):
                x, y, z = by_point[0, a], by_point[1, a], by_point[2, a]
                for b in range(4):
                    landmarks[j, a, b] += x * by_point[0, b] + y * by_point[1, b] + z * by_point[2, b]
                for b in range(STATE):
                    coupling[o, a, b] = x * by_state[0, b] + y * by_state[1, b] + z * by_state[2, b]
    return cost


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
