from dataclasses import replace

import cv2
import numpy as np
import pytest

from scalix_api.errors import InputError
from scalix_core.camera import Camera
from scalix_core.messages import DepthRequest
from scalix_core.rectifier import Rectifier
from scalix_depth.directory import DirectoryDepth

CAMERA = Camera.from_focal(160, 120, 130)


def estimate(folder, number, name=None, camera=CAMERA):
    request = DepthRequest(np.zeros((120, 160), np.uint8), Rectifier(camera, 10**6).camera, 0.0)
    return DirectoryDepth(folder, camera, lambda _: (number, name)).estimate(request)


def write(path, millimetres):
    cv2.imwrite(str(path), np.broadcast_to(np.uint16(millimetres), (60, 80)))


def test_maps_are_found_by_name_or_number(tmp_path):
    for name, millimetres in (("frame-000002.depth", 1000), ("10", 2000), ("1305031102.175304", 3000)):
        write(tmp_path / f"{name}.png", millimetres)
    assert estimate(tmp_path, 2).depth[0, 0] == 1
    assert estimate(tmp_path, 10).depth[0, 0] == 2
    assert estimate(tmp_path, 10, "frame-000002.color").depth[0, 0] == 1
    assert estimate(tmp_path, 10, "1305031102.175304").depth[0, 0] == 3
    for number, name in ((3, None), (2, "1305031103.000000")):
        with pytest.raises(InputError, match="no depth map for frame"):
            estimate(tmp_path, number, name)


def test_holes_have_no_depth_and_steps_have_doubt(tmp_path):
    write(tmp_path / "0.png", [0] * 10 + [65535] * 10 + [2000] * 30 + [4000] * 30)
    found = estimate(tmp_path, 0)
    sigma = np.sqrt(found.variance[0])
    assert not found.depth[:, :20].any() and not sigma[:20].any()
    assert sigma[20] == sigma[35] == pytest.approx(0.04)
    assert sigma[49] > 0.9 and sigma[50] > 0.9


def test_numpy_files_are_in_metres_and_may_bring_variances(tmp_path):
    depth = np.full((120, 160), 2.5)
    depth[0, :3] = np.nan, np.inf, -1
    np.save(tmp_path / "0.npy", depth)
    np.savez(tmp_path / "1.npz", depth=depth, depth_variance=np.full_like(depth, 0.3), scale_variance=0.04)
    assert estimate(tmp_path, 0).depth[0, :4].tolist() == [0, 0, 0, 2.5]
    found = estimate(tmp_path, 1)
    assert (found.variance[5, 5], found.scale_variance) == pytest.approx((0.3, 0.04))


def test_maps_are_rectified_as_the_images_are(tmp_path):
    lens = replace(CAMERA, model="radtan", distortion=(-0.3, 0.05, 0, 0))
    ramp = np.broadcast_to(np.arange(1, 161, dtype=np.float32), (120, 160)).copy()
    np.save(tmp_path / "0.npy", ramp)
    found = estimate(tmp_path, 0, camera=lens).depth
    np.testing.assert_allclose(found, Rectifier(lens, 10**6).image(ramp), atol=0.6)
    assert np.abs(found - ramp).max() > 5


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "no depth maps"),
        (np.ones((60, 80), np.uint8), "not a depth map"),
        (np.ones((60, 80, 3), np.uint16), "not a depth map"),
        (np.ones((80, 60), np.uint16), "does not fit"),
    ],
)
def test_a_wrong_folder_fails_at_once(tmp_path, content, message):
    if content is not None:
        cv2.imwrite(str(tmp_path / "0.png"), content)
    with pytest.raises(InputError, match=message):
        DirectoryDepth(tmp_path, CAMERA, lambda _: (0, None))
