"""Whether a frame is fit to start a map on."""

import numpy as np

from scalix_tracker import flow, keypoints
from scalix_tracker.frame import Frame
from scalix_tracker.tracks import Tracks

FEWEST_KEYPOINTS = 40
FEWEST_FOLLOWED = 0.25  # share of the keypoints
LEAST_CONTRAST = 4.0  # grey levels on the coarsest level, where sensor noise has averaged out


class Restart:
    """The noise of a dark image has corners too, but they cannot be followed into the next frame."""

    def __init__(self, max_keypoints: int) -> None:
        self._max_keypoints = max_keypoints
        self.reset()

    def reset(self) -> None:
        self._seeds: tuple[Frame, Tracks] | None = None
        self._streak = 0

    def is_possible(self, frame: Frame, patience: int) -> bool:
        """True once keypoints were followed into `patience` frames in a row."""
        coarse = frame.pyramid.levels[-1][flow.MARGIN : -flow.MARGIN, flow.MARGIN : -flow.MARGIN]
        pixels = keypoints.detect(frame.grey, frame.mask, np.empty((0, 2)), self._max_keypoints)
        if coarse.std() < LEAST_CONTRAST or len(pixels) < FEWEST_KEYPOINTS:
            self.reset()
            return False
        self._streak = self._streak + 1 if self._continues_in(frame) else 0
        self._seeds = frame, Tracks.start(frame, np.arange(len(pixels)), pixels)
        if self._streak < patience:
            return False
        self.reset()
        return True

    def _continues_in(self, frame: Frame) -> bool:
        if self._seeds is None:
            return False
        before, seeds = self._seeds
        guess = seeds.pixels + flow.overall_shift(before.pyramid, frame.pyramid)
        return len(seeds.follow(before, frame, guess, np.eye(2), flow.LEVELS)) >= FEWEST_FOLLOWED * len(seeds)
