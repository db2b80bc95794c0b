import socket
import threading
import time

import numpy as np
import pytest

from scalix.readers.ahead import CAPACITY, ReadAhead, paced
from scalix.readers.footage import Cut, Frame, Gap
from scalix.readers.frames import stream
from scalix.readers.source import open_footage
from scalix.readers.webcam import open_webcam
from scalix_api.errors import InputError
from tests.inputs.making import difference, pictures, write_video
from tests.inputs.rtsp import rtsp_camera

PATIENCE = 60  # seconds


def never():
    return False


def numbered(count, reached, done=None):
    for index in range(count):
        reached.append(index)
        yield Frame(index, index / 100, np.zeros((1, 1), np.uint8))
    if done:
        done.set()


def test_recorded_input_is_read_a_bounded_way_ahead_and_never_dropped():
    reached, indices = [], []
    with ReadAhead(numbered(50, reached), live=False) as ahead:
        for frame in ahead.until(never):
            time.sleep(0.002)
            assert reached[-1] <= frame.index + CAPACITY + 1
            indices.append(frame.index)
    assert indices == list(range(50))


def test_live_input_never_waits_and_reports_the_stalest_as_dropped():
    done = threading.Event()
    with ReadAhead(numbered(20, [], done), live=True) as ahead:
        assert done.wait(PATIENCE)
        items = list(ahead.until(never))
    assert items[:-CAPACITY] == [Gap(index, index / 100, "dropped") for index in range(20 - CAPACITY)]
    assert [frame.index for frame in items[-CAPACITY:] if isinstance(frame, Frame)] == [16, 17, 18, 19]


def test_a_readers_error_comes_after_the_frames_before_it():
    def failing():
        yield from numbered(2, [])
        raise OSError("the disk is gone")

    indices = []
    with ReadAhead(failing(), live=False) as ahead, pytest.raises(OSError, match="gone"):
        indices.extend(frame.index for frame in ahead.until(never))
    assert indices == [0, 1]


def test_pacing_gives_no_frame_before_its_time():
    began = time.monotonic()
    assert all(time.monotonic() - began >= frame.timestamp - 1e-3 for frame in paced(numbered(15, [])))


def test_rtsp_is_live_and_keeps_the_cameras_times():
    images = pictures(20, 320, 240)
    with rtsp_camera(images) as url:
        footage = open_footage(url.replace("//", "//user:secret@"))
        *found, end = stream(footage)
    assert footage.live and footage.size == (320, 240) and footage.name == url
    assert isinstance(end, Cut) and "stopped" in end.warning
    assert [frame.timestamp for frame in found] == pytest.approx(np.arange(20) / 10)
    assert max(difference(frame.image, image) for frame, image in zip(found, images, strict=True)) < 4


def test_a_camera_that_refuses_gets_one_line_without_the_password():
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match=r"cannot open rtsp://127.0.0.1.*refused"):
            open_footage(f"rtsp://user:secret@127.0.0.1:{ours.getsockname()[1]}/camera")


def test_the_webcam_reader_with_a_file_as_its_device(tmp_path):
    images = pictures(5)
    footage = open_webcam(str(write_video(tmp_path / "device.avi", images, codec="mjpeg", pixels="yuvj420p")))
    *found, end = stream(footage)
    assert footage.live and isinstance(end, Cut)
    assert max(difference(frame.image, image) for frame, image in zip(found, images, strict=True)) < 8


def test_an_absent_webcam_gets_one_line(tmp_path):
    with pytest.raises(InputError, match="gives no image"):
        open_webcam(str(tmp_path / "video0"))
