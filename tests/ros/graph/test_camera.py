from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, RegionOfInterest

from scalix.readers.bags import camera_info as in_bags
from scalix.readers.bags.sensor_msgs import image_of
from scalix_api import Camera, InputError
from scalix_core.calibration.formats.ros import camera_info
from scalix_ros.camera import ENCODINGS, PLANAR, RECTIFIED_TOPIC, Pixels, camera_of


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_an_image_reads_as_it_does_from_a_bag(encoding):
    size, channels, _ = ENCODINGS[encoding]
    step = 8 * size * channels + 4
    data = np.random.default_rng(0).integers(0, 256, 6 * step, np.uint8)
    fields = {"width": 8, "height": 6, "step": step, "encoding": encoding, "is_bigendian": 1}
    expected = image_of(SimpleNamespace(data=data, **fields)) >> 8 * (size - 1)
    assert (Pixels()(Image(data=data.tobytes(), **fields)) == expected).all()


def test_twelve_bits_in_sixteen_fill_the_range():
    data = np.array([0, 2048, 4095], "<u2").tobytes()
    assert Pixels()(Image(width=3, height=1, step=6, encoding="mono16", data=data)).tolist() == [
        [0, 128, 255]
    ]


@pytest.mark.parametrize(
    "message",
    [
        Image(),
        Image(encoding="rgb8"),
        Image(encoding="32FC1"),
        Image(encoding="nv21"),
        Image(encoding="nv21", width=8, height=6, step=8, data=bytes(48)),
        CompressedImage(),
        CompressedImage(data=b"no"),
    ],
)
def test_a_bad_image_is_an_input_error(message):
    with pytest.raises(InputError):
        Pixels()(message)


def test_the_calibration_follows_cropping_binning_and_rectification():
    info = CameraInfo(width=640, height=480, distortion_model="plumb_bob", d=[0.1, 0.0, 0.0, 0.0, 0.0])
    info.k = np.array([500.0, 0, 319.5, 0, 500, 239.5, 0, 0, 1])
    info.p = np.array([400.0, 0, 319.5, 0, 0, 400, 239.5, 0, 0, 0, 1, 0])
    assert camera_of(info, False) == Camera(640, 480, 500, 500, 319.5, 239.5, "radtan", (0.1, 0, 0, 0, 0))
    info.roi, info.binning_x, info.binning_y = (
        RegionOfInterest(x_offset=120, y_offset=40, width=400, height=400),
        2,
        2,
    )
    assert camera_of(info, True) == Camera.from_focal(200, 200, 200)


@pytest.mark.parametrize("encoding", PLANAR)
def test_planes_read_as_they_do_from_a_bag(encoding):
    data = np.random.default_rng(0).integers(0, 256, 9 * 12, np.uint8)
    fields = {"width": 8, "height": 6, "step": 12, "encoding": encoding}
    assert (
        Pixels()(Image(data=data.tobytes(), **fields)) == image_of(SimpleNamespace(data=data, **fields))
    ).all()


def test_a_compressed_mosaic_reads_as_it_does_from_a_bag():
    data = cv2.imencode(".png", np.random.default_rng(0).integers(0, 256, (6, 8), np.uint8))[1]
    stated = "bayer_grbg8; png compressed "
    image = Pixels()(CompressedImage(format=stated, data=data.tobytes()))
    assert image.ndim == 3 and (image == image_of(SimpleNamespace(format=stated, data=data))).all()


@pytest.mark.parametrize(
    ("name", "d", "model"),
    [
        ("equidistant", [0.01, 0.04, -0.04, 0.006, 0.0], "equidistant"),
        ("plumb_bob", [0.01, 0.04, -0.04, 0.006, 0.0], "equidistant"),
        ("equidistant", [0.0] * 4, "equidistant"),
        ("plumb_bob", [-0.28, 0.07, 0.002, 0.001, 0.0, 0.0, 0.0, 0.0], "radtan"),
        ("rational_polynomial", [0.1] * 8 + [0.0] * 6, "rational"),
        ("rational_polynomial", [0.1] * 5, "radtan"),
        ("", [], "pinhole"),
    ],
)
def test_a_lens_reads_as_it_does_from_a_bag(name, d, model):
    fields = {"width": 640, "height": 480, "distortion_model": name, "d": d}
    k = [285.0, 0, 322, 0, 286, 238, 0, 0, 1]
    camera, expected = camera_of(CameraInfo(k=np.array(k), **fields), False), camera_info(fields | {"k": k})
    assert (camera.model, camera.distortion) == (model, expected.distortion) and expected.model == model


def test_either_matrix_alone_is_a_calibration():
    camera, matrix = (
        Camera(640, 480, 500, 500, 319.5, 239.5),
        np.array([[500, 0, 319.5], [0, 500, 239.5], [0, 0, 1]]),
    )
    assert camera_of(CameraInfo(width=640, height=480, p=(matrix @ np.eye(3, 4)).ravel()), False) == camera
    assert camera_of(CameraInfo(width=640, height=480, k=matrix.ravel()), True) == camera
    assert RECTIFIED_TOPIC == in_bags.RECTIFIED_TOPIC
