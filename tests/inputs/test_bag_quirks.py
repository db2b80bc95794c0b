"""What the tools that write bags do differently."""

import sqlite3
from contextlib import closing
from dataclasses import replace
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from scalix.readers.bags.sensor_msgs import image_of
from scalix.readers.bags.storage import Topic, unpacked
from scalix.readers.bags.topics import INFO_KIND, image_topic, info_topics
from scalix.readers.footage import DamagedFrame
from scalix.readers.source import open_footage
from scalix_api.errors import InputError
from scalix_core.camera import Camera
from tests.inputs.making import EPOCH, Bag, difference, read, same_images
from tests.inputs.test_bags import CAMERA, GREY, IMAGE, mosaic, recorded

RAW_LENS = Camera(1242, 375, 959.8, 956.9, 696.0, 224.2, "radtan", (-0.37, 0.2, 0.001, 0.0006, -0.07))
RECTIFIED = Camera(1242, 375, 721.5, 721.5, 609.6, 172.9)
VIEWER = "/device_0/sensor_{}/{}"


def topics(names):
    return [
        Topic(name, INFO_KIND if "info" in name else "sensor_msgs/Image", "ros1", 1) for name in names.split()
    ]


@pytest.mark.parametrize(
    ("names", "paired", "sure"),
    [  # the first is the image
        ("/rgb_right /rgb_left /camera_info_left /camera_info_right", "/camera_info_right", True),
        (
            "/s/right_image /s/left_image /s/left_camera_info /s/right_camera_info",
            "/s/right_camera_info",
            True,
        ),
        ("/image_1 /image_0 /camera_info_0 /camera_info_1 /camera_info", "/camera_info_1", True),
        ("/image/left /image/right /camera_info/left /camera_info/right", "/camera_info/left", True),
        (
            "/a/image_color /a/image_raw /a/image_rect/compressed /a/camera_info /camera_info",
            "/a/camera_info",
            True,
        ),
        ("/a/rgb/image /a/depth/image /a/camera_info", "/a/camera_info", True),
        ("/a/image_flipped /b/image /a/camera_info /b/camera_info", "/a/camera_info", True),
        ("/image /sensor/camera_info", "/sensor/camera_info", True),
        ("/cam1/image_raw /cam0/image_raw /cam0/camera_info", "", False),
        ("/rgb_right /rgb_left /camera_info_left", "", False),
        ("/rgb_right /camera_info_left", "/camera_info_left", False),
        ("/left/image /right/image /camera_info", "/camera_info", False),
        ("/front /rear /camera_info_a /camera_info_b", "/camera_info_a /camera_info_b", False),
    ],
)
def test_a_camera_info_is_paired_by_name(names, paired, sure):
    assert info_topics(topics(names), topics(names)[0]) == (topics(paired), sure)


@pytest.mark.parametrize(
    "names",
    [
        "/d/color/image_raw /d/depth/image_rect_raw /d/infra1/image_rect_raw /d/aligned_depth_to_color",
        "/depth_camera/rgb/image /depth_camera/depth/image",
        "/d/Infrared_1/image/data /d/Depth_0/image/data",
    ],
)
def test_depth_and_infrared_are_passed_over(names):
    chosen, (note,) = image_topic(topics(names)[::-1], None, "bag")
    assert chosen == topics(names)[0] and "--topic" in note


def test_an_unclear_pairing_is_asked_about_unless_the_frames_settle_it(tmp_path):
    with Bag(tmp_path, "ros1") as bag:
        for name, factor in (("a", 1), ("b", 2)):
            bag.frame = name
            bag.info(f"/camera_info_{name}", EPOCH, CAMERA, factor)
        bag.image("/rear", EPOCH, IMAGE)
        bag.frame = ""
        bag.image("/front", EPOCH, IMAGE)
    assert open_footage(str(bag.path), topic="/rear").camera()[0].fx == 160
    assert open_footage(str(bag.path), topic="/front", camera_name="camera_info_b").camera()[0].fx == 160
    unclear = open_footage(str(bag.path), topic="/front")
    with pytest.raises(InputError, match=r"unclear.*--camera-name one of: /camera_info_a, /camera_info_b"):
        unclear.camera()


@pytest.mark.parametrize("namespace", ["/kitti/camera_color_left", "/renamed"])
@pytest.mark.parametrize(("topic", "factor", "notes"), [("image_raw", 1, 1), ("image_rect", 0, 0)])
def test_kitti2bag_holds_rectified_images(tmp_path, namespace, topic, factor, notes):
    with Bag(tmp_path, "ros1") as bag:
        bag.info(f"{namespace}/camera_info", EPOCH, RAW_LENS, factor, RECTIFIED)
        bag.image(f"{namespace}/{topic}", EPOCH, np.zeros((375, 1242), np.uint8), "mono8")
    camera, said = open_footage(str(bag.path)).camera()
    assert (camera, len(said)) == (RECTIFIED, notes)


def test_kittis_unrectified_images_keep_their_lens(tmp_path):
    raw = replace(RAW_LENS, width=1392, height=512)
    with Bag(tmp_path, "ros1") as bag:
        bag.info("/kitti/camera_color_left/camera_info", EPOCH, raw, 1, RECTIFIED)
        bag.image("/kitti/camera_color_left/image_raw", EPOCH, np.zeros((512, 1392), np.uint8), "mono8")
    assert open_footage(str(bag.path)).camera() == (raw, [])


@pytest.mark.parametrize("tail", [b"", bytes(4)], ids=["old", "with the unit of depth"])
def test_realsense_viewer(tmp_path, tail):
    with Bag(tmp_path, "ros1-lz4") as bag:
        for sensor, stream, factor in ((0, "Depth_0", 2), (0, "Infrared_1", 3), (1, "Color_0", 1)):
            bag.tail = b""
            bag.info(f"{VIEWER.format(sensor, stream)}/info/camera_info", 0, CAMERA, factor)
            bag.tail = tail
            bag.image(f"{VIEWER.format(sensor, stream)}/image/data", EPOCH, GREY // factor, "mono8")
    assert same_images(read(bag.path)[0], [GREY]) and open_footage(str(bag.path)).camera()[0] == CAMERA
    assert open_footage(str(bag.path), topic=VIEWER.format(0, "Infrared_1/image/data")).camera()[0].fx == 240


@pytest.mark.parametrize(
    ("stated", "stored"),
    [
        ("bayer_rggb8; png compressed ", mosaic(IMAGE, "rggb")),
        ("bayer_gbrg8; png compressed bayer_gbrg8", mosaic(IMAGE, "gbrg")),
        ("bayer_bggr16; png compressed ", mosaic(IMAGE, "bggr").astype(np.uint16) << 8),
        ("bayer_rggb8; png compressed bgr8", IMAGE),
        ("rgb8; png compressed bgr8", IMAGE),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_compressed_mosaic_is_demosaiced(tmp_path, stated, stored):
    with Bag(tmp_path, "mcap") as bag:
        bag.compressed("/image/compressed", EPOCH, cv2.imencode(".png", stored)[1].tobytes(), stated)
    assert difference(read(bag.path)[0][0].image, IMAGE) < 2
    with pytest.raises(InputError, match="has its own times"):
        read(bag.path, fps=10)


def test_values_of_the_wrong_type_in_a_database_are_damage(tmp_path):
    bag = recorded(tmp_path, "db3", [IMAGE] * 3)
    with closing(sqlite3.connect(bag.file)) as database, database:
        database.execute("UPDATE topics SET type = x'00' WHERE name LIKE '%info'")
        database.execute("UPDATE messages SET data = 7 WHERE id = 4")
    found, _, (warning,) = read(bag.path)
    assert len(found) == 2 and "damaged" in warning


@pytest.mark.parametrize(
    ("topic", "rectified"),
    [
        ("rect/image", True),
        ("image_undistorted", True),
        ("direct/image", False),
        ("image_unrectified", False),
    ],
)
def test_a_rectified_topic_is_told_by_its_words(tmp_path, topic, rectified):
    with Bag(tmp_path, "mcap") as bag:
        bag.info("/zed/camera_info", EPOCH, CAMERA)
        bag.image(f"/zed/{topic}", EPOCH, IMAGE)
    assert open_footage(str(bag.path)).camera()[0].fx == CAMERA.fx * (0.9 if rectified else 1)


@pytest.mark.parametrize("step", [96, 144], ids=["of a row", "of all planes"])
@pytest.mark.parametrize("encoding", ["nv12", "nv21"])
def test_planes_of_brightness_and_colour(encoding, step):
    brightness, u, v = np.split(cv2.cvtColor(IMAGE, cv2.COLOR_BGR2YUV_I420).ravel(), [96 * 64, 96 * 80])
    data = np.r_[brightness, np.column_stack((u, v) if encoding == "nv12" else (v, u)).ravel()]
    message = SimpleNamespace(width=96, height=64, step=step, encoding=encoding, data=data)
    assert difference(image_of(message), IMAGE) < 4
    message.data = data[:-96]
    with pytest.raises(DamagedFrame, match="does not match"):
        image_of(message)


@pytest.mark.parametrize(("kind", "copy"), [("db3-file", ""), ("ros1", ".orig.bag")])
def test_the_copy_that_a_tool_left_beside_a_bag_is_not_read_too(tmp_path, kind, copy):
    file = recorded(tmp_path, kind, [IMAGE] * 3).file
    file.with_suffix(copy).write_bytes(file.read_bytes() if copy else unpacked("zstd", file.read_bytes()))
    found, gaps, _ = read(file.parent)
    assert (len(found), gaps) == (3, [])
