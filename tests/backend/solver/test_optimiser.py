import numpy as np
import pytest

from scalix_backend.residuals.terms import Edges, Motions, ScalePriors, States
from scalix_backend.solver import linear, optimiser
from scalix_backend.solver.bundle import Bundle
from scalix_backend.solver.optimiser import Problem, levenberg_marquardt
from scalix_backend.window import marginalization
from tests.backend.problems import bundle_rows, moved, views_of


def disturbed(views, size, motions=True):
    """A problem with every kind of term, away from its optimum."""
    random, count = np.random.default_rng(1), len(views)
    free = np.ones((count, 7), bool)
    free[0, :6] = False
    free[:, 6] = [view.features.depth.any() for view in views]
    problem = Problem(
        free,
        marginalization.make_edge(views[0], views[2], (0, 2)) if motions else Edges.none(),
        ScalePriors(np.array([0]), np.array([0.1]), 1 / views[0].scale),
        bundle=Bundle.of(views),
        motions=Motions(np.arange(count), 0.5 * np.arange(count), 2.0) if motions else None,
    )
    steps = random.normal(0, size, (count, 7)) * free
    states = States(
        np.array([moved(view.world_T_camera, step) for view, step in zip(views, steps, strict=True)]),
        np.array([view.scale for view in views]) * np.exp(steps[:, 6]),
        random.normal(size=(count * motions, 3)),
    )
    return problem.at(states, problem.bundle.start + random.normal(0, size, problem.bundle.start.shape))


def plain_rows(estimate):
    """The residuals, their Jacobian over states, velocities and landmarks, and its free columns."""
    states, poses = estimate.states, estimate.problem.free.size
    residuals, jacobian = bundle_rows(
        estimate.problem.bundle, states.world_T_camera, states.scale, estimate.points
    )
    jacobian = np.insert(jacobian, [poses] * states.velocity.size, 0, axis=1)
    for term in estimate.terms:
        for columns, block in zip(term.columns, term.rows, strict=True):
            wide = np.zeros((len(block), jacobian.shape[1]))
            wide[:, columns] = block[:, 1:]
            residuals, jacobian = np.r_[residuals, block[:, 0]], np.r_[jacobian, wide]
    return residuals, jacobian, np.r_[estimate.problem.free.ravel(), np.ones(jacobian.shape[1] - poses, bool)]


def test_what_states_and_landmarks_absorb_of_more_variables_equals_a_plain_solve(monkeypatch):
    monkeypatch.setattr(optimiser, "FIRST_DAMPING", 0.0)
    estimate, random = disturbed(views_of([True, False, True], seen=0.8), 0.002), np.random.default_rng(0)
    residuals, jacobian, free = plain_rows(estimate)
    by_state, by_landmark = random.normal(size=(3, 7, 8)), random.normal(size=(len(estimate.points), 3, 8))
    coupling = np.r_[by_state.reshape(-1, 8), np.zeros((9, 8)), by_landmark.reshape(-1, 8)][free]
    solved = np.linalg.solve(jacobian[:, free].T @ jacobian[:, free], coupling)
    plain = np.column_stack([coupling, jacobian[:, free].T @ residuals]).T @ solved
    np.testing.assert_allclose(estimate.absorbed(by_state, by_landmark), plain, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("largest_dense", [1000, 0], ids=["dense", "sparse"])
def test_schur_step_equals_a_plain_solve(largest_dense, monkeypatch):
    monkeypatch.setattr(linear, "LARGEST_DENSE", largest_dense)
    estimate = disturbed(views_of([True, False, True, True, False], seen=0.7), 0.002)
    (residuals, jacobian, free), poses = plain_rows(estimate), estimate.problem.free.size
    plain = np.zeros(len(free))
    plain[free] = np.linalg.lstsq(jacobian[:, free], -residuals)[0]

    state_step, landmark_step = estimate.step(damping=0.0)

    assert np.abs(plain[:poses]).max() > 1e-3
    np.testing.assert_allclose(np.r_[state_step, landmark_step.ravel()], plain, rtol=1e-4, atol=1e-7)


def test_converges_to_the_truth_despite_outliers():
    views = views_of([True] * 4, landmarks=80, noise=0)
    views[2].features.rays[:8] += 0.05  # 25 pixels
    views[1].features.depth[8:16] *= 2
    found = levenberg_marquardt(disturbed(views, 0.003, motions=False), 30, 1e-9)
    np.testing.assert_allclose(found.states.world_T_camera, [v.world_T_camera for v in views], atol=3e-3)
    np.testing.assert_allclose(found.states.scale, [view.scale for view in views], rtol=0.01)
    assert np.count_nonzero(found.normal.errors[:, 0] > 100) == 8
