"""One least-squares solver for the window, the pose-scale graph and the full bundle adjustment."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scalix_backend.residuals.terms import STATE, Edges, Linearised, Motions, ScalePriors, States, Term
from scalix_backend.solver import linear
from scalix_backend.solver.bundle import Bundle
from scalix_backend.solver.schur import Normal
from scalix_core.arrays import Array
from scalix_core.kernels import brief_kernel
from scalix_core.vectors import column, turned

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
        step = linear.solve(hessian, -gradient[:, None], free, damping).ravel()
        each = step[: self.problem.free.size].reshape(-1, STATE)
        return step, self.normal.landmark_step(covariance, each) if self.normal else None

    def variances(self, combinations: Array) -> Array:
        """Of linear combinations (columns, C) of the states."""
        hessian, _, free, _ = self._reduced(GAUGE_DAMPING)
        return (combinations * linear.solve(hessian, combinations, free, GAUGE_DAMPING)).sum(axis=0)

    def absorbed(self, by_state: Array, by_landmark: Array) -> Array:
        """[C g]ᵀ H⁻¹ C, where C couples 8 more variables to states (K, 7, 8) and landmarks (M, 3, 8)."""
        assert self.normal is not None
        hessian, gradient, free, covariance = self._reduced(FIRST_DAMPING)
        through, direct = self.normal.absorb(covariance, by_landmark)
        columns = np.zeros((len(free), len(direct)))
        columns[: self.problem.free.size, :-1] = (by_state - through).reshape(self.problem.free.size, -1)
        columns[:, -1] = gradient
        return direct + columns.T @ linear.solve(hessian, columns[:, :-1], free, FIRST_DAMPING)

    def _reduced(self, damping: float) -> tuple[linear.Hessian, Array, Array, Array]:
        """Hessian and gradient without the landmarks, the free columns, and the landmarks' covariances."""
        free = np.concatenate([self.problem.free.ravel(), np.ones(self.states.velocity.size, bool)])
        hessian, gradient = linear.summed(self.terms, len(free))
        covariance = self.normal.landmark_covariance(damping) if self.normal else np.empty((0, 3, 3))
        if self.normal and isinstance(hessian, np.ndarray):
            self.normal.add_reduced(covariance, hessian, gradient)
        elif self.normal:
            reduced, pull = self.normal.reduce_sparse(covariance)
            reduced = reduced.tocsc()
            reduced.resize(len(free), len(free))
            hessian += reduced
            gradient[: len(pull)] += pull
        return hessian, gradient, free, covariance

    def moved(self, damping: float) -> "Estimate":
        step, landmark_step = self.step(damping)
        old, split = self.states, self.problem.free.size
        velocity = old.velocity + step[split:].reshape(-1, 3)
        states = States(old.world_T_camera.copy(), old.scale.copy(), velocity)
        _move(step[:split].reshape(-1, STATE), states.world_T_camera, states.scale)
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


@brief_kernel
def _move(step: Array, world_T_camera: Array, scale: Array) -> None:
    for k in range(len(step)):
        pose, turn = world_T_camera[k], (step[k, 3], step[k, 4], step[k, 5])
        for a in range(3):
            pose[0, a], pose[1, a], pose[2, a] = turned(turn, column(pose, a))
            pose[a, 3] += step[k, a]
        scale[k] *= np.exp(min(max(step[k, 6], -LARGEST_SCALE_STEP), LARGEST_SCALE_STEP))
