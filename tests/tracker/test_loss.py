from dataclasses import replace

import cv2
import numpy as np
import pytest

from scalix_core import geometry
from scalix_core.messages import Event
from scalix_core.references import Samples
from tests.tracker.rig import BLACK, LAP, RATE, estimate_of, statuses


def spoiler(kind):
    random = np.random.default_rng(0)
    y, x = np.mgrid[-120:120, -160:160]
    glow = 40 * np.exp(-(x * x + y * y) / 150**2)[..., None]

    def noisy(image, sigma):
        return np.clip(image + random.normal(0, sigma, (240, 320, 1)), 0, 255).astype(np.uint8)

    return {
        "covered": lambda image: BLACK,
        "dazzled": lambda image: BLACK + 255,
        "dark": lambda image: noisy(8 + 0.01 * image, 6),
        "finger": lambda image: noisy(15 + glow * (0.3, 0.3, 2), 8),
        "blurred": lambda image: noisy(cv2.GaussianBlur(image, (0, 0), 20), 1),
    }[kind]


KINDS = ["covered", "dazzled", "dark", "finger", "blurred"]


def corrections(results):
    return [result.correction for result in results if result.correction]


def has_no_pose(result):
    return result.status == "lost" and result.map_id is result.world_T_camera is result.covariance is None


@pytest.mark.parametrize("kind", KINDS)
def test_a_blind_camera_is_lost_and_then_resumes_in_the_same_map(rig, kind):
    rig.walk(range(20))
    blind = rig.walk(range(20, 30), spoiler(kind))
    after = rig.walk(range(30, 45))[3:]
    assert all(map(has_no_pose, blind))
    assert statuses(after) == {"tracking"} and {result.map_id for result in after} == {0}
    assert not set(rig.finish().timestamps) & {result.timestamp for result in blind}
    assert not rig.trajectory.other_maps and rig.error() < 0.1 and rig.error(after) < 0.1
    assert "Tracking was lost on" in rig.warnings


@pytest.mark.parametrize("kind", KINDS)
def test_a_blind_camera_starts_no_map(rig, kind):
    assert all(map(has_no_pose, rig.walk(range(8), spoiler(kind))))
    after = rig.walk(range(8, 20))[1:]
    assert statuses(after) == {"tracking"} and rig.error(after, origin=9) < 0.03
    assert len(rig.finish()) == 11 and not rig.trajectory.other_maps


@pytest.mark.parametrize("free_rows", [0, 24])
def test_a_mask_that_leaves_too_little_is_a_loss_and_makes_no_keyframe(rig, free_rows):
    mask = np.zeros((240, 320), np.uint8)
    mask[:free_rows, :60] = 1
    assert all(map(has_no_pose, rig.walk(range(3), mask=mask)))
    rig.walk(range(3, 20))
    assert all(map(has_no_pose, rig.walk(range(20, 26), mask=mask)))
    assert rig.walk(range(26, 32))[-1].status == "tracking"
    rig.finish()
    assert min(len(keyframe.keypoints.rays) for keyframe in rig.backend.received) > 100


@pytest.mark.parametrize("landing", [60, 90, 120, 150, 180])
def test_a_jump_to_a_new_place_is_a_loss_and_starts_a_new_map(rig, landing):
    rig.walk(range(15))
    after = rig.walk(range(landing, landing + 10))
    assert all(map(has_no_pose, after[:2])) and statuses(after[2:]) == {"tracking"}
    assert after[-1].map_id != 0 and rig.error(after[2:], origin=17) < 0.04 and not corrections(after)
    assert len(rig.finish().other_maps) == 1 and "2 maps" in rig.warnings


@pytest.mark.parametrize("with_depth", [True, False])
@pytest.mark.parametrize(("place", "landing"), [(0, 118), (160, 100), (200, 20)])
def test_edges_that_look_alike_after_a_jump_give_no_pose(start, place, landing, with_depth):
    rig = start(max_keypoints=600)
    rig.sense = lambda depth: estimate_of(with_depth * depth)
    rig.walk([place])
    assert all(map(has_no_pose, rig.walk([landing, landing + 1])))


def test_a_jump_to_a_known_place_relocalises_and_moves_nothing(rig):
    rig.walk(range(90))
    after = rig.walk(range(10, 25))[2:]
    assert {result.map_id for result in after} == {0} and rig.error(after) < 0.05
    (found,) = corrections(after)
    assert found.event == "merge" and found.old_map_id is None and (found.new_S_old == np.eye(4)).all()


def test_a_new_map_merges_and_the_correction_moves_its_poses_into_the_old_one(rig):
    rig.walk(range(50))
    after = rig.walk(range(LAP - 50, LAP + 60))[2:]  # far enough for the sightings that a merge needs
    at = next(k for k, result in enumerate(after) if result.correction)
    merge = after[at].correction
    assert merge.event == "merge" and merge.old_map_id == after[at - 1].map_id != 0 == after[at].map_id
    moved = [replace(r, world_T_camera=merge.new_S_old @ r.world_T_camera) for r in after[at - 10 : at]]
    assert rig.error(after[at - 10 : at]) > 1 and rig.error(moved) < 0.08 and rig.error(after[at:]) < 0.08
    assert not rig.finish().other_maps and rig.error() < 0.15


def test_poses_given_out_before_the_backend_answered_are_corrected(rig):
    rig.walk(range(90))
    rig.backend.go_away()
    adrift = rig.walk(range(10, 18))[2:]
    rig.backend.release()
    (merge,) = corrections(rig.walk(range(18, 25)))
    assert statuses(adrift) == {"degraded"} and {merge.old_map_id, *(r.map_id for r in adrift)} == {None}
    assert rig.error([replace(r, world_T_camera=merge.new_S_old @ r.world_T_camera) for r in adrift]) < 0.05


def test_a_loop_that_closed_just_before_a_loss_is_still_told(rig):
    jump = geometry.pose(geometry.exp_rotation(np.array([0, 0.2, 0])), np.array([1.0, 0, 0]))
    rig.walk(range(20))
    rig.backend.go_away()
    rig.walk(range(20, 40))
    first = rig.backend.backlog[0][0].index
    rig.backend.tamper = lambda update: replace(
        update,
        world_T_camera=jump @ update.world_T_camera,
        event=Event.LOOP if update.index == first else None,
    )
    rig.walk(range(120, 125))
    rig.backend.release()
    (loop,) = corrections(rig.walk(range(125, 130)))
    assert loop.event == "loop" and loop.old_map_id == 0
    assert loop.new_S_old == pytest.approx(jump, abs=0.04)


def test_the_frames_before_a_loss_keep_their_unit(rig):
    def in_a_smaller_unit(update):
        return replace(update, points=update.points / np.float32([1, 1, 2]))

    rig.walk([0])
    rig.backend.tamper = in_a_smaller_unit
    rig.walk([*range(1, 9)])
    rig.walk(range(120, 124))
    *_, last, restart = rig.backend.received
    assert restart.previous_T_camera is None and len(restart.frames.timestamps)
    truth = rig.expected(restart.frames.timestamps[-1], origin=round(RATE * last.timestamp))
    assert restart.frames.keyframe_T_camera[-1, :3, 3] == pytest.approx(2 * truth[:3, 3], abs=0.03)


def test_a_localising_run_has_no_pose_until_it_knows_the_place(start, tmp_path):
    surveyor = start(path=tmp_path / "room.scalix")
    surveyor.walk(range(25))
    surveyor.finish()
    surveyor.site.close()
    visitor = start(path=tmp_path / "room.scalix", localize=True)
    assert all(map(has_no_pose, visitor.walk(range(100, 112))))
    visitor.backend.go_away()
    assert all(map(has_no_pose, visitor.walk(range(160, 166))))
    visitor.backend.release()
    found = visitor.walk(range(5, 20))[2:]
    visitor.truth[0] = surveyor.truth[0]
    assert statuses(found) == {"tracking"} and visitor.error(found) < 0.05
    assert all(map(has_no_pose, visitor.walk(range(120, 130))))


def test_every_sample_reaches_the_backend_once_and_in_order_across_a_loss(rig, monkeypatch):
    finish, last = rig.backend.finish, []
    monkeypatch.setattr(
        rig.backend, "finish", lambda frames, full: last.append(frames) or finish(frames, full)
    )
    buffer, places = np.zeros((1, 2)), [*range(8), *range(120, 128)]
    for number, place in enumerate(places):
        buffer[0, 0] = number / RATE
        rig.tracker.add_samples(Samples(odometry=buffer))
        rig.walk([place])
    rig.finish()
    sent = [frames.samples for frames in (*(keyframe.frames for keyframe in rig.backend.received), *last)]
    assert (RATE * Samples.join(list(filter(None, sent))).odometry[:, 0]).tolist() == list(range(len(places)))
    assert "Tracking was lost" in rig.warnings
