"""Carries the tracks across a sudden change of the focal length, as when a phone changes lens."""

from dataclasses import replace

import cv2
import numpy as np

from scalix_core import rows
from scalix_core.arrays import Array
from scalix_tracker.features import keypoints
from scalix_tracker.features.flow import Pyramid
from scalix_tracker.features.tracks import Tracks
from scalix_tracker.frame import Frame
from scalix_tracker.odometry.posed_frame import PosedFrame

FACTORS = np.geomspace(1.33, 5.5, 30)  # tried in both directions
THUMBNAIL = 1500  # pixels
SHIFT = 0.2  # share of the narrower view by which its centre may lie off the wider one's
ALIKE = 0.6  # correlation


def find_switch(before: Frame, after: Frame) -> tuple[float, Array] | None:
    """The factor by which the picture grew, and then its shift in pixels. None if it did not."""
    first, second = (f.picture.of(f.grey) if f.picture else f.grey for f in (before, after))
    if first.shape != second.shape:
        return None
    size = np.array(first.shape[::-1])
    small = np.maximum(size * (THUMBNAIL / first.size) ** 0.5, 8).round().astype(int)
    found = []
    for wide, narrow, sign in ((first, second, 1), (second, first, -1)):
        wide = cv2.resize(
            wide, np.minimum(size, FACTORS[-1] * small).astype(int), interpolation=cv2.INTER_AREA
        )
        narrow = _detail(cv2.resize(narrow, small, interpolation=cv2.INTER_AREA))
        for factor in (1.0, *FACTORS):
            shown = _detail(
                cv2.resize(wide, (factor * small).round().astype(int), interpolation=cv2.INTER_AREA)
            )
            centre = cv2.getRectSubPix(
                shown, small + 2 * (SHIFT * small).astype(int), (np.array(shown.shape[::-1]) - 1) / 2
            )
            scores = cv2.matchTemplate(centre, narrow, cv2.TM_CCOEFF_NORMED)
            _, score, _, at = cv2.minMaxLoc(scores)
            shift = ((np.array(scores.shape[::-1]) - 1) / 2 - at) * size / small
            found.append((score, factor**sign, shift if sign > 0 else -shift / factor))
    score, factor, shift = max(found, key=lambda candidate: candidate[0])
    return (float(factor), shift) if score > ALIKE and factor != 1 else None


def enlarged(posed: PosedFrame, factor: float) -> PosedFrame:
    """A frame as a lens with this many times the focal length would have seen it."""
    frame, camera = posed.frame, posed.frame.camera
    offset = (1 - factor) * np.array([camera.cx, camera.cy])
    grey = cv2.GaussianBlur(frame.grey, (0, 0), 0.4 / factor) if factor < 1 else frame.grey
    warp = np.column_stack([factor * np.eye(2), offset])
    grey = cv2.warpAffine(
        grey, warp, frame.shape[::-1], flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE
    )
    frame, pixels = (
        replace(frame.zoomed(factor), pyramid=Pyramid(grey)),
        factor * posed.tracks.pixels + offset,
    )
    inside = keypoints.allowed(pixels, frame.shape, None)
    tracks = Tracks.start(frame, rows.take(posed.tracks, inside).landmarks, pixels[inside])
    return replace(posed.only(inside), frame=frame, tracks=tracks)


def _detail(image: Array) -> Array:
    """Without the broad shading, which a bright sky above a dark road has at any zoom."""
    image = image.astype(np.float32)
    return image - cv2.GaussianBlur(image, (0, 0), 4)
