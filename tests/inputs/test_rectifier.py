import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scalix_core.camera import Camera
from scalix_core.rectifier import Rectifier, working_camera

CAMERAS = {
    "pinhole": Camera(640, 480, 500, 501, 322, 238),
    "anamorphic": Camera(640, 480, 375, 500, 322, 238),
    "radtan": Camera(640, 480, 500, 501, 322, 238, "radtan", (-0.28, 0.07, 0.002, -0.004)),
    "rational": Camera(640, 480, 500, 501, 322, 238, "rational", (0.4, -0.1, 0.002, 0, 0.01, 0.7, 0.02, 0)),
    "equidistant": Camera(512, 512, 150, 151, 255, 257, "equidistant", (0.003, 0.0007, -0.002, 0.0002)),
}


def seen_by(camera, ray):
    """Where a lens puts a ray, from the textbook formulas."""
    (x, y), k = ray, [*camera.distortion, *[0] * 8]
    s = x * x + y * y
    if camera.model == "equidistant":
        angle = math.atan(math.sqrt(s))
        bent = np.array(ray) * angle * (1 + sum(k[n] * angle ** (2 * n + 2) for n in range(4))) / math.sqrt(s)
    else:
        radial = (1 + k[0] * s + k[1] * s**2 + k[4] * s**3) / (1 + k[5] * s + k[6] * s**2 + k[7] * s**3)
        tangential = 2 * k[2] * x * y + k[3] * (s + 2 * x * x), k[2] * (s + 2 * y * y) + 2 * k[3] * x * y
        bent = np.array(ray) * radial + tangential
    return bent * (camera.fx, camera.fy) + (camera.cx, camera.cy)


@pytest.mark.parametrize("max_pixels", [520_000, 80_000])
@pytest.mark.parametrize("name", CAMERAS)
def test_a_spot_lands_where_a_pinhole_would_see_it(name, max_pixels):
    source = CAMERAS[name]
    rectifier = Rectifier(source, max_pixels)
    camera = rectifier.camera
    assert camera.model == "pinhole" and camera.width * camera.height <= max_pixels
    assert camera.fx == pytest.approx(camera.fy, rel=0.01)
    for ray in ((0.55, 0.38), (-0.5, 0.1), (0.02, -0.4)):
        u, v = seen_by(source, ray)
        rows, columns = np.mgrid[: source.height, : source.width]
        image = rectifier.image((255 * np.exp(-((columns - u) ** 2 + (rows - v) ** 2) / 12)).astype(np.uint8))
        rows, columns = np.mgrid[: camera.height, : camera.width]
        centre = np.average(columns, weights=image), np.average(rows, weights=image)
        assert centre == pytest.approx(camera.project(np.array([ray]))[0], abs=0.15)


def test_a_fisheye_is_narrowed_to_what_a_pinhole_can_show():
    camera = Rectifier(CAMERAS["equidistant"], 520_000).camera
    assert math.degrees(2 * math.atan(camera.width / 2 / camera.fx)) == pytest.approx(110)


@pytest.mark.parametrize("k1", [0.4, -0.9], ids=["off the image", "folded back"])
def test_corners_that_the_lens_never_saw_are_marked(k1):
    rectifier = Rectifier(Camera(640, 480, 450, 450, 320, 240, "radtan", (k1, 0, 0, 0)), 520_000)
    assert (rectifier.valid[0, 0], rectifier.valid[240, 320], rectifier.valid[240, 100]) == (0, 255, 255)
    assert np.unique(rectifier.labels(np.full((120, 160), 7, np.uint16))).tolist() == [0, 7]


@given(st.integers(200, 8000), st.integers(200, 8000), st.floats(0.5, 2), st.integers(10_000, 2_000_000))
def test_what_a_reader_has_resized_is_not_resized_again(width, height, squeeze, max_pixels):
    once = working_camera(Camera(width, height, 900 * squeeze, 900, width / 2, height / 2), max_pixels)
    assert Rectifier(once, max_pixels).camera == once


@pytest.mark.parametrize(("size", "working"), [((1920, 1080), (960, 540)), ((641, 481), (641, 481))])
def test_a_picture_that_must_shrink_gets_an_even_width(size, working):
    camera = working_camera(Camera.from_focal(*size, 900), 520_000)
    assert (camera.width, camera.height) == working and working_camera(camera, 520_000) == camera
