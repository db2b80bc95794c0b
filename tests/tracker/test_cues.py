import cv2
import numpy as np
import pytest

from benchmarks.staged.props import Print
from scalix import scenes
from scalix_core import geometry
from scalix_core.camera import Camera
from scalix_tracker.cues.lines import find_lines
from scalix_tracker.cues.markers import FAMILIES, MarkerFinder

CAMERA = Camera.from_focal(400, 300, 320)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_marker_of_any_family_is_found_to_a_fraction_of_a_pixel(family):
    sheet = Print.before(np.eye(4), 0.8, 0.2, family=getattr(cv2.aruco, f"DICT_{family}"), number=21)
    grey = sheet.draw(np.full((300, 400, 3), 110, np.uint8), CAMERA, np.eye(4))[..., 0].copy()
    (found,), (rays,) = MarkerFinder(CAMERA).find(grey)
    true = geometry.transform(
        sheet.world_T_print, 0.1 * np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]])
    )
    assert found == FAMILIES.index(family) << 16 | 21
    assert np.abs(rays - true[:, :2] / true[:, 2:]).max() * CAMERA.focal < 0.15


def test_a_room_has_upright_lines_and_no_marker_and_a_mask_hides_them():
    scene = scenes.build("room", 1)
    pose = scenes.walk(scene, 1)[0]
    grey = cv2.cvtColor(scenes.render(scene, CAMERA, pose)[0], cv2.COLOR_BGR2GRAY)
    lines = find_lines(grey, None, CAMERA)
    assert np.count_nonzero(np.abs(lines[:, :3] @ pose[2, :3]) < 0.015) > 8
    assert not len(MarkerFinder(CAMERA).find(grey)[0])
    assert not len(find_lines(grey, np.zeros_like(grey), CAMERA)) and not len(
        find_lines(0 * grey, None, CAMERA)
    )
