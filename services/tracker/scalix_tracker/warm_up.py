"""Compiles the tracker's kernels, or loads them from the cache, before a frame waits on them."""

import cv2
import numpy as np

from scalix_core.camera import Camera
from scalix_core.config import TrackerConfig
from scalix_tracker import keyframes
from scalix_tracker.features import place_descriptors
from scalix_tracker.footage.focal_fit import fit_focal
from scalix_tracker.frame import Intake
from scalix_tracker.motion.left_out import LeftOut
from scalix_tracker.odometry.local_map import LocalMap
from scalix_tracker.odometry.locator import Locator
from scalix_tracker.odometry.posed_frame import seen_in


def warm_up() -> None:
    camera, config, local_map = Camera.from_focal(128, 128, 128), TrackerConfig(), LocalMap()
    image = cv2.GaussianBlur(np.random.default_rng(0).integers(0, 256, (128, 128), np.uint8), (0, 0), 1.5)
    frame = Intake(camera, config.max_pixels)(image, 0.0, None)
    posed, _ = keyframes.replenish(keyframes.blank(frame), local_map, LeftOut(), config)
    Locator(local_map, LeftOut(), config)(posed, frame, np.eye(4))
    fit_focal(np.eye(4), posed.fit.landmarks, seen_in(frame, posed.tracks))
    keyframes.replenish(posed, local_map, LeftOut(), config)  # now with known landmarks
    keyframes.is_due(posed, posed, config.keyframe_overlap)
    place_descriptors.describe(frame.pyramid, camera, np.zeros((1, 2)), np.ones(1), None)
