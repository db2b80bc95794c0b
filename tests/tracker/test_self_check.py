"""The backend's self-check, on rendered failures with the tracker's own remedies switched off."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from scalix_backend.health import symptoms
from scalix_core.camera import Camera
from tests.tracker.rig import CAMERA, estimate_of
from tests.tracker.test_zoom import film

OFF = {"reframe": False, "reject_moving": False, "follow_zoom": False}


def test_a_zoom_taken_for_motion_voids_the_sigma_in_the_result_the_live_pose_and_the_file(start, tmp_path):
    rig = start(path=tmp_path / "zoom.scalix", depth_overlap=1, **OFF)
    film(rig, [0] * 30, np.geomspace(1, 1.8, 30))
    assert rig.error() > 0.3 and rig.trajectory.scale_sigma == np.inf
    assert "The self-check failed between" in rig.warnings and "a zoom" in rig.warnings
    last = rig.results[-1]
    assert last.covariance[:3, :3].trace() ** 0.5 > rig.error([last]) / 2
    rig.site.close()
    assert start(path=tmp_path / "zoom.scalix", localize=True).site.describe().maps[0].scale_sigma == np.inf


@pytest.mark.parametrize(("width", "words"), [(120, "that moves"), (150, "does not move with the rest")])
def test_a_part_of_the_view_with_too_little_parallax_is_caught(start, width, words):
    """The map's size may stray as well. That sign outranks this one, and names a like cause."""

    def sense(depth):
        depth = depth * np.where(np.arange(320) < width, 0.25, 1)
        return replace(estimate_of(depth), variance=(0.15 * depth) ** 2)

    rig = start(depth_overlap=1, **OFF)
    rig.sense = sense
    rig.walk(range(40, 72))
    assert rig.finish().scale_sigma > 0.15 and words in rig.warnings


def test_depth_of_the_wrong_shape_is_caught_with_its_time(start):
    rig, random = start(depth_overlap=1), np.random.default_rng(0)
    rig.walk(range(32))
    rig.sense = lambda depth: estimate_of(
        depth * np.exp(0.8 * cv2.resize(random.normal(size=(6, 8)), (320, 240)))
    )
    rig.walk(range(32, 64))
    assert rig.finish().scale_sigma > 0.15
    first = float(rig.warnings.split("failed between ")[1].split(" s")[0])
    assert 1.5 < first < 3


@pytest.mark.parametrize(("factor", "fault"), [(1.3, "too long"), (0.7, "too short"), (1.0, None)])
def test_a_wrong_focal_length_is_named_once_the_camera_turns(start, factor, fault):
    rig = start(Camera.from_focal(320, 240, factor * CAMERA.focal))
    rig.sense = lambda depth: estimate_of(factor * depth)
    rig.walk(range(0, 120, 2))
    sigma = rig.finish().scale_sigma
    assert (f"a focal length that is {fault}" in rig.warnings and sigma > 0.12) if fault else not rig.warnings


def test_a_jump_in_speed_counts_only_if_no_vehicle_could_make_it():
    assert symptoms.of_restart(9.2, 4.6, 0.8).doubt == pytest.approx(0.35, abs=0.01)
    assert symptoms.of_restart(4.6, 9.2, 0.8)
    assert not any(symptoms.of_restart(*case) for case in [(9.2, 4.6, 3), (9.2, 8, 0.1), (0.2, 0.9, 0.1)])
