"""One least-squares solver for the window, the pose-scale graph and the full bundle adjustment."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from scalix_backend.residuals.terms import STATE, Edges, Linearised, Motions, ScalePriors, States, Term
from scalix_backend.solver.bundle import Bundle
from scalix_backend.solver.schur import Normal
from scalix_core import geometry
from scalix_core.arrays import Array

LARGEST_DENSE = 400  # columns
FIRST_DAMPING = 1e-7
GAUGE_DAMPING = 1e-13  # just enough to factorise a graph whose scale nothing determines
LARGEST_SCALE_STEP = 1.0  # logarithmic


@dataclass(frozen=True)
class Problem:
    free: Array  # (K, 7) bool
    edges: Edges
    priors: ScalePriors
    scaling_edges: bool = True
    bundle: Bundle | None = None
    motions: Motions | None = None
    more: Sequence[Term] = ()

    def at(self, states: States, points: Array | None = None) -> "Estimate":
        terms = [self.edges.linearise(states, self.scaling_edges), self.priors.linearise(states)]
        if self.motions:
            terms.append(self.motions.linearise(states))
        terms += [term.linearise(states) for term in self.more]
        cost, normal = sum(float(term.costs.sum()) for term in terms), None
        if self.bundle:
            points = self.bundle.start if points is None else points
            normal = self.bundle.linearise(states.world_T_camera, states.scale, points)
            cost += normal.cost
        return Estimate(self, states, points, terms, normal, cost)


@dataclass(frozen=True)
class Estimate:
    """A problem linearised at some values."""

    problem: Problem
    states: States
    points: Array | None
    terms: list[Linearised]  # edges first
    normal: Normal | None
    cost: float

    def step(self, damping: float) -> tuple[Array, Array | None]:
        """The Levenberg–Marquardt step for all state columns, and for the landmarks."""
        hessian, gradient, free, covariance = self._reduced(damping)
        step = np.zeros(len(free))
        step[free] = -_solve(hessian, gradient, free, damping)
        each = step[: self.problem.free.size].reshape(-1, STATE)
        return step, self.normal.landmark_step(covariance, each) if self.normal else None

    def variances(self, combinations: Array) -> Array:
        """Of linear combinations (columns, C) of the states."""
        hessian, _, free, _ = self._reduced(GAUGE_DAMPING)
        return (combinations[free] * _solve(hessian, combinations, free, GAUGE_DAMPING)).sum(axis=0)

    def absorbed(self, by_state: Array, by_landmark: Array) -> Array:
        """C H⁻¹ [Cᵀ g], where C couples P more variables to states (P, K, 7) and landmarks (P, M, 3)."""
        assert self.normal is not None
        hessian, gradient, free, covariance = self._reduced(FIRST_DAMPING)
        pulls = np.concatenate([by_landmark, self.normal.landmarks[None, :, :, 3]])
        weighted = np.einsum("mij,pmj->pmi", covariance, by_landmark, optimize=True)
        columns = np.zeros((len(free), len(pulls)))
        columns[: self.problem.free.size, :-1] = (
            (by_state - self.normal.onto_states(weighted)).reshape(len(by_state), -1).T
        )
        columns[:, -1] = gradient
        through_states = columns[free, :-1].T @ _solve(hessian, columns, free, FIRST_DAMPING)
        return weighted.reshape(len(weighted), -1) @ pulls.reshape(len(pulls), -1).T + through_states

    def _reduced(self, damping: float) -> tuple[Array | sparse.sparray, Array, Array, Array]:
        """Hessian and gradient without the landmarks, the free columns, and the landmarks' covariances."""
        free = np.r_[self.problem.free.ravel(), np.ones(self.states.velocity.size, bool)]
        size, poses, covariance = len(free), self.problem.free.size, np.empty((0, 3, 3))
        hessian, gradient = _sum(self.terms, size)
        if self.normal:
            covariance = self.normal.landmark_covariance(damping)
            if size <= LARGEST_DENSE:
                reduced, pull = self.normal.reduce(covariance)
                hessian[:poses, :poses] += reduced
            else:
                sparse_reduced, pull = self.normal.reduce_sparse(covariance)
                sparse_reduced = sparse_reduced.tocsc()
                sparse_reduced.resize(size, size)
                hessian += sparse_reduced
            gradient[:poses] += pull
        return hessian, gradient, free, covariance

    def moved(self, damping: float) -> "Estimate":
        step, landmark_step = self.step(damping)
        old, split = self.states, self.problem.free.size
        each = step[:split].reshape(-1, STATE)
        rotation = geometry.exp_rotation(each[:, 3:6]) @ old.world_T_camera[:, :3, :3]
        states = States(
            geometry.pose(rotation, old.world_T_camera[:, :3, 3] + each[:, :3]),
            old.scale * np.exp(np.clip(each[:, 6], -LARGEST_SCALE_STEP, LARGEST_SCALE_STEP)),
            old.velocity + step[split:].reshape(-1, 3),
        )
        return self.problem.at(states, None if self.points is None else self.points + landmark_step)


def levenberg_marquardt(estimate: Estimate, iterations: int, tolerance: float) -> Estimate:
    """Stops early once a step gains less than `tolerance` of the cost."""
    damping = FIRST_DAMPING
    for _ in range(iterations):
        trial = estimate.moved(damping)
        if not trial.cost < estimate.cost:
            damping = max(100 * damping, 1e-3)
            continue
        gain, estimate, damping = estimate.cost - trial.cost, trial, damping / 10
        if gain < tolerance * estimate.cost:
            break
    return estimate


def gauss_newton(estimate: Estimate, iterations: int, tolerance: float) -> Estimate:
    """The best of up to `iterations` full steps; stops once the cost changes by less than `tolerance`.

    Bending a long chain of stiff edges raises the cost for a step or two before it falls, and a damped
    method would refuse those steps and crawl.
    """
    best = estimate
    for _ in range(iterations):
        before, estimate = estimate.cost, estimate.moved(GAUGE_DAMPING)
        best = estimate if estimate.cost < best.cost else best
        if not abs(before - estimate.cost) > tolerance:
            break
    return best


def _sum(terms: list[Linearised], size: int) -> tuple[Array | sparse.sparray, Array]:
    gradient, rows, columns, values = np.zeros(size), [], [], []
    for term in terms:
        product = term.rows[:, :, 1:].transpose(0, 2, 1) @ term.rows
        gradient += np.bincount(term.columns.ravel(), product[:, :, 0].ravel(), size)
        width = term.columns.shape[1]
        rows.append(np.repeat(term.columns, width, axis=1).ravel())
        columns.append(np.tile(term.columns, width).ravel())
        values.append(product[:, :, 1:].ravel())
    row, column, value = map(np.concatenate, (rows, columns, values))
    if size <= LARGEST_DENSE:
        hessian = np.bincount(row * size + column, value, size * size).astype(float)
        return hessian.reshape(size, size), gradient
    return sparse.csc_array((value, (row, column)), (size, size)), gradient


def _solve(hessian: Array | sparse.sparray, gradient: Array, free: Array, damping: float) -> Array:
    added = damping * np.abs(hessian.diagonal()[free]) + 1e-9
    if isinstance(hessian, np.ndarray):
        return np.linalg.solve(hessian[np.ix_(free, free)] + np.diag(added), gradient[free])
    matrix = (hessian[:, free][free] + sparse.diags_array(added)).tocsc()
    factor = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return factor.solve(gradient[free])
