"""The report's ruler and its witnesses, and the marker to print, in a real browser."""

import base64
import shlex
import shutil
from dataclasses import replace

import cv2
import numpy as np
import pytest

from scalix import scenes
from scalix.marker import FAMILY, marker_svg
from scalix.report.measuring import landmark_doubts
from scalix_api.errors import InputError
from scalix_core.geometry import pose
from scalix_core.references import ReferenceReport
from scalix_core.results import Cloud, Sightings
from tests.outputs.browser import assert_clean
from tests.outputs.commands import scalix
from tests.outputs.runs import CAMERA, NONE, brief, record, with_trajectory

CLICKS = (0.2, 0.8), (0.75, 0.3)


def distance(page):
    length, _, sigma, unit = page.text("distance").split()
    return float(length), float(sigma), unit


def measure_in_picture(page):
    for place in CLICKS:
        page.click("picture", *place)
    return distance(page)


def test_two_clicks_give_a_distance_and_a_command_that_makes_it_true(page, run, out, tmp_path):
    folder = shutil.copytree(out, tmp_path / "Anna's $HOME é")
    page.open(folder / "report.html")
    length, sigma, unit = measure_in_picture(page)
    pixels = np.array(CLICKS) * (CAMERA.width, CAMERA.height) - 0.5
    depth = scenes.render(run.scene, CAMERA, run.truth.world_T_camera[0])[1][
        *pixels.round().astype(int).T[::-1]
    ]
    first, second = np.column_stack([CAMERA.unproject(pixels), np.ones(2)]) * depth[:, None]
    assert length == pytest.approx(np.linalg.norm(first - second), rel=0.02)
    assert 0.03 < sigma / length < 0.1 and unit == "m"

    page.click("true", 0.5, 0.5)
    page.call("Input.insertText", text="12,5")
    program, *arguments = shlex.split(page.text("command"))
    page.call("Input.insertText", text=" ft")
    assert page.text("command") == "" and "positive number" in page.text("verdict")
    assert_clean(page)
    assert program == "scalix" and scalix(*arguments).returncode == 0
    page.open(folder / "report.html")
    assert measure_in_picture(page)[0] == pytest.approx(12.5, abs=0.05)
    assert "known distance" in page.text("witnesses")
    assert_clean(page)


def test_points_are_picked_in_the_cloud_and_a_drag_picks_none(page, run, tmp_path):
    """Of two landmarks, whose places in the view are read off the picture."""
    points, red = np.array([[-1, 0, 2], [1, 0, 3.5]], "f4"), np.array([[255, 0, 0]] * 2, "u1")
    unknown = with_trajectory(run, scale_sigma=np.inf).result
    session = replace(unknown.session, cloud=Cloud(points, red), sightings=NONE)
    record(replace(run, result=replace(unknown, session=session), views=[]), tmp_path)
    page.open(tmp_path / "report.html")
    png = base64.b64decode(page.value("document.getElementById('view').toDataURL()").split(",")[1])
    image = cv2.imdecode(np.frombuffer(png, np.uint8), cv2.IMREAD_COLOR)
    spots = np.argwhere((image == (0, 0, 255)).all(2))[[0, -1]] / image.shape[:2]
    for down, across in spots:
        page.click("view", across, down)
    length, sigma, unit = distance(page)
    assert (length, unit) == (2.5, "units") and sigma > 0.05 and "unknown" in page.text("doubts")
    page.drag((500, 200), (650, 240))
    assert distance(page)[0] == 2.5
    assert_clean(page)


def test_a_landmarks_doubt_is_that_of_stereo(run):
    """Seen from two places b apart, a point at depth z has a sigma of √2 z² σ / (f b)."""
    session = run.result.session
    poses = pose(np.eye(3), np.array([[-0.25, 0, 0], [0.25, 0, 0]]))
    session = replace(
        session,
        keyframes=replace(session.keyframes, map_ids=np.zeros(2, int), world_T_camera=poses),
        cloud=Cloud(np.array([[0, 0, 4], [-0.25, 0, 4], [9, 9, 9]], "f4"), np.zeros((3, 3), "u1")),
        sightings=Sightings(np.array([0, 1, 0]), np.array([0, 0, 1]), np.zeros((3, 2))),
    )
    expected = [[0, 0, 2**0.5 * 16 * 1.5 / (1000 * 0.5)], [0, 0, 0.12 * 4], [0, 0, 0]]
    np.testing.assert_allclose(landmark_doubts(session, 1000), expected, rtol=0.02, atol=1e-9)


def test_the_report_shows_what_each_witness_said(page, run, tmp_path):
    references = (
        ReferenceReport("gps", True, 44.7, 0.01, note="its clock is 2.1 s <b>late</b>"),
        ReferenceReport("marker", False, reason="none was seen"),
    )
    summary = record(brief(with_trajectory(run, references=references)), tmp_path)
    assert summary["scale"]["references"] == [vars(report) for report in references]
    page.open(tmp_path / "report.html")
    for phrase in ("depth network", "±10.0%", "44.70", "<b>late</b>", "not used: none was seen"):
        assert phrase in page.text("witnesses")
    network, gps, together = page.value(
        "[...document.querySelectorAll('#witnesses b')].map((b) => b.offsetLeft)"
    )
    assert gps > network + 200 and together == pytest.approx(gps, abs=1)


def test_a_drawn_marker_has_its_stated_size(page, tmp_path):
    assert scalix("marker", 0.15, "--id", 17, cwd=tmp_path).returncode == 0
    page.open(tmp_path / "marker-17.svg")
    png = base64.b64decode(page.call("Page.captureScreenshot")["data"])
    image = cv2.imdecode(np.frombuffer(png, np.uint8), cv2.IMREAD_GRAYSCALE)
    (corners,), ids, _ = cv2.aruco.ArucoDetector(FAMILY).detectMarkers(image)
    side = cv2.arcLength(corners, closed=True) / 4 + 1  # the corners are the outermost black pixels
    assert ids.ravel().tolist() == [17] and side * 0.0254 / 96 == pytest.approx(0.15, abs=3e-4)
    with pytest.raises(InputError, match="metres"):
        marker_svg(15, 0)
