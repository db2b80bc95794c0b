from types import SimpleNamespace

import numpy as np
import pytest
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, RegionOfInterest

from scalix.readers.bags.sensor_msgs import image_of
from scalix_api import Camera, InputError
from scalix_ros.camera import ENCODINGS, Pixels, camera_of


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
