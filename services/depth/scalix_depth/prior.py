"""Variances for depth that comes without any. The estimator corrects their level as it runs."""

import cv2
import numpy as np

from scalix_core.arrays import Array
from scalix_core.messages import DepthEstimate

EDGE_REACH = 0.01  # of the longer side; a depth edge may lie this far from the edge in the image
EDGE_SHARE = 0.5  # of the step in depth; a pixel beside it may belong to either side


def with_prior(depth: Array, pixel_sigma: float, scale_sigma: float) -> DepthEstimate:
    """Both sigmas are relative. Pixels near a step in depth get more."""
    known = depth > 0
    window = np.ones((2 * max(round(EDGE_REACH * max(depth.shape)), 1) + 1,) * 2, np.uint8)
    farthest = cv2.dilate(depth, window)
    nearest = cv2.erode(np.where(known, depth, farthest), window)
    variance = (pixel_sigma * depth) ** 2 + (EDGE_SHARE * np.maximum(farthest - depth, depth - nearest)) ** 2
    return DepthEstimate(depth, np.where(known, variance, 0).astype(np.float32), scale_sigma**2)
