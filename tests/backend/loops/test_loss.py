import numpy as np
import pytest

from benchmarks.simulation import World, circle, line
from scalix_api.errors import InputError, MapError
from scalix_backend.offline.maps import export_maps, read_site
from scalix_core.messages import Event
from tests.backend.sites import contents, joint_score, open_site, start


def test_relocalises_at_once_in_a_known_place(site):
    run = start(site).go(line(0, 8)).jump(line(2.1, 4.1)).finish()
    assert [update.map_id for update in run.updates] == [0] * 27
    assert run.updates[21].event is Event.MERGE
    assert run.score.tracked == 1 and run.score.sim3 < 0.03


def test_starts_a_new_map_elsewhere_and_merges_it_when_the_two_overlap(site):
    run = start(site).go(line(0, 4)).jump(line(18, 14))
    assert [m.map_id for m in site.describe().maps] == [0, 11]
    np.testing.assert_allclose(run.updates[11].world_T_camera, np.eye(4), atol=1e-9)
    run.go(line(13.6, 2)).finish()
    assert run.events[0] is Event.MERGE and run.updates[-1].map_id == 0
    assert run.score.tracked == 1 and run.score.sim3 < 0.05
    assert not run.result.trajectory.other_maps


def test_saving_while_lost_keeps_both_maps(tmp_path):
    with open_site(tmp_path / "site.scalix") as site:
        run = start(site).go(line(0, 4), stride=3).jump(line(50, 50))
        site.save_copy(tmp_path / "copy.scalix")
        run.finish()
    assert [len(run.result.trajectory), *map(len, run.result.trajectory.other_maps)] == [11, 1]
    for name in ("site", "copy"):
        assert [len(m.trajectories["robot"]) for m in export_maps(tmp_path / f"{name}.scalix")] == [11, 1]
    with open_site(tmp_path / "copy.scalix") as site:
        assert start(site, seed=1).go(line(1, 2)).updates[-1].map_id == 0


def test_load_extend_save_load(room, room_file):
    runs, sizes = [room[1]], [read_site(room_file).maps[0].keyframes]
    for seed, path in enumerate([line(0, 8, z=3), line(8, 14, z=3)]):  # each starts where the last has been
        with open_site(room_file) as site:
            runs.append(start(site, f"robot{seed}", seed=seed).go(path).finish())
        [found] = read_site(room_file).maps
        sizes.append(found.keyframes)
    assert sizes[0] + 10 < sizes[1] < sizes[2] - 10
    assert found.robots == ("robot0", "robot1", "surveyor")
    [export] = export_maps(room_file)
    estimates = [export.trajectories[run.session.info.robot] for run in runs]
    together = joint_score([run.robot.truth for run in runs], estimates)
    assert together.tracked == 1 and together.sim3 < 0.1
    assert list(contents(room_file.parent)) == ["room.scalix"]


@pytest.mark.parametrize("read_only", [True, False])
def test_localising_finds_the_stored_frame_and_changes_nothing(room, room_file, read_only):
    before = contents(room_file.parent)
    with open_site(room_file, read_only) as site:
        maps = site.describe().maps
        run = (
            start(site, localize=True).go(line(60, 61)).jump(circle(0.4, 3.2, start=0.3)).finish(full_ba=True)
        )
        assert site.describe().maps == maps
    assert [update.map_id for update in run.updates] == [None] * 3 + [0] * 19
    assert run.events == [Event.MERGE] and run.result.keyframes.map_ids[0] == -1
    together = joint_score(
        [room[1].robot.truth, run.robot.truth], [room[1].result.trajectory, run.result.trajectory]
    )
    assert together.matched == len(room[1].robot.truth) + 19 and together.sim3 < 0.03
    after = contents(room_file.parent)
    header = 0 if read_only else 100  # opening to write counts a change there
    assert list(after) == list(before) and after["room.scalix"][header:] == before["room.scalix"][header:]


def test_a_localising_robot_carries_on_beyond_the_map_and_finds_it_again(room):
    with open_site(room[0], read_only=True) as site:
        run = start(site, localize=True).go(line(0, 12, 0.5, z=3)).go(line(11.5, 0, 0.5, z=3)).finish()
    assert run.score.tracked == 1 and run.score.sim3 < 0.05
    sigma = [np.trace(update.covariance[3:, 3:]) for update in run.updates]
    assert sigma[24] > 3 * sigma[-1]


def test_localising_in_another_world_gives_no_pose(room):
    with open_site(room[0], read_only=True) as site:
        run = start(site, world=World(1), localize=True).go(circle(0.3)).finish()
    assert {update.map_id for update in run.updates} == {None} and not len(run.result.trajectory)


def test_localising_needs_a_map_and_mapping_needs_to_write(site, room):
    with pytest.raises(InputError, match="nothing to localise in"):
        start(site, localize=True)
    with open_site(room[0], read_only=True) as stored, pytest.raises(MapError, match="localising only"):
        start(stored)
