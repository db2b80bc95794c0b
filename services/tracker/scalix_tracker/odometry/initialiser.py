"""Whether a frame is fit to start a map on."""

import cv2
import numpy as np

from scalix_tracker.features import flow, keypoints
from scalix_tracker.features.tracks import Tracks
from scalix_tracker.frame import Frame

FEWEST_KEYPOINTS = 40
FEWEST_FOLLOWED = 0.25  # share of the keypoints
LEAST_CONTRAST = 4.0  # grey levels on the coarsest level, where sensor noise has averaged out
LEAST_STRUCTURE = 0.6  # coarse detail over fine detail; white noise has 0.1, footage 1 or more


class Initialiser:
    """The noise of a dark image has corners too, but they cannot be followed into the next frame."""

    def __init__(self, max_keypoints: int) -> None:
        self._max_keypoints = max_keypoints
        self.reset()

    def reset(self) -> None:
        self._seeds: tuple[Frame, Tracks] | None = None
        self._streak = 0

    def is_possible(self, frame: Frame, patience: int) -> bool:
        """True once keypoints were followed into `patience` frames in a row, and into one if in doubt."""
        pixels = keypoints.detect(frame.grey, frame.mask, np.empty((0, 2)), self._max_keypoints)
        if frame.pyramid.bare(-1).std() < LEAST_CONTRAST or len(pixels) < FEWEST_KEYPOINTS:
            self.reset()
            return False
        self._streak = self._streak + 1 if self._continues_in(frame) else 0
        self._seeds = frame, Tracks.start(frame, np.arange(len(pixels)), pixels)
        if self._streak < patience or not (self._streak or _has_structure(frame)):
            return False
        self.reset()
        return True

    def _continues_in(self, frame: Frame) -> bool:
        if self._seeds is None:
            return False
        before, seeds = self._seeds
        guess = seeds.pixels + flow.overall_shift(before.pyramid, frame.pyramid)
        return len(seeds.follow(before, frame, guess, np.eye(2), flow.LEVELS)) >= FEWEST_FOLLOWED * len(seeds)


def _has_structure(frame: Frame) -> bool:
    """Noise fades from level to level of the pyramid, and a scene does not."""
    fine, coarse = (np.abs(cv2.Laplacian(frame.pyramid.bare(level), cv2.CV_32F)).mean() for level in (0, 2))
    return bool(coarse > LEAST_STRUCTURE * fine)
