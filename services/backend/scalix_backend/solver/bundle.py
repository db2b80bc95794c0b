"""Reprojection and depth terms over many landmarks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scalix_backend.residuals.generated import factors
from scalix_backend.residuals.terms import STATE
from scalix_backend.scene.features import View
from scalix_backend.solver.schur import Normal
from scalix_core.arrays import Array
from scalix_core.generated.factors import reprojection
from scalix_core.kernels import kernel, whiten
from scalix_core.landmarks import NEAREST, Landmarks

PIXEL_CAUCHY = 2.0  # χ² at half weight
DEPTH_CAUCHY = 4.0
INDEPENDENT_DEPTHS = 15  # in an image: a network errs alike across a surface, so further depths add nothing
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
    depth_share: Array  # what each depth counts for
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
        depth = column("depth", order).astype(float)
        return cls(
            first=first,
            state=state,
            row=row,
            rays=column("rays", order).astype(float),
            whitening=column("whitening", order) * np.array([[view.focal] for view in views], float)[state],
            depth=depth,
            depth_share=INDEPENDENT_DEPTHS
            / np.maximum(np.bincount(state, depth > 0, len(views)), 2 * INDEPENDENT_DEPTHS)[state],
            depth_sigma=column("depth_sigma", order) * np.array([view.depth_gain for view in views])[state],
            world_T_anchor=np.array([view.world_T_camera for view in views])[state[surest]],
            start=start,
            stiffness=float((LOOSE_DEPTH * typical + 1e-9) ** -2),
        )

    def linearise(self, world_T_camera: Array, scale: Array, points: Array) -> Normal:
        states, landmarks, observations = len(scale), len(points), len(self.state)
        blocks = (
            np.zeros((states, STATE, STATE + 1)),
            np.zeros((landmarks, 3, 4)),
            np.zeros((observations, 3, STATE)),
        )
        errors = np.zeros((observations, 2))
        measured = (
            self.first,
            self.state,
            self.rays,
            self.whitening,
            self.depth,
            self.depth_sigma,
            self.depth_share,
        )
        cost = _linearise(world_T_camera, scale, self.world_T_anchor, points, *measured, *blocks, errors)
        blocks[1][:, 2, 2] += self.stiffness
        return Normal(self.first, self.state, cost, *blocks, errors)

    def landmarks(self, points: Array, sigma: Array) -> Landmarks:
        """The landmark of each observation."""
        landmark = self.landmark
        return Landmarks(self.world_T_anchor[landmark], points[landmark], sigma[landmark])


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
    depth_share: Array,
    states: Array,
    landmarks: Array,
    coupling: Array,
    errors: Array,
) -> float:
    seen, ranged, cost = np.empty((3, 10)), np.zeros((1, 11)), 0.0
    # A row for each residual: its Jacobian, then its value.
    by_state, by_point = np.zeros((3, STATE + 1)), np.zeros((3, 4))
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
                        np.sqrt(depth_share[o] / (1 + errors[o, 1] ** 2 / DEPTH_CAUCHY)) / depth_sigma[o]
                    )
                cost += (
                    depth_share[o] * DEPTH_CAUCHY * np.log(1 + min(errors[o, 1] ** 2, BEHIND) / DEPTH_CAUCHY)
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
