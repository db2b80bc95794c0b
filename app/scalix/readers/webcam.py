"""Cameras attached to this machine, through OpenCV, which knows each system's way to them."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import count

import cv2

from scalix.readers.footage import Cut, Footage, Scan, Shot, Size
from scalix.readers.images import EightBit
from scalix_api.errors import InputError
from scalix_core.arrays import Array

# OpenCV prefers raw pixels, of which USB 2 carries at most 10 frames a second at 720p.
MJPG = cv2.VideoWriter.fourcc(*"MJPG")


def open_webcam(device: int | str, wanted: Size | None = None) -> Footage:
    """`wanted` is the calibration's size: a webcam's other modes often see another field of view."""
    with _capture(device, wanted) as (_, first):
        size = (first.shape[1], first.shape[0])
    return Footage(f"webcam {device}", size, partial(_scan, device, wanted), live=True)


@contextmanager
def _capture(device: int | str, wanted: Size | None) -> Iterator[tuple[cv2.VideoCapture, Array]]:
    for compressed in (True, False):  # some drivers accept the request for MJPG, and then give nothing
        capture = cv2.VideoCapture(device)
        try:
            if compressed:  # first, since each format has sizes of its own
                capture.set(cv2.CAP_PROP_FOURCC, MJPG)
            if wanted:
                capture.set(cv2.CAP_PROP_FRAME_WIDTH, wanted[0])
                capture.set(cv2.CAP_PROP_FRAME_HEIGHT, wanted[1])
            found, first = capture.read()
            if found:
                yield capture, first
                return
        finally:
            capture.release()
    raise InputError(f"webcam {device} gives no image: it is absent, in use, or not yours to open")


def _scan(device: int | str, wanted: Size | None, start: float) -> Scan:
    with _capture(device, wanted) as (capture, image):
        convert, began, elapsed = EightBit(image), time.perf_counter(), 0.0
        for index in count():
            yield Shot(index, elapsed, partial(convert, image))
            found, image = capture.read()
            elapsed = time.perf_counter() - began
            if not found:
                yield Cut(f"Webcam {device} stopped at {elapsed:.1f} s. The result covers what came before.")
                return
