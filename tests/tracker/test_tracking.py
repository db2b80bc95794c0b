import cv2
import numpy as np
import pytest

from scalix import Camera, Slam, scenes
from scalix_api.errors import InputError, UnavailableError
from scalix_core import geometry
from scalix_tracker import keyframes
from scalix_tracker.odometry import local_map
from tests.tracker.rig import CAMERA, RATE, room, statuses, view


def test_the_first_frame_has_a_pose_and_every_later_one_is_in_metres(rig):
    results = rig.walk(range(50))
    assert statuses(results) == {"tracking"}
    assert results[0].world_T_camera == pytest.approx(np.eye(4)) and results[0].map_id == 0
    assert len(rig.finish()) == 50 and not rig.warnings
    assert rig.error(results) < 0.06 and rig.error() < 0.05
    assert all(np.linalg.eigvalsh(result.covariance).min() > 0 for result in results)
    assert results[-1].covariance[:3, :3].trace() > results[5].covariance[:3, :3].trace()


def test_only_new_views_get_depth_and_only_recent_landmarks_are_kept(rig):
    rig.walk(range(70))
    assert 1 < len(rig.depth.received) < 0.7 * len(rig.backend.received)
    last_seen = rig.tracker._map.table.last_seen
    assert last_seen.max() > local_map.MEMORY > np.ptp(last_seen)


def test_one_frame_is_a_run_and_so_is_none(start):
    one, none = start(), start()
    one.walk([0])
    assert len(one.finish()) == 1
    assert len(none.finish()) == 0 and none.warnings == "No frame could be tracked."


@pytest.mark.parametrize("noise", [0, 3])
@pytest.mark.parametrize("with_depth", [True, False])
def test_standing_still(rig, noise, with_depth):
    random = np.random.default_rng(0)
    rig.sense = rig.sense if with_depth else refuse
    grey = cv2.cvtColor(view(0)[0], cv2.COLOR_BGR2GRAY)
    count = keyframes.LONGEST_GAP + 20
    results = rig.walk(
        [0] * count, lambda _: np.uint8((grey + random.normal(0, noise, grey.shape)).clip(0, 255))
    )
    assert len(rig.finish()) == count and rig.error(results) < 0.02 and rig.error() < 0.02
    assert geometry.rotation_angle(rig.trajectory.world_T_camera).max() < np.radians(0.4)
    assert len(rig.backend.received) <= 5 and rig.site.describe().maps[0].keyframes == 1


def test_turning_on_the_spot(rig):
    for yaw in np.radians(np.arange(0, 90, 3)):
        pose = scenes.pose_at(room()[1][0, :3, 3], yaw, -0.2)
        rig.show(*scenes.render(room()[0], CAMERA, pose), pose)
    assert len(rig.finish()) == 30 and rig.error() < 0.03
    gaps = geometry.inverse(rig.expected(rig.trajectory.timestamps)) @ rig.trajectory.world_T_camera
    assert geometry.rotation_angle(gaps).max() < np.radians(1)


def refuse(_):
    raise UnavailableError("no depth")


@pytest.mark.parametrize("place", [0.0, 0.03, 0.48, 0.52])
def test_a_fast_start_with_no_depth_invents_no_turn(rig, place):
    street, rig.sense = scenes.build("street", 2), refuse
    for pose in scenes.walk(street, 8, fps=10, speed=9, start=place):
        result = rig.show(*scenes.render(street, CAMERA, pose), pose)
        gap = geometry.inverse(rig.expected(result.timestamp)) @ result.world_T_camera
        assert geometry.rotation_angle(gap) < np.radians(1)


def test_radial_and_tangential_distortion_is_undone(start):
    lens = Camera(320, 240, 250, 250, 159.5, 119.5, "radtan", (-0.3, 0.1, 0.01, -0.008))
    wide = Camera.from_focal(480, 360, 270.0)
    lookup = wide.project(lens.unproject(np.indices((320, 240)).T.reshape(-1, 2).astype(float)))
    lookup = lookup.reshape(240, 320, 2).astype(np.float32)
    told, untold = start(lens), start(CAMERA)
    for place in range(30):
        image = cv2.remap(view(place, wide)[0], lookup, None, cv2.INTER_LINEAR)
        for rig in (told, untold):
            rig.show(image, view(place)[1], room()[1][place])
    assert len(told.finish()) == len(untold.finish()) == 30
    assert told.error() < 0.03 and untold.error() > 2 * told.error()


@pytest.mark.parametrize("mask_shape", [(240, 320), (60, 80)])
def test_a_mask_hides_what_moves_with_the_camera(rig, mask_shape):
    def with_bonnet(image):
        return np.concatenate([image[:150], view(100)[0][60:150]])

    mask = np.ones(mask_shape, bool)
    mask[mask_shape[0] * 148 // 240 :] = False
    results = rig.walk(range(30), with_bonnet, mask)
    assert statuses(results) == {"tracking"} and rig.error(results) < 0.06
    assert max(each.pixels[:, 1].max() for each in rig.views) < 143


def test_a_caller_may_reuse_its_buffer(start):
    fresh, reusing, buffer = start(), start(), np.empty((240, 320, 3), np.uint8)
    fresh.walk(range(15))
    reusing.walk(range(15), lambda image: np.copyto(buffer, image) or buffer)
    assert (fresh.finish().world_T_camera == reusing.finish().world_T_camera).all()
    assert (reusing.depth.received[0].image == view(0)[0]).all()


def test_slam_with_the_real_network_is_metric(tmp_path):
    with Slam(CAMERA, map=tmp_path / "room.scalix") as slam:
        results = [slam.track(view(place)[0], place / RATE) for place in range(40)]
        trajectory = slam.finish()
        with pytest.raises(InputError, match="finished"):
            slam.track(view(40)[0], 40 / RATE)
    with pytest.raises(InputError, match="closed"):
        slam.track(view(40)[0], 40 / RATE)
    truth = (geometry.inverse(room()[1][0]) @ room()[1][:40])[:, :3, 3]
    found = trajectory.world_T_camera[:, :3, 3]
    size = (found * truth).sum() / (truth * truth).sum()
    assert statuses(results) == {"tracking"} and (tmp_path / "room.scalix").exists()
    assert 0.75 < size < 1.33 and 0 < trajectory.scale_sigma < 0.25
    assert np.linalg.norm(found / size - truth, axis=1).max() < 0.08
