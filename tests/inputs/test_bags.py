import shutil
import tracemalloc

import cv2
import numpy as np
import pytest

from scalix.readers.frames import Selection, frames
from scalix.readers.source import open_footage
from scalix_api.errors import InputError
from scalix_core.camera import Camera
from tests.inputs.making import EPOCH, Bag, cut_off, difference, pictures, read, same_images

KINDS = ["ros1", "ros1-bz2", "ros1-lz4", "db3", "db3-file", "db3-message", "mcap", "mcap-zstd"]
CAMERA = Camera(96, 64, 80, 81, 47, 33, "radtan", (-0.2, 0.05, 0.001, 0.002, 0))


def recorded(folder, kind, images, begin=EPOCH):
    with Bag(folder, kind) as bag:
        for index, image in enumerate(images):
            bag.info("/front/camera_info", begin + index / 10, CAMERA)
            bag.image("/front/image_raw", begin + index / 10, image)
    return bag


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_gives_images_header_stamps_and_calibration(tmp_path, kind):
    bag = recorded(tmp_path, kind, images := pictures(8))
    for source in (bag.path, bag.file):
        found, gaps, warnings = read(source)
        assert same_images(found, images) and not gaps and not warnings
        assert [frame.timestamp for frame in found] == [EPOCH + index / 10 for index in range(8)]
        footage = open_footage(str(source))
        assert footage.camera() == (CAMERA, []) and footage.count == 8
    assert [frame.index for frame in read(bag.path, Selection(0.2, 0.7, 2))[0]] == [2, 4, 6]


@pytest.mark.parametrize("kind", KINDS)
def test_a_cut_off_bag_gives_its_frames_up_to_the_cut(tmp_path, kind):
    bag = recorded(tmp_path, kind, images := pictures(60))
    cut_off(bag.file, 0.6)
    found, _, (warning,) = read(bag.path)
    assert 22 < len(found) < 40 and same_images(found, images[: len(found)])
    assert "cut off" in warning and open_footage(str(bag.path)).camera()[0] == CAMERA


def test_a_damaged_chunk_costs_only_its_frames(tmp_path):
    bag = recorded(tmp_path, "ros1-bz2", images := pictures(30))
    content = bytearray(bag.file.read_bytes())
    middle = content.index(b"BZh9", len(content) // 2) + 200
    content[middle : middle + 50] = bytes(50)
    bag.file.write_bytes(content)
    found, _, (warning,) = read(bag.path)
    assert 25 < len(found) < 30 and "damaged" in warning
    assert same_images(found, [images[round((frame.timestamp - EPOCH) * 10)] for frame in found])


def test_the_files_of_a_split_recording_are_joined(tmp_path):
    images = pictures(6)
    (joined := tmp_path / "joined").mkdir()
    for part, name in enumerate(["run_9.mcap", "run_10.mcap"]):
        bag = recorded(tmp_path / str(part), "mcap", images[3 * part : 3 * part + 3], EPOCH + part)
        shutil.copy(bag.file, joined / name)
    assert same_images(read(joined)[0], images) and open_footage(str(joined)).count == 6


@pytest.mark.parametrize("kind", ["ros1", "mcap"])
def test_compressed_images_and_damaged_messages(tmp_path, kind):
    images, topic = pictures(5), "/camera/image_raw/compressed"
    with Bag(tmp_path, kind) as bag:
        bag.info("/camera/camera_info", EPOCH, CAMERA)
        bag.compressed(topic, EPOCH, b"not an image")
        bag.compressed(topic, EPOCH + 1, cv2.imencode(".png", images[1])[1].tobytes())
        bag.raw(topic, EPOCH + 2, "sensor_msgs/msg/CompressedImage", b"\0\1\0\0 not a message")
        bag.compressed(topic, EPOCH + 3, cv2.imencode(".jpg", images[3])[1].tobytes())
    (png, jpeg), gaps, _ = read(bag.path)
    assert np.array_equal(png.image, images[1]) and difference(jpeg.image, images[3]) < 4
    assert [(gap.index, gap.timestamp) for gap in gaps] == [(0, EPOCH), (2, EPOCH + 2)]
    assert open_footage(str(bag.path)).camera()[0] == CAMERA


def mosaic(image, pattern):
    result = np.empty(image.shape[:2], np.uint8)
    for place, colour in enumerate(pattern):
        result[place // 2 :: 2, place % 2 :: 2] = image[place // 2 :: 2, place % 2 :: 2, "bgr".index(colour)]
    return result


IMAGE = pictures(1)[0]
GREY = IMAGE[..., 0]
ENCODED = {
    "rgb8": (IMAGE[..., ::-1], IMAGE),
    "bgra8": (cv2.cvtColor(IMAGE, cv2.COLOR_BGR2BGRA), IMAGE),
    "rgb16": (IMAGE[..., ::-1].astype(np.uint16) << 8, IMAGE),
    "mono8": (GREY, GREY),
    "8UC1": (GREY, GREY),
    "mono16": (GREY.astype(np.uint16) << 4, GREY),
    "yuv422": (cv2.cvtColor(IMAGE, cv2.COLOR_BGR2YUV_UYVY), IMAGE),
    "yuv422_yuy2": (cv2.cvtColor(IMAGE, cv2.COLOR_BGR2YUV_YUY2), IMAGE),
} | {f"bayer_{pattern}8": (mosaic(IMAGE, pattern), IMAGE) for pattern in ("rggb", "bggr", "gbrg", "grbg")}


@pytest.mark.parametrize("encoding", ENCODED)
def test_raw_encodings_with_padded_big_endian_rows(tmp_path, encoding):
    stored, wanted = ENCODED[encoding]
    with Bag(tmp_path, "ros1") as bag:
        bag.image("/image", EPOCH, stored, encoding, padding=6, big_endian=True)
    assert difference(read(bag.path)[0][0].image, wanted) < 2


def test_an_unknown_encoding_is_named(tmp_path):
    with Bag(tmp_path, "ros1") as bag:
        bag.image("/depth", EPOCH, GREY.astype(np.float32), "32FC1")
    with pytest.raises(InputError, match="32FC1"):
        read(bag.path)


def test_several_topics_are_listed_and_each_has_its_own_calibration(tmp_path):
    with Bag(tmp_path, "db3") as bag:
        for side, factor in (("left", 1), ("right", 2), ("rear", 0)):
            bag.info(f"/{side}/camera_info", EPOCH, CAMERA, factor)
            bag.image(f"/{side}/image_raw", EPOCH, IMAGE)
        bag.image("/left/image_rect_color", EPOCH, IMAGE)
    for topic in (None, "/typo"):
        with pytest.raises(InputError, match=r"--topic.*/left/image_raw, .*/right/image_raw"):
            open_footage(str(bag.path), topic=topic)
    assert open_footage(str(bag.path), topic="right/image_raw").camera()[0].fx == 160
    assert open_footage(str(bag.path), topic="/rear/image_raw").camera is None  # never calibrated
    rectified = open_footage(str(bag.path), topic="/left/image_rect_color").camera()[0]
    assert (rectified.fx, rectified.model) == (72, "pinhole")


def test_without_header_stamps_the_times_of_recording_are_used(tmp_path):
    with Bag(tmp_path, "ros1") as bag:
        for index in range(2):
            bag.image("/image", EPOCH + index, IMAGE, stamped=False)
    assert [frame.timestamp for frame in read(bag.path)[0]] == [EPOCH + 0.025, EPOCH + 1.025]


@pytest.mark.parametrize("kind", ["ros1", "db3", "mcap"])
def test_memory_does_not_grow_with_length(tmp_path, kind):
    def peak(count):
        (folder := tmp_path / str(count)).mkdir()
        footage = open_footage(str(recorded(folder, kind, [IMAGE] * count).path))
        tracemalloc.start()
        assert sum(1 for _ in frames(footage)) == count
        highest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return highest

    assert peak(600) < peak(200) + 50_000


@pytest.mark.parametrize("kind", ["ros1", "db3", "mcap"])
def test_a_bag_cut_anywhere_near_its_start_never_crashes(tmp_path, kind):
    file = recorded(tmp_path, kind, pictures(2)).file
    content = file.read_bytes()
    for length in (0, 5, 8, 13, 14, 17, 30, 60, 100, 500, 4200, 5000, 9000):
        file.write_bytes(content[:length])
        with pytest.raises(InputError, match="recording"):
            read(file)


def test_a_real_ros1_bag(data):
    path = data / "formats" / "bags" / "tiny_svo.bag"
    found, gaps, warnings = read(path)
    assert (len(found), found[0].image.shape, gaps, warnings) == (10, (480, 752), [], [])
    assert found[0].timestamp == pytest.approx(1363639135.456904, abs=1e-6, rel=0)
    assert open_footage(str(path)).camera()[0].fx == pytest.approx(414.536, abs=1e-3)


def test_a_real_mcap_of_ros1_messages(data):
    path = data / "formats" / "bags" / "tiny.mcap"
    with pytest.raises(InputError, match="/dvs/image_raw, /dvs1/image_raw"):
        read(path)
    assert [len(read(path, topic=topic)[0]) for topic in ("/dvs/image_raw", "/dvs1/image_raw")] == [4, 3]
