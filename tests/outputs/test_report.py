import re
from dataclasses import replace

import cv2
import numpy as np
import pytest

from scalix.report.overview import level_frame, plain_overview
from scalix.report.packing import unpacked
from scalix.report.top_view import INK, PATH, TRUTH, framing
from scalix.scenes import pose_at
from scalix_core.geometry import inverse, stretched
from scalix_core.results import Trajectory
from tests.outputs.browser import assert_clean
from tests.outputs.runs import CAMERA, empty_run, record

CANVAS = "document.getElementById('view')"
PICTURE = f"{CANVAS}.toDataURL()"


def test_the_report_shows_everything_and_loads_nothing(page, out):
    page.open(out / "report.html")
    text = page.value("document.body.innerText")
    for phrase in ("114 / 120", "±3.0%", "Tracking was lost", "At 10.5 s: the place seen at 0.0 s", "window"):
        assert phrase in text
    assert page.value("[...document.images].filter((image) => image.naturalWidth > 0).length") == 2 + 4 * 3
    for mark in ("tracking", "lost", "dropped", "loop", "bars", "dots", "line"):
        assert page.value(f"document.querySelector('svg .{mark}').getBBox().width") > 0
    pixels = f"{CANVAS}.getContext('2d').getImageData(0, 0, 900, 500).data.buffer"
    assert page.value(f"new Set(new Uint32Array({pixels})).size") > 5000
    assert_clean(page)


def test_the_3d_view_turns_with_the_mouse_and_resets(page, out):
    page.open(out / "report.html")
    page.value(f"{CANVAS}.scrollIntoView() ?? 0")
    before = page.value(PICTURE)
    page.drag((500, 200), (650, 240))
    assert page.value(PICTURE) != before
    page.value(f"{CANVAS}.dispatchEvent(new MouseEvent('dblclick'))")
    assert page.value(PICTURE) == before
    assert_clean(page)


def test_users_text_stays_text(page, run, tmp_path):
    text = '</title></pre></script><b id="mine">R&amp;D</b> "$name" {0} <!-- é 走'
    record(empty_run(run), tmp_path, name=text + "\udcff", warnings=[text], seconds={text: 1.0})
    page.open(tmp_path / "report.html")
    assert page.value("document.querySelectorAll('#mine').length") == 0
    for place in ("title", "h1", "#warnings li", "table:not(#witnesses)"):
        assert text in page.value(f"document.querySelector('{place}').textContent")
    assert "Nothing was tracked" in page.value("document.getElementById('controls').textContent")
    assert_clean(page)


def test_what_was_left_out_is_tinted(run, tmp_path):
    mask = np.tile(np.arange(CAMERA.width) >= CAMERA.width // 2, (CAMERA.height, 1)).astype(np.uint8)
    view = replace(run.views[0], image=np.full_like(run.views[0].image, 100), mask=mask)
    record(replace(run, views=[view]), tmp_path)
    jpeg = re.search('alt="Keyframe" src="[^,]*,([^"]*)', (tmp_path / "report.html").read_text())[1]
    image = cv2.imdecode(unpacked(jpeg, "u1"), cv2.IMREAD_COLOR)
    np.testing.assert_allclose(image[100, [50, 350]], [(177, 50, 177), (100, 100, 100)], atol=4)


@pytest.mark.parametrize("size", [0.01, 100])
def test_the_pictures_frame_a_scene_of_any_size_alike(run, size):
    def box(size):
        poses, cloud = stretched(whole.world_T_camera[:3], size), replace(points, points=size * points.points)
        trajectory = replace(whole, timestamps=whole.timestamps[:3], world_T_camera=poses)
        return np.array(framing(plain_overview(trajectory, cloud, cloud, level_frame(whole))))

    whole, points = run.result.session.trajectory, run.result.session.cloud
    np.testing.assert_allclose(box(size), size * box(1), rtol=1e-4)


def test_the_scale_bar_of_the_plot_measures_the_path(run, out):
    image = cv2.imread(str(out / "trajectory.png"))
    assert (image[44:-44] == TRUTH).all(2).any()  # where tracking was lost
    bar = np.flatnonzero((image[-18] == INK).all(1))
    bar_length = bar[np.argmax(np.diff(bar, append=10**6) > 1)] - bar[0] - 2
    drawn = np.argwhere((image[44:-44] == PATH).all(2)).astype(np.float32)
    true = run.truth.world_T_camera[:, :2, 3].astype(np.float32)
    per_metre = cv2.minEnclosingCircle(drawn)[1] / cv2.minEnclosingCircle(true)[1]
    assert bar_length / per_metre == pytest.approx(2.0, rel=0.03)


@pytest.mark.parametrize(("pitch", "turn"), [(0, 0), (-0.5, 0), (-0.5, 2), (-np.pi / 2, 0), (-np.pi / 2, 2)])
def test_up_is_found_however_the_camera_is_tilted(pitch, turn):
    yaw = np.linspace(0, turn, 50)
    positions = np.cumsum(np.column_stack([np.cos(yaw), np.sin(yaw), 0 * yaw]), axis=0)
    poses = pose_at(positions, yaw, np.full(50, pitch))
    level_T_scene = level_frame(Trajectory(yaw, inverse(poses[0]) @ poses, 0, 0.0)) @ inverse(poses[0])
    assert level_T_scene[2, 2] > 0.99
    assert level_T_scene[1, 0] > 0.99  # the first camera heads up the page
