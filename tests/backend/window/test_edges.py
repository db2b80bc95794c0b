from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from scalix_backend.residuals.terms import Edges, ScalePriors, States
from scalix_backend.solver.bundle import Bundle
from scalix_backend.solver.optimiser import Problem, levenberg_marquardt
from scalix_backend.solver.write_back import write_back
from scalix_backend.window import marginalization
from scalix_core import geometry
from tests.backend.problems import bundle_rows, moved, random_pose, views_of

NO_PRIORS = ScalePriors(np.empty(0, np.int64), np.empty(0))


def states_of(views):
    poses, scales = zip(*((view.world_T_camera, view.scale) for view in views), strict=True)
    return States(np.array(poses), np.array(scales), np.empty((0, 3)))


def solved(views, free_other):
    """The two-frame problem at its best landmarks, and if so wished the best second state too."""
    free = np.array([[False] * 7, [free_other] * 7])
    problem = Problem(free, Edges.none(), NO_PRIORS, bundle=replace(Bundle.of(views), stiffness=0.0))
    return levenberg_marquardt(problem.at(states_of(views)), 30, 1e-12)


def at_optimum(views):
    write_back(views, solved(views, free_other=True))
    return views


def stepped(views, step):
    """The second view moved by a step in the edge's argument."""
    mean, ratio = marginalization.relative(*views)
    pose = views[0].world_T_camera @ geometry.stretched(moved(mean, step), views[0].scale)
    return [views[0], replace(views[1], world_T_camera=pose, scale=views[0].scale * ratio * np.exp(step[6]))]


def bare_edge(views):
    """The edge of the paper: the two-frame system, and nothing besides."""
    hessian, b = marginalization.two_frame_system(*views)
    covariance, argument = np.linalg.inv(hessian), marginalization.relative(*views)
    return marginalization.edge_of((0, 1), *argument, covariance, views[0].scale, -covariance @ b)


def cost_of(edge, views, scaling=True):
    return edge.linearise(states_of(views), scaling).costs.sum()


def test_system_is_the_schur_complement_of_the_two_frame_problem():
    views = views_of([True, True])
    mean, ratio = marginalization.relative(*views)
    local = [
        replace(views[0], world_T_camera=np.eye(4), scale=1.0),
        replace(views[1], world_T_camera=mean, scale=ratio),
    ]
    bundle, states = replace(Bundle.of(local), stiffness=0.0), states_of(local)
    residuals, jacobian = bundle_rows(bundle, states.world_T_camera, states.scale, bundle.start)
    covariance = np.linalg.inv(jacobian[:, 7:].T @ jacobian[:, 7:])

    hessian, b = marginalization.two_frame_system(*views)

    np.testing.assert_allclose(np.linalg.inv(hessian), covariance[:7, :7], rtol=1e-3, atol=1e-10)
    plain_step = -covariance @ jacobian[:, 7:].T @ residuals
    np.testing.assert_allclose(np.linalg.solve(hessian, b), plain_step[:7], rtol=1e-3, atol=1e-7)


@pytest.mark.parametrize(
    ("with_depth", "rank"), [((1, 1), 7), ((1, 0), 6), ((0, 1), 6), ((0, 0), 5)], ids=str
)
def test_rank_follows_which_frames_have_depth(with_depth, rank):
    views = views_of(with_depth, noise=0)
    values = np.linalg.eigvalsh(marginalization.two_frame_system(*views)[0])
    assert np.count_nonzero(values > 0.1) == rank
    assert np.count_nonzero(np.abs(values) < 1e-2) == 7 - rank
    # The edge itself is tied in every direction, or a chain without depth would come apart.
    root = marginalization.make_edge(*views, (0, 1)).root[0]
    assert np.linalg.eigvalsh(root.T @ root).min() > 1


def test_edge_costs_what_the_two_frame_problem_costs():
    views = at_optimum(views_of([True, True], noise=0.1))
    edge, least = bare_edge(views), solved(views, free_other=False).cost
    for whitened in np.random.default_rng(0).normal(0, 0.3, (5, 7)):
        other = stepped(views, np.linalg.solve(edge.root[0], whitened))
        assert cost_of(edge, other) == pytest.approx(solved(other, free_other=False).cost - least, rel=0.1)


def test_offset_points_at_the_two_frame_optimum():
    best = at_optimum(views_of([True, True], noise=0.1))
    away = stepped(best, np.linalg.solve(bare_edge(best).root[0], np.full(7, 0.4)))
    write_back(away, solved(away, free_other=False))
    edge = bare_edge(away)
    assert cost_of(edge, away) == pytest.approx(7 * 0.4**2, rel=0.1)
    assert cost_of(edge, best) < 0.01
    assert cost_of(replace(edge, offset=-edge.offset), best) > 4


def test_the_edge_in_use_rests_at_the_optimum_and_keeps_what_the_rays_say():
    views = at_optimum(views_of([True, True]))
    edge = marginalization.make_edge(*views, (0, 1))
    assert cost_of(edge, views) < 1e-2
    used, bare = (np.linalg.norm(np.linalg.inv(e.root[0])[3:6], axis=1) for e in (edge, bare_edge(views)))
    np.testing.assert_allclose(used, bare * marginalization.INFLATION**0.5, rtol=0.5)  # its rotation sigmas


def test_only_the_scaling_edge_is_right_at_another_scale():
    views = at_optimum(views_of([True, True], noise=0.1))
    edge = bare_edge(views)
    near = stepped(views, np.linalg.solve(edge.root[0], np.full(7, 0.3)))
    elsewhere = random_pose(np.random.default_rng(2), turn=1, shift=10)

    def grown(pair):
        return [
            replace(
                v, world_T_camera=elsewhere @ geometry.stretched(v.world_T_camera, 1.5), scale=1.5 * v.scale
            )
            for v in pair
        ]

    true_cost = solved(grown(near), free_other=False).cost - solved(views, free_other=False).cost
    assert cost_of(edge, grown(near)) == pytest.approx(true_cost, rel=0.1)
    assert cost_of(edge, near, scaling=False) == pytest.approx(cost_of(edge, near))
    assert cost_of(edge, grown(near), scaling=False) > 100 * true_cost


@pytest.mark.parametrize("seed", range(3))
def test_neighbours_are_those_of_the_heaviest_of_all_spanning_trees(seed):
    pairs = list(combinations(range(5), 2))
    shared = np.zeros((5, 5), int)
    shared[*np.transpose(pairs)] = 100 + 2 ** np.random.default_rng(seed).permutation(len(pairs))
    shared += shared.T + 2000 * np.eye(5, dtype=int)

    def weight(tree):
        links = np.zeros((5, 5))
        links[*np.transpose(tree)] = shared[*np.transpose(tree)]
        return links.sum() * (connected_components(links)[0] == 1)

    best = max(combinations(pairs, 4), key=weight)
    for leaving in range(5):
        expected = sorted(sum(pair) - leaving for pair in best if leaving in pair)
        assert list(marginalization.tree_neighbours(shared, leaving)) == expected


def test_a_keyframe_that_shares_too_little_has_no_neighbour():
    few = marginalization.FEWEST_SHARED - 1
    shared = np.array([[99, few, 0], [few, 99, 50], [0, 50, 99]])
    assert [list(marginalization.tree_neighbours(shared, k)) for k in range(3)] == [[], [2], [1]]
