"""Follows corners by optical flow, and cuts their tracks into stretches of a few views each."""

import math
from collections.abc import Iterable, Iterator

import cv2
import numpy as np

from scalix_core.arrays import Array

CORNERS = 250
FEWEST_CORNERS = 25  # with fewer in common, two views do not belong to one stretch
FLOW_WINDOW = (15, 15)  # pixels; a small patch drifts less as it grows and shears
FLOW_LEVELS = 4
ROUND_TRIP = 0.5  # pixels by which flow back may miss the start
VIEW_STEP = 0.03  # motion of the faster corners between views, as a share of the image's diagonal
VIEWS = 14  # in a stretch
FEWEST_VIEWS = 5
FEWEST_SIGHTINGS = 3


def stretches(images: Iterable[tuple[Array, Array | None]]) -> Iterator[Array]:
    """Pixels (views, points, 2), NaN where unseen, from grey images with their masks."""
    views: list[tuple[Array, Array]] = []  # the ids and the pixels of each
    ids, pixels, at_view = np.empty(0, int), np.empty((0, 2), np.float32), np.empty((0, 2), np.float32)
    previous, next_id = None, 0
    for image, mask in images:
        if previous is not None and len(ids):
            pixels, kept = _followed(previous, image, pixels)
            ids, pixels, at_view = ids[kept], pixels[kept], at_view[kept]
        previous = image
        if len(ids) < FEWEST_CORNERS:
            yield from _table(views)
            views = []
        else:
            moved = np.quantile(np.linalg.norm(pixels - at_view, axis=1), 0.8) / math.hypot(*image.shape)
            if moved < VIEW_STEP and len(ids) > len(views[-1][0]) / 2:
                continue
        fresh = _corners(image, mask, pixels)
        ids = np.concatenate([ids, next_id + np.arange(len(fresh))])
        at_view = pixels = np.concatenate([pixels, fresh])
        next_id += len(fresh)
        views.append((ids, pixels))
        if len(views) == VIEWS:
            yield from _table(views)
            views = views[-1:]
    yield from _table(views)


def _followed(before: Array, after: Array, pixels: Array) -> tuple[Array, Array]:
    flow = {"winSize": FLOW_WINDOW, "maxLevel": FLOW_LEVELS}
    there, found, _ = cv2.calcOpticalFlowPyrLK(before, after, pixels, None, **flow)
    back, returned, _ = cv2.calcOpticalFlowPyrLK(after, before, there, None, **flow)
    margin = FLOW_WINDOW[0] // 2
    inside = np.all((there >= margin) & (there < np.array(after.shape[::-1]) - margin), axis=1)
    return there, inside & (found & returned).ravel().astype(bool) & (
        np.hypot(*(back - pixels).T) < ROUND_TRIP
    )


def _corners(image: Array, mask: Array | None, taken: Array) -> Array:
    spacing = round(math.sqrt(image.size / CORNERS) / 2.5)
    free = np.full_like(image, 255) if mask is None else mask.copy()
    for x, y in taken.round().astype(int).tolist():
        cv2.circle(free, (x, y), spacing, 0, -1)
    wanted = CORNERS - len(taken)
    corners = cv2.goodFeaturesToTrack(image, wanted, 0.01, spacing, mask=free) if wanted > 0 else None
    return np.empty((0, 2), np.float32) if corners is None else corners.reshape(-1, 2)


def _table(views: list[tuple[Array, Array]]) -> Iterator[Array]:
    if len(views) < FEWEST_VIEWS:
        return
    known, sightings = np.unique(np.concatenate([ids for ids, _ in views]), return_counts=True)
    table = np.full((len(views), len(known), 2), np.nan)
    for row, (ids, pixels) in zip(table, views, strict=True):
        row[np.searchsorted(known, ids)] = pixels
    if np.count_nonzero(sightings >= FEWEST_SIGHTINGS) >= FEWEST_CORNERS:
        yield table[:, sightings >= FEWEST_SIGHTINGS]
