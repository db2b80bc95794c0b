"""Keypoints followed from frame to frame, each the image of one landmark."""

import math
from dataclasses import dataclass, replace

import numpy as np

from scalix_core import rows
from scalix_core.arrays import Array
from scalix_core.kernels import brief_kernel
from scalix_tracker.features import flow, keypoints, patches
from scalix_tracker.frame import Frame

SAME_PATCH = 0.75  # correlation with the patch of birth
SAME_WINDOW = 0.9  # correlation with the previous frame, for a keypoint whose old patch no longer fits
WORTH_A_LOOK = 0.7  # correlation at half size
AGREEMENT = 2.0  # pixels between the patch's position and the flow's
LEAST_SIGMA = 0.3  # pixels, even on a perfect corner
CORNER_SPREAD = 30.0  # a keypoint with this much counts half
LEAST_MISFIT = 0.02
# The misfit is mostly a change of view, not noise, so the pixels of a patch do not average it.
MISFIT_VARIANCE = 0.4
STAYED = 0.7  # pixels
MOST_STRETCH = 2.5  # a patch stretched or shrunk by more than this is cut anew


@dataclass(frozen=True)
class Tracks:
    landmarks: Array  # (N,) ids
    pixels: Array  # (N, 2)
    patches: Array  # (N, P)
    spread: Array  # (N, 6, 6), see `patches.cut`
    shapes: Array  # (N, 2, 2), from patch to image
    misfit: Array  # (N,), one minus the correlation
    born: Array  # (N,), the number of the frame
    at_keyframe: Array  # (N, 2), the pixels there

    @classmethod
    def start(cls, frame: Frame, landmarks: Array, pixels: Array) -> "Tracks":
        shapes = np.tile(np.eye(2), (len(pixels), 1, 1))
        cut, spread = patches.cut(frame.pyramid, pixels)
        return cls(
            landmarks=landmarks,
            pixels=pixels.astype(float),
            patches=cut,
            spread=spread,
            shapes=shapes,
            misfit=np.zeros(len(pixels)),
            born=np.full(len(pixels), frame.number),
            at_keyframe=pixels.astype(float),
        )

    def __len__(self) -> int:
        return len(self.landmarks)

    @property
    def corners(self) -> float:
        """A soft count that leaves out keypoints on edges, which slide to wherever they are expected."""
        return float((1 / (1 + (self.spread[:, 0, 0] + self.spread[:, 1, 1]) / CORNER_SPREAD)).sum())

    @property
    def is_corner(self) -> Array:
        return self.spread[:, 0, 0] + self.spread[:, 1, 1] < 2 * CORNER_SPREAD

    @property
    def travel(self) -> Array:
        """Pixels since the last keyframe."""
        return np.hypot(*(self.pixels - self.at_keyframe).T)

    def have_stayed(self, frame: Frame) -> Array:
        """Which patches this frame shows just where they were."""
        pixels, _, fit = patches.align(frame.pyramid, self.patches, self.spread, self.pixels, self.shapes)
        return (fit > SAME_WINDOW) & (np.hypot(*(pixels - self.pixels).T) < STAYED)

    @property
    def whitening(self) -> Array:
        """As in `Keypoints`. A keypoint on an edge, or in blur, thus counts only across it."""
        whitening = np.empty((len(self), 3))
        _whiten(self.spread, self.shapes, self.misfit, whitening)
        return whitening

    def without(self, ids: Array) -> "Tracks":
        return rows.take(self, ~rows.among(self.landmarks, ids)) if len(ids) else self

    def follow(self, before: Frame, after: Frame, guess: Array, warp: Array, levels: int) -> "Tracks":
        """The tracks found again, searching from `guess` (N, 2) and expecting the shape change `warp`."""
        flowed, likeness = flow.follow(before.pyramid, after.pyramid, self.pixels, guess, levels, finest=1)
        pixels, shapes, fit = patches.align(
            after.pyramid, self.patches, self.spread, flowed, warp @ self.shapes
        )
        aligned = (fit > SAME_PATCH) & (np.hypot(*(pixels - flowed).T) < AGREEMENT)
        rest = np.flatnonzero(~aligned & (likeness > WORTH_A_LOOK))
        pixels[rest], fit[rest] = flow.follow(
            before.pyramid, after.pyramid, self.pixels[rest], flowed[rest], 1
        )
        found = aligned.copy()
        found[rest] = fit[rest] > SAME_WINDOW
        found &= keypoints.allowed(pixels, after.shape, after.mask)
        tracks = rows.take(replace(self, pixels=pixels, shapes=shapes, misfit=1 - fit), found)
        worn = np.flatnonzero((~aligned | _stretched(shapes))[found])
        tracks.patches[worn], tracks.spread[worn] = patches.cut(after.pyramid, tracks.pixels[worn])
        tracks.shapes[worn] = np.eye(2)
        return tracks


def _stretched(shapes: Array) -> Array:
    a, b, c, d = shapes.reshape(-1, 4).T
    # The singular values are the sum and the difference of these two.
    similar, sheared = np.hypot(a + d, c - b) / 2, np.hypot(a - d, c + b) / 2
    return (similar + sheared > MOST_STRETCH) | (similar - sheared < 1 / MOST_STRETCH)


@brief_kernel
def _whiten(spread: Array, shapes: Array, misfit: Array, whitening: Array) -> None:
    """The Cholesky factor of the inverse of each position's covariance in the image."""
    for n in range(len(misfit)):
        a, b, c, d = shapes[n, 0, 0], shapes[n, 0, 1], shapes[n, 1, 0], shapes[n, 1, 1]
        variance = MISFIT_VARIANCE * (misfit[n] + LEAST_MISFIT)
        uu, uv, vv = variance * spread[n, 0, 0], variance * spread[n, 0, 1], variance * spread[n, 1, 1]
        u, v = a * uu + b * uv, a * uv + b * vv
        xx, xy = a * u + b * v + LEAST_SIGMA**2, c * u + d * v
        yy = c * (c * uu + 2 * d * uv) + d * d * vv + LEAST_SIGMA**2
        first = 1 / math.sqrt(xx - xy**2 / yy)
        whitening[n, 0], whitening[n, 1], whitening[n, 2] = first, -first * xy / yy, 1 / math.sqrt(yy)
