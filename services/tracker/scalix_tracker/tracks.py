"""Keypoints followed from frame to frame, each the image of one landmark."""

from dataclasses import dataclass

import numpy as np

from scalix_core import rows
from scalix_core.arrays import Array
from scalix_tracker import flow, keypoints, patches
from scalix_tracker.frame import Frame

SAME_PATCH = 0.85  # correlation with the patch of birth
SAME_WINDOW = 0.9  # correlation with the previous frame, for a keypoint whose old patch no longer fits
AGREEMENT = 2.0  # pixels between the patch's position and the flow's
LEAST_SIGMA = 0.3  # pixels, even on a perfect corner
LEAST_MISFIT = 0.02
MISFIT_VARIANCE = (
    0.4  # the misfit is mostly a change of view, not noise, so the pixels of a patch do not average it
)
MOST_STRETCH = 1.6  # a patch stretched or shrunk by more than this is cut anew


@dataclass(frozen=True)
class Tracks:
    landmarks: Array  # (N,) ids
    pixels: Array  # (N, 2)
    patches: Array  # (N, P)
    play: Array  # (N, 2, 2), see `patches.cut`
    shapes: Array  # (N, 2, 2), from patch to image
    misfit: Array  # (N,), one minus the correlation

    @classmethod
    def start(cls, frame: Frame, landmarks: Array, pixels: Array) -> "Tracks":
        shapes = np.tile(np.eye(2), (len(pixels), 1, 1))
        return cls(
            landmarks,
            pixels.astype(float),
            *patches.cut(frame.pyramid, pixels),
            shapes,
            np.zeros(len(pixels)),
        )

    def __len__(self) -> int:
        return len(self.landmarks)

    @property
    def whitening(self) -> Array:
        """As in `Keypoints`. A keypoint on an edge, or in blur, thus counts only across it."""
        play = self.shapes @ self.play @ self.shapes.transpose(0, 2, 1)
        covariance = play * (MISFIT_VARIANCE * (self.misfit + LEAST_MISFIT))[
            :, None, None
        ] + LEAST_SIGMA**2 * np.eye(2)
        xx, xy, _, yy = covariance.reshape(-1, 4).T
        a = (xx - xy**2 / yy) ** -0.5
        return np.column_stack([a, -a * xy / yy, yy**-0.5])

    def follow(self, before: Frame, after: Frame, guess: Array, warp: Array, levels: int) -> "Tracks":
        """The tracks found again, searching from `guess` (N, 2) and expecting the shape change `warp`."""
        flowed, likeness = flow.follow(before.pyramid, after.pyramid, self.pixels, guess, levels)
        pixels, shapes, fit = patches.align(after.pyramid, self.patches, flowed, warp @ self.shapes)
        aligned = (fit > SAME_PATCH) & (np.linalg.norm(pixels - flowed, axis=1) < AGREEMENT)
        pixels[~aligned] = flowed[~aligned]
        found = (aligned | (likeness > SAME_WINDOW)) & keypoints.allowed(pixels, after.shape, after.mask)
        misfit = 1 - np.where(aligned, fit, likeness)
        tracks = rows.take(Tracks(self.landmarks, pixels, self.patches, self.play, shapes, misfit), found)
        worn = (~aligned | _stretched(shapes))[found]
        rows.put(tracks, worn, Tracks.start(after, tracks.landmarks[worn], tracks.pixels[worn]))
        tracks.misfit[:] = misfit[found]
        return tracks


def _stretched(shapes: Array) -> Array:
    a, b, c, d = shapes.reshape(-1, 4).T
    similar, sheared = (
        np.hypot(a + d, c - b) / 2,
        np.hypot(a - d, c + b) / 2,
    )  # singular values: their sum, difference
    return (similar + sheared > MOST_STRETCH) | (similar - sheared < 1 / MOST_STRETCH)
