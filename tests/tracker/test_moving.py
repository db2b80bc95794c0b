"""Things that move, pasted over rendered frames."""

from dataclasses import replace

import numpy as np
import pytest

from scalix import scenes
from scalix_core import geometry
from tests.tracker.rig import CAMERA, estimate_of, room, statuses, texture, view

SKIN = np.dstack([texture(1, (700, 900))] * 3)


def show(rig, place, where, distance, slide=(0, 0)):
    """The room, behind a textured thing that covers the slices `where` and has slid by so many pixels."""
    image, depth = (values.copy() for values in view(place))
    image[where], depth[where] = np.roll(SKIN, slide, (0, 1))[:240, :320][where], distance
    return rig.show(image, depth, room()[1][place])


def farthest(poses):
    return np.linalg.norm(np.array(poses)[:, :3, 3], axis=1).max()


def mapped_distances(rig):
    """Of the cloud's points from the first camera."""
    return np.linalg.norm(rig.result.session.cloud.points, axis=1)


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize(("speed", "downwards"), [(14, False), (7, True)])
def test_a_still_camera_stays_put_while_something_large_passes(start, speed, downwards, live):
    rig = start(live=live)
    for number in range(40):
        front = max(0, speed * (number - 3))
        where = np.s_[:front, 50:270] if downwards else np.s_[40:205, :front]
        show(rig, 0, where, 0.8, (front, 0) if downwards else (0, front))
    assert statuses(rig.results) == {"tracking"} and len(rig.finish()) == 40
    assert farthest([r.world_T_camera for r in rig.results]) < 0.03 > farthest(rig.trajectory.world_T_camera)
    assert mapped_distances(rig).min() > 1


def test_the_scene_is_what_lies_behind_even_if_the_mover_is_there_from_the_start(rig):
    for number in range(25):
        show(rig, 0, np.s_[40:205], 0.8, (0, 6 * number))
    assert farthest(rig.finish().world_T_camera) < 0.03 and (mapped_distances(rig) < 1).sum() < 3
    assert (rig.views[0].mask[60:180] == 0).mean() > 0.8 and (rig.views[0].mask[:25] > 0).mean() > 0.7


@pytest.mark.parametrize(("where", "standing"), [(np.s_[165:], 0), (np.s_[:, :100], 8)])
def test_a_dashboard_is_left_out_of_the_pose_and_the_map(rig, where, standing):
    for place in [0] * standing + list(range(30)):
        show(rig, place, where, 0.5)
    assert len(rig.finish()) == standing + 30 and rig.error() < 0.06
    assert "fixed to the camera" in rig.warnings and (rig.views[-1].mask[where] == 0).mean() > 0.8
    assert (mapped_distances(rig) < 0.7).sum() < 5


def test_a_parked_thing_that_could_move_becomes_a_landmark(rig):
    movable = np.zeros((24, 32), np.float32)
    movable[6:18, 10:22] = 1
    rig.sense = lambda depth: replace(estimate_of(depth), movable=movable)
    rig.walk(range(40))
    rig.finish()
    first, *later = (keyframe.keypoints for keyframe in rig.backend.received if keyframe.scale_variance)

    def measured(seen):
        return (seen.depth > 0)[(np.abs(CAMERA.project(seen.rays) - (160, 120)) < 55).all(axis=1)].mean()

    assert measured(first) == 0 and measured(later[0]) > 0.6 and rig.error() < 0.05
    assert not rig.views[0].mask[120, 160] and [v.mask for v in rig.views if v.depth][1] is None


def test_a_map_that_a_reference_resizes_by_fifty_is_still_tracked(rig):
    def resized(update):
        world_T_camera = geometry.stretched(update.world_T_camera, 50)
        return replace(
            update, world_T_camera=world_T_camera, metres_per_unit=50 * update.metres_per_unit, bias=50
        )

    rig.backend.tamper = resized
    rig.walk([0])
    rig.sense = lambda depth: estimate_of(
        depth * (np.arange(320) % 160 < 12)
    )  # too little to measure a scale
    results = rig.walk(range(1, 40))
    shrunk = [replace(r, world_T_camera=geometry.stretched(r.world_T_camera, 1 / 50)) for r in results]
    assert rig.error(shrunk) < 0.06
    before, last = results[-2:]
    assert last.previous_T_camera == pytest.approx(
        geometry.inverse(before.world_T_camera) @ last.world_T_camera, abs=0.2
    )
    assert np.median(next(r.points for r in results if r.points is not None)[:, 2]) > 50


def show_passing(rig, rows, frames, length):
    for number in range(frames):
        front = max(0, 12 * (number - 3))
        show(rig, 0, np.s_[rows, max(0, front - length) : front], 0.8, (0, front))
    rig.finish()


@pytest.mark.parametrize("rows", [np.s_[12:228], np.s_[:]], ids=["nearly", "wholly"])
def test_a_still_camera_stays_put_while_something_hides_the_scene(rig, rows):
    show_passing(rig, rows, 75, length=420)
    assert farthest(rig.trajectory.world_T_camera) < 0.03 and not rig.trajectory.other_maps
    assert rig.results[-1].status.value == "tracking" and (mapped_distances(rig) < 1).sum() < 3


def test_something_that_hides_the_scene_for_long_gets_a_warning(rig):
    show_passing(rig, np.s_[:], 120, length=10_000)
    assert "Something that passed hid the scene at 1." in rig.warnings


def test_a_camera_that_sways_in_place_stays_there_while_something_hides_the_scene(rig):
    for number in range(45):
        sway = geometry.exp_rotation(0.015 * np.array([np.sin(number / 4), np.sin(number / 3), 0]))
        pose, front = room()[1][0] @ geometry.pose(sway, np.zeros(3)), max(0, 12 * (number - 3))
        image, depth = scenes.render(room()[0], CAMERA, pose)
        image[10:, :front], depth[10:, :front] = np.roll(SKIN, front, 1)[10:240, :320][:, :front], 0.8
        rig.show(image, depth, pose)
    assert farthest(rig.finish().world_T_camera) < 0.05 and not rig.trajectory.other_maps
