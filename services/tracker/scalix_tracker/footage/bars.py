"""Bars around the picture, as when a 4:3 clip lies inside a 16:9 frame."""

from dataclasses import dataclass

import numpy as np

from scalix_core.arrays import Array

SAMPLES = 64  # pixels looked at along each row or column
EVEN = 8  # grey levels within which a bar is of one colour
BLACK = 24  # grey level; a bar of another colour counts only if the far side has one too
THINNEST = 4  # pixels
RINGING = 3  # pixels over which compression and scaling smear a bar's edge
EDGE_SHARE = 0.6  # of a bar's edge, along which the picture must differ from it: a dark scene fades instead
EDGE_CONTRAST = 16  # grey levels, typically, between a bar and the picture beside it
SMALLEST_PICTURE = 0.25  # share of the side


@dataclass(frozen=True)
class Box:
    """The pixels [top:bottom, left:right]."""

    left: int
    top: int
    right: int
    bottom: int

    def of(self, image: Array) -> Array:
        return image[self.top : self.bottom, self.left : self.right]


def find_picture(grey: Array) -> Box | None:
    """What lies inside the bars, or None if there are none."""
    height = len(grey)
    left, right = _between_bars(grey[:: max(1, height // SAMPLES)].T)
    top, bottom = _between_bars(grey[:, left : right : max(1, (right - left) // SAMPLES)])
    if (top, bottom) != (0, height):  # these bars hid part of the others' edges
        left, right = _between_bars(grey[top : bottom : max(1, (bottom - top) // SAMPLES)].T)
    box = Box(left=left, top=top, right=right, bottom=bottom)
    return None if box.of(grey).shape == grey.shape else box


def _between_bars(lines: Array) -> tuple[int, int]:
    first, last = _bar(lines), _bar(lines[::-1])
    if not (first and last and abs(int(lines[0, 0]) - int(lines[-1, 0])) <= EVEN):
        first, last = first * bool(lines[0, 0] <= BLACK), last * bool(lines[-1, 0] <= BLACK)
    enough = len(lines) - first - last >= SMALLEST_PICTURE * len(lines)
    return (first, len(lines) - last) if enough else (0, len(lines))


def _bar(lines: Array) -> int:
    """How many of the first lines are a bar."""
    if np.ptp(lines[:THINNEST]) > EVEN:
        return 0
    contrast = np.abs(lines - np.median(lines[0]))
    differing = (contrast > EVEN).mean(axis=1)
    start = int(np.argmax(differing > 1 - EDGE_SHARE))
    edge = differing[start : start + RINGING] >= EDGE_SHARE
    clean = differing[: max(0, start - 4 * RINGING)].sum() == 0
    sharp = np.median(contrast[min(start + RINGING, len(lines) - 1)]) > EDGE_CONTRAST
    return start + int(np.argmax(edge)) if edge.any() and clean and sharp else 0
