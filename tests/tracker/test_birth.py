from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from scalix_core import geometry
from scalix_core.config import TrackerConfig
from scalix_core.landmarks import positions, well_placed
from scalix_tracker import birth, keyframes
from scalix_tracker.dispatch import pending
from scalix_tracker.motion.left_out import LeftOut
from scalix_tracker.odometry.local_map import LocalMap
from scalix_tracker.odometry.odometry_frame import OdometryFrame
from scalix_tracker.odometry.placement import Placement
from tests.tracker.rig import CAMERA, as_frame, estimate_of, texture


def first_keyframe():
    local_map = LocalMap()
    frame, _ = keyframes.replenish(
        keyframes.blank(as_frame(texture())), local_map, LeftOut(), TrackerConfig()
    )
    return frame, local_map


def posed(frame, position):
    return replace(frame, fit=replace(frame.fit, world_T_camera=geometry.pose(np.eye(3), np.array(position))))


def admitted(depth, landmark_depth, share=0.01, scale=1.0):
    """With a propagated sigma of 10% of the depth: 6% from the scale and 8% from the pixel."""
    depth, inverse = np.array([depth], float), np.array([1 / landmark_depth])
    return birth.admissible(depth, 0.08 * depth, scale, 0.06**2, inverse, share * inverse)[0]


def test_a_landmark_is_born_at_scale_times_depth_along_its_ray():
    frame, local_map = first_keyframe()
    slope = np.tile(np.linspace(2, 6, 320, dtype=np.float32), (240, 1))
    odometry = OdometryFrame(placement=Placement(metres_per_local=0.5))
    pending.fuse_depth(frame, frame, estimate_of(slope), odometry, local_map)
    born, pixels = local_map.get(frame.tracks.landmarks), frame.tracks.pixels
    rays = np.column_stack([CAMERA.unproject(pixels), np.ones(len(pixels))])
    assert positions(born.points) == pytest.approx(2 * (2 + 4 * pixels[:, :1] / 319) * rays, rel=1e-3)
    assert born.sigma == pytest.approx(0.03 * born.points[:, 2], rel=0.01)


def test_a_depth_out_of_range_is_only_a_first_guess():
    frame, local_map = first_keyframe()
    known = pending.fuse_depth(
        frame, frame, estimate_of(np.full((24, 32), 31, np.float32)), OdometryFrame(), local_map
    )
    assert not known.depth.any() and not well_placed(known.points[:, 2], known.sigma).any()
    assert known.points[:, 2] == pytest.approx(1 / 31)


def test_depths_in_range_need_no_test_and_others_need_a_triangulated_landmark():
    assert admitted(0.01, 5) and admitted(30, 5)
    assert not admitted(0.009, 5) and not admitted(0, 5)
    assert admitted(40, 40) and not admitted(40, 40, share=0.5)


@pytest.mark.parametrize("scale", [1.0, 0.25])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_chi_squared_test_uses_the_quantile_and_the_propagated_variance(sign, scale):
    assert pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-3) == birth.CHI2_QUANTILE
    assert admitted(50, scale * (50 + sign * 5 * 3.83**0.5), scale=scale)
    assert not admitted(50, scale * (50 + sign * 5 * 3.85**0.5), scale=scale)


def test_a_keyframes_scale_comes_from_its_triangulated_landmarks():
    depth = np.linspace(1, 20, 40)
    inverse = 1 / (1.3 * depth)
    inverse[:8] *= 3
    assert birth.measure_scale(depth, inverse, 0.05 * inverse) == pytest.approx(1.3)
    assert birth.measure_scale(depth, inverse, inverse) is None


@pytest.mark.parametrize("hole", [0, -1, np.nan, np.inf])
def test_a_hole_in_the_depth_map_is_never_blended_in_and_a_step_is_doubted(hole):
    depth = np.full((24, 32), 2, np.float32)
    depth[:, :8], depth[:, 24:] = hole, 4
    pixels = np.array([[30.0, 100], [81, 100], [150, 100], [238, 100]])
    found, sigma = birth.sample(estimate_of(depth), CAMERA, pixels)
    assert found[:3].tolist() == [0, 0, 2] and sigma[:3] == pytest.approx([0, 0, 0.06])
    assert sigma[3] > 0.3


def test_the_overlap_rule_counts_area_and_not_keypoints():
    keyframe, _ = first_keyframe()
    x, order = keyframe.tracks.pixels[:, 0], np.arange(len(keyframe.tracks))
    thinned, cut = keyframe.only(order % 8 < 5), keyframe.only(x < 194)
    assert len(cut.tracks) > 0.7**1.5 * len(keyframe.tracks)  # so the count alone would not ask for one
    assert keyframes.is_due(cut, keyframe, 0.7)
    assert not keyframes.is_due(cut, keyframe, 0.5)
    assert not keyframes.is_due(thinned, keyframe, 0.7)


def test_distance_and_time_make_keyframes_too():
    keyframe, _ = first_keyframe()
    reach = keyframes.LONGEST_BASELINE * birth.BLIND_DEPTH
    assert not keyframes.is_due(posed(keyframe, [0, 0, 0.9 * reach]), keyframe, 0.7)
    assert keyframes.is_due(posed(keyframe, [0, 0, 1.1 * reach]), keyframe, 0.7)
    later = replace(keyframe, frame=replace(keyframe.frame, number=keyframes.LONGEST_GAP))
    assert keyframes.is_due(later, keyframe, 0.7)


@pytest.mark.parametrize(("depths", "way"), [(4, 0.125), (16, 0.5), (48, 1.5), (500, 1.5)])
def test_going_straight_needs_depth_less_often_as_the_scale_settles(depths, way):
    keyframe, _ = first_keyframe()

    def needs_depth(frames, share):
        later = posed(keyframe, [0, 0, share * way * birth.BLIND_DEPTH])
        later = replace(later, frame=replace(keyframe.frame, number=frames))
        return keyframes.needs_depth(later, keyframe, depths, 100)

    assert needs_depth(8, 1.05) and not needs_depth(7, 1.05)
    assert needs_depth(24, 0) and not needs_depth(23, 0.95)


@pytest.mark.parametrize(("share", "turn"), [(0.15, 0), (0.275, 0.125), (0.5, 0.25)])
def test_with_fewer_corners_a_smaller_turn_needs_depth(share, turn):
    keyframe, _ = first_keyframe()

    def needs_depth(angle):
        pose = geometry.pose(geometry.exp_rotation(np.array([0, angle, 0])), np.zeros(3))
        turned = replace(keyframe, fit=replace(keyframe.fit, world_T_camera=pose))
        return keyframes.needs_depth(turned, keyframe, 1, keyframe.tracks.corners / share)

    assert needs_depth(turn + 0.01) and needs_depth(max(turn - 0.01, 0)) == (turn == 0)
