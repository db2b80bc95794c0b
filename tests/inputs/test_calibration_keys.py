"""Files in which a lens or a size could be passed over, and a wrong camera be taken in silence."""

import json
from dataclasses import replace

import cv2
import numpy as np
import pytest

from scalix_api.errors import InputError
from scalix_core.camera import load_camera
from tests.inputs import calibrations as made
from tests.inputs.calibrations import FISHEYE, FISHEYE_KEYS, PINHOLE, RADTAN, RADTAN_KEYS

MATRIX, K = PINHOLE.matrix.tolist(), list(RADTAN.distortion)


@pytest.fixture
def load(tmp_path):
    def loaded(sample, size=(640, 480), name=None):
        (tmp_path / "file").write_bytes(made.content(json.dumps(sample) if type(sample) is dict else sample))
        return load_camera(tmp_path / "file", name, size)

    return loaded


@pytest.mark.parametrize(
    "lens",
    [
        {"distortion_matrix": [K]},
        {"distortionParams": K, "distortion_std_dev": [0.1] * 5, "distances": [1, 2]},
        {"camera_distortion": K},
        {"coeffs": K},
        {"kc": K},
        {"distortion": RADTAN_KEYS},
        {"lens_distortion": RADTAN_KEYS},
        RADTAN_KEYS,
    ],
    ids=lambda lens: next(iter(lens)),
)
def test_the_distortion_is_found_under_any_likely_key(load, lens):
    assert load({"camera_matrix": MATRIX} | lens)[0] == RADTAN
    assert load(made.pinhole(PINHOLE) | lens)[0] == RADTAN


def test_a_fisheye_is_found_under_any_likely_key(load):
    assert load(made.pinhole(FISHEYE) | FISHEYE_KEYS)[0] == FISHEYE
    mild = {"K": FISHEYE.matrix.tolist(), "D": [0.01, 0, 0, 0], "calibrationModel": "fisheye"}
    assert load(mild)[0].model == "equidistant"


@pytest.mark.parametrize(
    "lens", [{"radial_distortion": [-0.28, 0.07], "tangential_distortion": [0.002, 0]}, {"kc": [1, 2, 3]}]
)
def test_a_distortion_in_an_unknown_order_is_refused(load, lens):
    with pytest.raises(InputError, match="distortion is unclear"):
        load({"camera_matrix": MATRIX} | lens)


def test_one_camera_of_a_pair_does_not_take_the_others_lens(load):
    pair = {"K1": MATRIX, "K2": MATRIX, "D2": K}
    assert [load(pair, name=name)[0] for name in "12"] == [PINHOLE, RADTAN]


@pytest.mark.parametrize(
    "size",
    [
        {"frame_size": [640, 480], "board_size": [9, 6]},
        {"image_shape": [480, 640, 3]},
        {"image_size": [480, 640]},
        {"resolution": "640x480"},
        {"size": {"width": 640, "height": 480}},
        {"img_w": 640, "img_h": 480, "w": 9, "h": 6},
        {"imageWidth": 640, "imageHeight": 480},
        {"cols": 640, "rows": 480},
    ],
    ids=lambda size: next(iter(size)),
)
def test_the_size_is_found_under_any_likely_key(load, size):
    assert load({"mtx": MATRIX} | size, (720, 540))[0] == PINHOLE.resized(720, 540)


def test_a_chessboards_size_is_not_the_images(load):
    assert load({"mtx": MATRIX, "w": 9, "h": 6, "pattern_size": [9, 6]}) == (PINHOLE, [])


@pytest.mark.parametrize("suffix", ["xml", "yml"])
def test_opencvs_interactive_calibration(tmp_path, suffix):
    storage = cv2.FileStorage(str(path := tmp_path / f"c.{suffix}"), cv2.FILE_STORAGE_WRITE)
    storage.startWriteStruct("cameraResolution", cv2.FILE_NODE_SEQ | cv2.FILE_NODE_FLOW)
    storage.write("", 640), storage.write("", 480)
    storage.endWriteStruct()
    storage.write("cameraMatrix", RADTAN.matrix), storage.write("cameraMatrix_std_dev", np.ones((4, 1)))
    storage.write("dist_coeffs", np.array([K])), storage.write("dist_coeffs_std_dev", np.ones((5, 1)))
    storage.release()
    assert load_camera(path, size=(800, 600))[0] == RADTAN.resized(800, 600)


@pytest.mark.parametrize("size", [(800, 600), (720, 540), (512, 384)])
def test_a_file_without_a_size_gets_a_note_for_a_nearby_resolution(load, size):
    camera, (note,) = load("500 501 319.5 239.5\n", size)
    assert camera.fx == 500 and f"far from the centre of {size[0]}×{size[1]} images" in note


def test_a_principal_point_far_from_the_centre_gets_a_note(load):
    assert "another resolution" in load("500 501 322 238\n", (848, 480))[1][0]
    edited = {"width": 1280, "height": 960, "K": MATRIX}
    assert "another resolution" in load(edited, (1280, 960))[1][0]


@pytest.mark.parametrize("values", [[0.78, 1.04, 0.5, 0.5], [4.2, 4.2, 320, 240]], ids=["shares", "mm"])
def test_a_focal_length_that_is_not_in_pixels_is_refused(load, values):
    with pytest.raises(InputError, match="too short to be in pixels"):
        load({"width": 640, "height": 480, "calibration": values})


def test_orb_slams_stereo_settings_say_that_they_describe_rectified_images(load):
    sample = made.SAMPLES["orb-slam stereo"][0]
    assert "--camera-name left" in " ".join(load(sample)[1])
    assert load(sample, name="left") == (RADTAN, [])


def test_a_realsense_fisheye_that_calls_itself_plumb_bob(load):
    camera, (note,) = load(made.echo(FISHEYE, arrays={"d": [*FISHEYE.distortion, 0]}))
    assert camera == FISHEYE and "equidistant" in note
    wide = replace(RADTAN, fx=300, fy=300)
    assert load(made.echo(wide)) == (wide, [])
    careless = replace(RADTAN, fx=400, fy=400, distortion=(0.05, -0.1, 0.025, 0.001, 0))
    assert load(made.echo(careless)) == (careless, [])
