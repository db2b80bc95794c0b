import json
import re

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scalix_api.errors import InputError
from scalix_core.camera import Camera, load_camera

SAMPLES = {  # file: size, fx, cy, model, first coefficient
    "colmap_t265_cameras.txt": ((848, 800), 284.468, 393.242, "equidistant", 0.0008),
    "euroc_cam0_sensor.yaml": ((752, 480), 458.654, 248.375, "radtan", -0.283408),
    "kalibr_euroc_mav_imucam_chain.yaml": ((752, 480), 458.654, 248.375, "radtan", -0.283408),
    "kalibr_rs_t265_imucam_chain.yaml": ((848, 800), 282.020, 396.661, "equidistant", -0.003269),
    "kalibr_tum_vi_imucam_chain.yaml": ((512, 512), 190.978, 256.897, "equidistant", 0.003482),
    "kitti_odometry_00_calib.txt": ((1241, 376), 718.856, 185.216, "pinhole", None),
    "opencv_left_intrinsics.yml": ((640, 480), 535.916, 235.571, "radtan", -0.266373),
    "opencv_stereo_intrinsics.yml": ((640, 480), 534.803, 240.662, "radtan", 0.295894),
    "orbslam3_KITTI00-02.yaml": ((1241, 376), 718.856, 185.216, "pinhole", None),
    "orbslam3_TUM1.yaml": ((640, 480), 517.306, 255.314, "radtan", 0.262383),
    "orbslam3_TUM_512.yaml": ((512, 512), 190.978, 256.897, "equidistant", 0.003482),
    "ros_calib5.ini": ((640, 480), 369.345, 203.592, "radtan", 0.189544),
    "ros_camera_info.yaml": ((640, 480), 1168.68, 252.247, "radtan", -1.04482),
}
SPELLINGS = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "capitals": lambda text: text.upper().encode(),
    "wide": lambda text: (
        re.sub(r"(?<=\S) ", "  \t", text.replace(": ", " : ")).replace("\n", " \n\n").encode()
    ),
    "tight": lambda text: text.replace(": ", ":").replace(", ", ",").encode(),
    "code page": lambda text: (text + "\n# café\n").encode("cp1252"),
}
LENSES = [
    Camera(640, 480, 500, 501, 322, 238),
    Camera(640, 480, 500, 501, 322, 238, "radtan", (-0.28, 0.07, 0.002, -0.004, 1e-5)),
    Camera(640, 480, 500, 501, 322, 238, "rational", (0.4, -0.1, 0.002, -0.004, 0.01, 0.7, 0.02, -0.01)),
    Camera(640, 480, 300, 301, 322, 238, "equidistant", (0.01, 0.05, -0.05, 0.01)),
]


@pytest.fixture
def samples(data):
    return data / "formats" / "calibration"


def loaded(tmp_path, text, *arguments):
    (tmp_path / "calibration").write_text(text)
    return Camera.load(tmp_path / "calibration", *arguments)


def test_every_sample_is_listed(samples):
    assert {path.name for path in samples.iterdir()} == SAMPLES.keys()


@pytest.mark.parametrize("name", SAMPLES)
def test_a_sample_loads_by_content_in_any_spelling(samples, tmp_path, name):
    size, fx, cy, model, k1 = SAMPLES[name]
    camera = Camera.load(samples / name, size=size)
    assert (camera.width, camera.height, camera.model) == (*size, model)
    assert (camera.fx, camera.cy) == pytest.approx((fx, cy), abs=1e-3)
    assert camera.distortion[:1] == pytest.approx([] if k1 is None else [k1], abs=1e-6)
    for spelling, respelt in SPELLINGS.items():
        (tmp_path / "nameless").write_bytes(respelt((samples / name).read_text()))
        assert Camera.load(tmp_path / "nameless", size=size) == camera, spelling


@pytest.mark.parametrize(
    ("name", "choice", "cx", "names"),
    [
        ("kalibr_euroc_mav_imucam_chain.yaml", "CAM1", 379.999, "cam0, cam1"),
        ("colmap_t265_cameras.txt", "2", 416.746, "1, 2"),
        ("opencv_stereo_intrinsics.yml", "2", 334.557, "1, 2"),
        ("kitti_odometry_00_calib.txt", "P2", 607.193, "p0, p1, p2, p3"),
    ],
)
def test_one_of_several_cameras_is_chosen_by_name(samples, name, choice, cx, names):
    size = SAMPLES[name][0]
    assert Camera.load(samples / name, choice, size).cx == pytest.approx(cx, abs=1e-3)
    assert names in load_camera(samples / name, None, size)[1][0]
    with pytest.raises(InputError, match=f"no camera 'rear', only {names}"):
        Camera.load(samples / name, "rear", size)


def test_a_file_without_a_size_says_so_and_must_still_fit(samples):
    with pytest.raises(InputError, match="no image size"):
        Camera.load(samples / "kitti_odometry_00_calib.txt")
    with pytest.raises(InputError, match="does not fit 640×480"):
        Camera.load(samples / "kitti_odometry_00_calib.txt", size=(640, 480))


@pytest.mark.parametrize("camera", LENSES, ids=lambda camera: camera.model)
def test_saved_cameras_load_back(tmp_path, camera):
    camera.save(tmp_path / "camera.yaml")
    assert Camera.load(tmp_path / "camera.yaml") == camera


@pytest.mark.parametrize("suffix", ["xml", "json", "yml"])
def test_what_opencv_writes_today(tmp_path, suffix):
    camera, storage = LENSES[2], cv2.FileStorage(str(tmp_path / f"c.{suffix}"), cv2.FILE_STORAGE_WRITE)
    storage.write("image_width", 640)
    storage.write("image_height", 480)
    storage.write("cameraMatrix", camera.matrix)
    storage.write("distCoeffs", np.array([[*camera.distortion, 0, 0, 0, 0, 0, 0]]))
    storage.release()
    assert Camera.load(tmp_path / f"c.{suffix}") == camera


def test_other_dialects(tmp_path):
    echoed = {
        "width": 640,
        "height": 480,
        "d": [],
        "k": LENSES[0].matrix.ravel().tolist(),
        "distortion_model": "",
    }
    assert loaded(tmp_path, json.dumps(echoed)) == LENSES[0]
    assert loaded(tmp_path, "500 0 322\n0 501 238\n0 0 1\n", None, (640, 480)) == LENSES[0]
    newer = "Camera1.fx: 500\nCamera1.fy: 501\nCamera1.cx: 322\nCamera1.cy: 238\nCamera.width: 640\n"
    assert loaded(tmp_path, f'File.version: "1.0"\n{newer}Camera.height: 480\n') == LENSES[0]
    radial = loaded(tmp_path, "1 SIMPLE_RADIAL 640 480 500 320 240 -0.1\n")
    assert radial == Camera(640, 480, 500, 500, 319.5, 239.5, "radtan", (-0.1, 0, 0, 0, 0))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("image_width: 640\nimage_height: 480\n", "lacks camera_matrix"),
        ("image_width: 640\ncamera_matrix: [1, 0, 1, 0, 1, 1, 0, 0, 1]\n", "lacks image_height"),
        ("camera_matrix: [1, 0, 1, 0, 1, 1]\n", "camera_matrix has 6 numbers, not 9"),
        ("camera_matrix: [5, 0, 0, 0, 5, 0, 3, 2, 1]\n", "transposed"),
        ("K: [1, 0, 1, 0, 1, 1, 0, 0, 1]\ndistortion_model: equidistant\n", "lacks distortion_coefficients"),
        ("Camera.fx: 500\nCamera.cx: 1\nCamera.cy: 1\n", "lacks Camera.fy"),
        ("Camera.fx: 500\nCamera.fx: 400\n", "line 2 gives 'camera.fx' a second"),
        ("Camera.fx: wide\n", "'wide', which is not a number"),
        ("cam0:\n  camera_model: ds\n  intrinsics: [1, 2, 3, 4, 5, 6]\n", "'ds' is not supported"),
        ("cam0:\n  camera_model: pinhole\n", "lacks intrinsics"),
        ("1 THIN_PRISM_FISHEYE 640 480 1 2 3 4\n", "'THIN_PRISM_FISHEYE' is not supported"),
        ("1 PINHOLE 640 480 nan 500 320 240\n", "not a finite number"),
        ("1 PINHOLE 640 480 0 0 320 240\n", "must be positive"),
        ("a: [1, 2\n", "not valid YAML"),
        ("", "no camera matrix"),
        ("\0\0\0\x18ftyp\0\0\1\0", "not a text file"),
    ],
)
def test_what_is_missing_or_wrong_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message) as caught:
        loaded(tmp_path, text)
    assert "calibration" in str(caught.value) and "\n" not in str(caught.value)


@given(
    st.sampled_from(sorted(SAMPLES)),
    st.floats(0, 1),
    st.integers(0, 60),
    st.text(":[]{}-,& \n1x", max_size=3),
)
def test_a_mangled_file_loads_or_gets_one_line(data, tmp_path_factory, name, place, length, insert):
    text = (data / "formats" / "calibration" / name).read_text()
    at = int(place * min(len(text), 900))
    try:
        camera = loaded(tmp_path_factory.mktemp("mangled"), text[:at] + insert + text[at + length :])
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert camera.focal > 0


def test_another_resolution_of_the_same_shape_is_scaled_with_a_note(tmp_path):
    LENSES[1].save(path := tmp_path / "camera.yaml")
    camera, (note,) = load_camera(path, size=(1280, 960))
    assert (camera.fx, camera.cx, camera.distortion) == (1000, 644.5, LENSES[1].distortion)
    assert "640×480" in note and "scaled to 1280×960" in note
    for size in ((1280, 720), (480, 640)):
        with pytest.raises(InputError, match=f"640×480 images, which does not fit the input's {size[0]}×"):
            load_camera(path, size=size)


def test_a_calibration_of_the_stored_images_is_turned_with_them(tmp_path):
    LENSES[1].save(path := tmp_path / "camera.yaml")
    camera, (note,) = load_camera(path, size=(480, 640), turns=3)
    assert camera == LENSES[1].turned(3) and "turned upright" in note


@pytest.mark.parametrize("camera", LENSES, ids=lambda camera: camera.model)
def test_projection_inverts_and_turns_with_the_image(camera):
    pixels = np.random.default_rng(0).uniform((0, 0), (639, 479), (200, 2))
    rays = camera.unproject(pixels)
    assert camera.project(rays) == pytest.approx(pixels, abs=1e-3)
    turned = camera.turned(1).project(np.column_stack([rays[:, 1], -rays[:, 0]]))
    assert turned == pytest.approx(np.column_stack([pixels[:, 1], 639 - pixels[:, 0]]), abs=1e-3)
