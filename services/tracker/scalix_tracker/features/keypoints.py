"""Evenly spread corners."""

import math

import cv2
import numpy as np

from scalix_core.arrays import Array
from scalix_core.kernels import kernel

BORDER = 8  # pixels kept free of keypoints
WEAKEST_CORNER = 5e-5  # smaller structure eigenvalue, about that of sensor noise
LARGE_IMAGE = 150_000  # pixels; a larger one has corners enough at half size, where they cost a quarter
SPACINGS = (1.0, 0.7, 0.45)  # of an even grid's pitch; the tighter ones fill up where a scene has bare parts
CLOSEST = 7.0  # pixels between keypoints, at least
COVERAGE_CELLS = 100  # an image is cut into about this many cells to measure area


def detect(grey: Array, mask: Array | None, existing: Array, total: int) -> Array:
    """New keypoints (N, 2) away from the existing ones, up to `total` in all."""
    halved = grey.size > LARGE_IMAGE
    response = cv2.cornerMinEigenVal(cv2.pyrDown(grey), 3) if halved else cv2.cornerMinEigenVal(grey, 5)
    peaks = np.empty((response.size // 3, 3), np.float32)
    peaks = peaks[: _peaks(response, peaks)] * (2 if halved else 1)
    peaks = peaks[allowed(peaks[:, :2], grey.shape, mask)]
    pixels = np.ascontiguousarray(peaks[np.argsort(-peaks[:, 2], kind="stable"), :2])
    pitch = math.sqrt(grey.size / total)
    chosen = np.array(existing, np.float32, order="C").reshape(-1, 2)
    for spacing in SPACINGS:
        if len(chosen) < total:
            taken = np.zeros(grey.shape, np.bool_)
            rows = _spread(pixels, chosen, round(max(CLOSEST, spacing * pitch)), total - len(chosen), taken)
            chosen = np.concatenate([chosen, pixels[rows]])
    return chosen[len(existing) :]


def allowed(pixels: Array, shape: tuple[int, ...], mask: Array | None) -> Array:
    """Which pixels lie inside the border and on the mask."""
    inside = ((pixels >= BORDER) & (pixels < np.array(shape[1::-1]) - BORDER - 1)).all(axis=1)
    if mask is not None:
        x, y = pixels[inside].round().astype(int).T
        inside[inside] = mask[y, x] > 0
    return inside


def covered_cells(pixels: Array, shape: tuple[int, ...]) -> int:
    """The area that keypoints cover."""
    cells = (pixels / math.sqrt(shape[0] * shape[1] / COVERAGE_CELLS)).astype(int)
    return int(np.count_nonzero(np.bincount(cells[:, 0] * COVERAGE_CELLS + cells[:, 1])))


@kernel
def _peaks(response: Array, peaks: Array) -> int:
    """Write x, y and strength of each local maximum, placed between pixels by a parabola."""
    count = 0
    for y in range(1, response.shape[0] - 1):
        for x in range(1, response.shape[1] - 1):
            centre, left, right = response[y, x], response[y, x - 1], response[y, x + 1]
            up, down = response[y - 1, x], response[y + 1, x]
            # One test with no branches inside: most pixels fail it, and unpredictably so term by term.
            if (centre > WEAKEST_CORNER) & (centre > max(left, up)) & (centre >= max(right, down)):
                above = max(response[y - 1, x - 1], response[y - 1, x + 1])
                if centre > above and centre >= max(response[y + 1, x - 1], response[y + 1, x + 1]):
                    peaks[count, 0] = x + 0.5 * (left - right) / (left + right - 2 * centre)
                    peaks[count, 1] = y + 0.5 * (up - down) / (up + down - 2 * centre)
                    peaks[count, 2] = centre
                    count += 1
    return count


@kernel
def _spread(candidates: Array, existing: Array, radius: int, wanted: int, taken: Array) -> Array:
    """Rows of the first `wanted` candidates that keep their distance from all before them."""
    rows, count = np.empty(wanted, np.int64), 0
    for n in range(-len(existing), len(candidates)):
        pixel = existing[n] if n < 0 else candidates[n]
        x, y = int(pixel[0] + 0.5), int(pixel[1] + 0.5)
        if n >= 0:
            if taken[y, x]:
                continue
            rows[count] = n
            count += 1
            if count == wanted:
                break
        for row in range(max(y - radius, 0), min(y + radius + 1, len(taken))):
            half = int(math.sqrt(radius * radius - (row - y) ** 2))
            taken[row, max(x - half, 0) : x + half + 1] = True
    return rows[:count]
