"""Prints a webcam's position: `python examples/webcam.py 127.0.0.1:7450 FOCAL_PIXELS [DEVICE]`."""

import sys
import time
from concurrent.futures import Future

import cv2

from scalix_api import Camera, Client, TrackResult


def show(answer: Future[TrackResult]) -> None:
    if error := answer.exception():
        print(error, file=sys.stderr)
    elif pose := (result := answer.result()).world_T_camera:
        print(f"{result.status}: x {pose[0][3]:.2f}, y {pose[1][3]:.2f}, z {pose[2][3]:.2f} m")


def main(server: str, focal: str, device: str = "0") -> None:
    capture = cv2.VideoCapture(int(device) if device.isdigit() else device)
    capture.set(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"MJPG"))  # raw pixels are slow over USB
    ok, image = capture.read()
    if not ok:
        sys.exit(f"cannot read the camera {device}")
    camera = Camera.from_focal(image.shape[1], image.shape[0], float(focal))
    with Client(server, camera, live=True) as client:
        while ok:
            client.submit(image, time.monotonic()).add_done_callback(show)
            ok, image = capture.read()


if __name__ == "__main__":
    main(*sys.argv[1:])
