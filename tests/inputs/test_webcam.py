import cv2
import numpy as np
import pytest

from scalix.readers import webcam


class Camera:
    """As a USB camera under V4L2: a size holds only if the format chosen before it has that size."""

    def __init__(self, mjpg_works):
        self._mjpg_works, self._mjpg, self._size = mjpg_works, False, [640, 480]

    def set(self, name, value):
        if name == cv2.CAP_PROP_FOURCC:
            self._mjpg = value.to_bytes(4, "little") == b"MJPG"
        elif self._mjpg:
            self._size[name == cv2.CAP_PROP_FRAME_HEIGHT] = value

    def read(self):
        return self._mjpg_works or not self._mjpg, np.zeros((*self._size[::-1], 3), np.uint8)

    def release(self):
        pass


@pytest.mark.parametrize(("mjpg_works", "size"), [(True, (1280, 720)), (False, (640, 480))])
def test_a_webcam_is_asked_for_mjpg_and_used_without_it_if_that_fails(monkeypatch, mjpg_works, size):
    monkeypatch.setattr(cv2, "VideoCapture", lambda _: Camera(mjpg_works))
    assert webcam.open_webcam(0, (1280, 720)).size == size
