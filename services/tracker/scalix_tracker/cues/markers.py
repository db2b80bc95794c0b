"""Printed ArUco and AprilTag squares, of any common family."""

import cv2
import numpy as np

from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.references import MARKER_NUMBER_BITS
from scalix_tracker.cues import edges

# Stored maps name a family by its place here, so add only at the end. Each holds its smaller dictionaries.
FAMILIES = (
    "APRILTAG_36h11",
    "ARUCO_MIP_36h12",
    "7X7_1000",
    "6X6_1000",
    "APRILTAG_36h10",
    "5X5_1000",
    "ARUCO_ORIGINAL",
    "APRILTAG_25h9",
    "4X4_1000",
    "APRILTAG_16h5",
)
SMALLEST_SIDE = 16.0  # pixels; smaller squares are read wrongly too often


class MarkerFinder:
    def __init__(self, camera: Camera) -> None:
        self._camera = camera
        parameters = cv2.aruco.DetectorParameters()
        parameters.errorCorrectionRate = 0.3  # with ten families, a lenient reading fits the wrong one
        families = [cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, f"DICT_{f}")) for f in FAMILIES]
        self._detector = cv2.aruco.ArucoDetector(families, parameters)

    def find(self, grey: Array) -> tuple[Array, Array]:
        """Each marker's family and number in one id (M,), and the rays of its corners (M, 4, 2)."""
        found, numbers, _, families = self._detector.detectMarkersMultiDict(grey)
        if numbers is None or not len(numbers):
            return np.empty(0, np.int64), np.empty((0, 4, 2), np.float32)
        corners = np.array(
            [edges.refined(grey, each) for each in np.reshape(found, (-1, 4, 2)).astype(float)]
        )
        ids = np.ravel(families).astype(np.int64) << MARKER_NUMBER_BITS | np.ravel(numbers)
        side = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).min(axis=1)
        rays = self._camera.unproject(corners.reshape(-1, 2)).reshape(-1, 4, 2)
        return ids[side >= SMALLEST_SIDE], rays[side >= SMALLEST_SIDE].astype(np.float32)
