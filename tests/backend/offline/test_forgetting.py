import numpy as np
import pytest

from benchmarks.simulation import line
from scalix_backend.offline.forgetting import copy_without
from scalix_backend.offline.maps import export_maps, read_site
from scalix_core.config import BackendConfig
from tests.backend.sites import joint_score, open_site, start

LEGS = {"west": line(0, 4), "middle": line(3, 19, step=0.5), "east": line(18, 22)}


@pytest.fixture(scope="module")
def chain(tmp_path_factory):
    """One map, whose ends are tied only by the run in the middle."""
    path = tmp_path_factory.mktemp("chain") / "site"
    with open_site(path) as site:
        runs = {
            name: start(site, name, seed=k).go(leg).finish() for k, (name, leg) in enumerate(LEGS.items())
        }
        assert len(site.describe().maps) == 1
    return path, runs


def without(path, out, *sessions):
    for session in sessions:
        copy_without(path, session, path := out / f"without-{session}", BackendConfig())
    return path


def paths(file):
    return {robot: run for each in export_maps(file) for robot, run in each.trajectories.items()}


@pytest.mark.parametrize(
    ("forgotten", "maps"),
    [(0, {("east", "middle")}), (1, {("west",), ("east",)}), (2, {("middle", "west")})],
    ids=["the first of a map", "one that others merged through", "the last"],
)
def test_the_other_runs_stay_whole_and_in_place(chain, tmp_path, forgotten, maps):
    before, after = paths(chain[0]), paths(rest := without(chain[0], tmp_path, forgotten))
    assert {each.robots for each in read_site(rest).maps} == maps
    for robot, run in after.items():
        np.testing.assert_array_equal(run.timestamps, before[robot].timestamps)
        np.testing.assert_allclose(run.world_T_camera, before[robot].world_T_camera, atol=0.5)
        assert joint_score([chain[1][robot].robot.truth], [run]).sim3 < 0.05
    with open_site(rest) as site:
        start(site, "again", seed=7).go(line(2, 20, step=0.5)).finish()
        assert len(site.describe().maps) == 1


def test_runs_that_met_only_through_a_forgotten_one_find_each_other(tmp_path):
    with open_site(tmp_path / "site") as site:
        for seed, name in enumerate(("first", "ada", "bob")):
            start(site, name, seed=seed).go(line(0, 4, z=0.9 * seed)).finish()
    assert [each.robots for each in read_site(without(tmp_path / "site", tmp_path, 0)).maps] == [
        ("ada", "bob")
    ]


def test_a_site_that_has_lost_its_only_run_is_empty_and_takes_new_ones(chain, tmp_path):
    rest = without(chain[0], tmp_path, 1, 0, 2)
    assert (read_site(rest).maps, read_site(rest).robots, export_maps(rest)) == ((), (), [])
    with open_site(rest) as site:
        assert start(site, "west", seed=0).go(line(0, 4)).finish().score.sim3 < 0.05
        assert [run.number for run in site.runs()] == [3]
