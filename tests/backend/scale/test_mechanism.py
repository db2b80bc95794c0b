"""A reference moves the network's bias, and the whole map follows."""

from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.simulation import line
from scalix_backend.graph import uncertainty
from scalix_backend.offline.maps import export_maps, merge_files, read_site
from scalix_backend.offline.rescaling import rescale_file
from scalix_backend.scale import reports
from scalix_backend.scale.network import Opinion
from scalix_core.config import BackendConfig
from scalix_core.messages import Event
from tests.backend import marked
from tests.backend.sites import open_site

WALL = line(0, 8)


def size(run, trajectory):
    ends = [0, len(trajectory) - 1]
    mapped, true = (
        np.ptp(each.world_T_camera[ends, :3, 3], axis=0) for each in (trajectory, run.robot.truth)
    )
    return np.linalg.norm(mapped) / np.linalg.norm(true)


@pytest.mark.parametrize("wrong_by", [1 / 50, 2, 50])
def test_a_reference_corrects_the_whole_run_and_the_live_poses(site, wrong_by):
    run = marked.start(site, wrong_by=wrong_by).go(WALL).finish()
    (said,) = run.trajectory.references
    assert said.used and said.factor == pytest.approx(wrong_by, rel=0.1)
    assert abs(run.score.scale - 1) < min(0.02, 2.5 * run.trajectory.scale_sigma)
    assert run.trajectory.scale_sigma < 0.02 and Event.LOOP in run.events
    assert run.updates[0].world_T_camera[0, 3] == 0 and run.updates[1].bias == 1
    for update, true in zip(run.updates[10:], WALL[10:], strict=True):
        assert update.world_T_camera[0, 3] == pytest.approx(true[0, 3], rel=0.04)
        assert update.scale_sigma < 0.03 and update.bias == pytest.approx(wrong_by, rel=0.15)


def test_a_reference_that_is_never_seen_changes_nothing_and_says_so():
    runs = []
    for given in (marked.SIDE, None):
        with open_site() as site:
            runs.append(marked.start(site, wrong_by=1.1, given=given, at=()).go(WALL[:10]).finish())
    (said,) = runs[0].trajectory.references
    assert not said.used and "no ArUco or AprilTag" in said.reason and said.factor is None
    assert runs[0].result.warnings == (f"The marker was not used: {said.reason}.",)
    assert runs[0].score.scale == pytest.approx(runs[1].score.scale, rel=0.002)
    assert runs[0].trajectory.scale_sigma == pytest.approx(runs[1].trajectory.scale_sigma, rel=0.01)
    assert runs[1].trajectory.references == runs[1].result.warnings == ()


@pytest.mark.parametrize(
    ("factor", "unit"), [(100, "centimetres"), (1000, "millimetres"), (3.28, "feet"), (39.37, "inches")]
)
def test_a_length_in_another_unit_is_named_and_not_used(site, factor, unit):
    run = marked.start(site, given=factor * marked.SIDE).go(WALL[:10]).finish()
    (said,) = run.trajectory.references
    assert not said.used and unit in said.reason and said.factor == pytest.approx(factor, rel=0.15)
    assert run.score.scale == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(("factor", "used", "unit"), [(1000, False, "millimetres"), (3.28, True, "feet")])
def test_a_weak_network_names_the_unit_too(site, factor, used, unit):
    run = marked.start(site, given=factor * marked.SIDE, boasting=0.25).go(WALL[:10]).finish()
    assert run.trajectory.references[0].used == used
    assert any(unit in warning for warning in run.result.warnings)


@pytest.mark.parametrize(("confirmed", "sigma"), [(False, 0.5), (False, 0.05), (True, 0.5)])
def test_a_log_that_nothing_can_check_is_believed_with_a_warning(confirmed, sigma):
    said = SimpleNamespace(kind="gps", confirmed=confirmed)
    warnings = reports._doubts(said, Opinion(0.0, 0.01), Opinion(0.0, sigma))
    assert ["too steady" in warning for warning in warnings] == [True] * (not confirmed and sigma == 0.5)


def test_a_reference_that_turns_out_to_be_bad_is_taken_back(site):
    run = marked.start(site, wrong_by=2, at=[(1.2, 0, 3)])
    run.markers.append((0, np.add(marked.SQUARE, (7, 0, 3))))  # a second print with the same number
    run.go(WALL).finish()
    assert run.updates[9].bias == pytest.approx(2, rel=0.15)
    assert "two prints" in run.trajectory.references[0].reason
    assert run.score.scale == pytest.approx(0.5, rel=0.1) and (site.atlas.nodes.bias == 1).all()


def test_the_bias_carries_over_a_loss_into_a_map_without_the_reference(site):
    run = marked.start(site, wrong_by=5).go(WALL[:12]).jump(line(100, 104)).finish()
    (other,) = run.trajectory.other_maps
    assert np.linalg.norm(other.world_T_camera[-1, :3, 3]) == pytest.approx(4, rel=0.12)
    assert run.trajectory.scale_sigma < 0.02 < other.scale_sigma < 0.15


@pytest.mark.slow
@pytest.mark.parametrize("referenced_first", [True, False])
def test_a_robot_with_only_a_camera_takes_the_scale_of_the_map_that_it_shares(site, referenced_first):
    settings = [{"wrong_by": 6, "at": [(4, 0, 3)]}, {"wrong_by": 5.5, "given": None}]
    first, second = settings if referenced_first else settings[::-1]
    runs = [marked.start(site, "first", **first).go(line(0, 6)).finish()]
    runs.append(marked.start(site, "second", seed=1, **second).go(line(12, 2)).finish())
    assert len(site.describe().maps) == 1 and runs[1].trajectory.scale_sigma < 0.02
    assert runs[1].score.scale == pytest.approx(1, abs=0.025)
    own = site.atlas.nodes.bias[site.atlas.nodes.session == referenced_first]
    assert np.median(own) == pytest.approx(5.5, rel=0.08)


def test_references_that_contradict_each_other_widen_the_sigma_and_are_reported(site):
    right = marked.start(site, "right").go(WALL[:10]).finish()
    wrong = marked.start(site, "wrong", given=1.4 * marked.SIDE, seed=1).go(WALL[:10]).finish()
    assert "contradicts the marker" in wrong.trajectory.references[0].reason
    assert wrong.trajectory.scale_sigma > 3 * right.trajectory.scale_sigma
    assert wrong.score.scale == pytest.approx(1, abs=0.02)


@pytest.mark.slow
def test_a_reference_is_stored_and_survives_resuming_merging_and_localising(tmp_path):
    path, other = tmp_path / "site.scalix", tmp_path / "other.scalix"
    with open_site(path) as site:
        run = marked.start(site, wrong_by=4).go(WALL[:4])
    with open_site(path) as site:  # the marker's views span the restart
        run.resume(site).go(WALL[4:14]).finish()
    assert run.score.scale == pytest.approx(1, abs=0.02)
    assert read_site(path).maps[0].scale_sigma == run.trajectory.scale_sigma
    with open_site(path, read_only=True) as site:
        visitor = marked.start(site, "visitor", wrong_by=4, seed=2, localize=True).go(WALL[3:10]).finish()
    assert visitor.score.scale == pytest.approx(1, abs=0.03)
    assert "localises" in visitor.trajectory.references[0].reason
    with open_site(other) as site:
        plain = marked.start(site, "plain", wrong_by=4, given=None, seed=3).go(line(2, 9)).finish()
    (merged,) = merge_files([other, path], tmp_path / "both.scalix", BackendConfig()).maps
    assert merged.scale_sigma < 0.02
    assert size(plain, export_maps(tmp_path / "both.scalix")[0].trajectories["plain"]) == pytest.approx(
        1, abs=0.03
    )


def test_a_known_distance_resizes_the_file_exactly_and_holds_when_the_map_grows(tmp_path):
    path, out = tmp_path / "site.scalix", tmp_path / "rescaled.scalix"
    with open_site(path) as site:
        run = marked.start(site, wrong_by=2, given=None).go(WALL[:10]).finish()
    before, factor = path.read_bytes(), 1 / run.score.scale
    rescale_file(path, out, factor, 0.01, [0])
    stored = export_maps(out)[0].trajectories["robot"]
    np.testing.assert_allclose(
        stored.world_T_camera[:, :3, 3], factor * run.trajectory.world_T_camera[:, :3, 3], atol=1e-9
    )
    assert stored.scale_sigma == 0.01 and path.read_bytes() == before
    with open_site(out) as site:
        later = marked.start(site, "later", wrong_by=2, given=None, seed=1).go(line(2, 7)).finish()
    assert later.score.scale == pytest.approx(1, abs=0.03) and later.trajectory.scale_sigma < 0.02


def test_a_vague_reference_leaves_the_graph_with_the_sigma_of_the_closed_form(tmp_path):
    path, out = tmp_path / "site.scalix", tmp_path / "rescaled.scalix"
    with open_site(path) as site:
        alone = marked.start(site, given=None).go(WALL).finish().trajectory.scale_sigma
    rescale_file(path, out, 1.0, 3.0, [0])
    with open_site(out) as site:
        site.background.settle()
        assert site.atlas.nodes.referenced_sigma[0] == uncertainty.scale_sigma(site.atlas.nodes, 0)[0]
        assert site.atlas.nodes.referenced_sigma[0] == pytest.approx(alone, rel=0.15)


def test_a_network_that_does_not_know_the_place_gives_no_sigma_until_a_reference_does():
    sigmas = []
    for given in (None, marked.SIDE):
        with open_site() as site:
            run = marked.start(site, wrong_by=45, given=given, boasting=0.08).go(WALL[:10]).finish()
        sigmas.append(run.trajectory.scale_sigma)
    assert sigmas[0] == np.inf and sigmas[1] < 0.03
