"""The network says what can move, and parallax says whether it does: a parked car stays a landmark."""

from dataclasses import dataclass

import cv2
import numpy as np

from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.landmarks import well_placed
from scalix_core.messages import DepthEstimate

LIKELY = 0.5  # probability
MARGIN = 0.02  # of the picture's mean side
FEWEST_OTHERS = 30  # keypoints with depth; with fewer, what can move is all there is to go by
AGREEMENT = 1.5  # factor between the network's depth and the triangulated one
SURE = 3.0  # sigmas of the triangulation


@dataclass(frozen=True)
class Judgement:
    unproven: Array  # (N,) bool: can move, and parallax has not shown it to rest
    moving: Array  # (N,) bool: parallax has shown it to move
    region: Array | None  # (r, c) bool, spanning the image: the things that are not shown to rest

    @classmethod
    def of_none(cls, keypoints: int) -> "Judgement":
        return cls(unproven=np.zeros(keypoints, bool), moving=np.zeros(keypoints, bool), region=None)


def suspects(estimate: DepthEstimate, camera: Camera, pixels: Array, depth: Array) -> Array:
    """Which keypoints lie on something that can move."""
    if estimate.movable is None:
        return np.zeros(len(pixels), bool)
    found = _at(_region(estimate.movable), camera, pixels) > 0
    return found & ((~found & (depth > 0)).sum() >= FEWEST_OTHERS)


def judge(
    estimate: DepthEstimate,
    camera: Camera,
    pixels: Array,
    suspect: Array,
    expected: Array,
    inverse_depth: Array,
    sigma: Array,
) -> Judgement:
    """`expected` is the network's inverse depth, in the landmarks' unit."""
    if estimate.movable is None or not suspect.any():
        return Judgement.of_none(len(pixels))
    off = np.maximum(expected / AGREEMENT - inverse_depth, inverse_depth - AGREEMENT * expected)
    resting = suspect & well_placed(inverse_depth, sigma) & (off < 0)
    moving = suspect & (expected > 0) & (off > SURE * sigma)
    count, things = cv2.connectedComponents(_region(estimate.movable))
    thing = _at(things, camera, pixels)
    parked = np.bincount(thing[resting], minlength=count) > np.bincount(thing[moving], minlength=count)
    parked[0] = True  # the background
    return Judgement(unproven=suspect & ~resting, moving=moving, region=~parked[things])


def _region(probability: Array) -> Array:
    """With a margin: the strongest corners lie on a thing's outline and its shadow."""
    side = 2 * round(MARGIN * probability.size**0.5) + 1
    return cv2.dilate((probability > LIKELY).astype(np.uint8), np.ones((side, side), np.uint8))


def _at(values: Array, camera: Camera, pixels: Array) -> Array:
    column, row = ((pixels + 0.5) / (camera.width, camera.height) * values.shape[::-1]).astype(int).T
    return values[row, column]
