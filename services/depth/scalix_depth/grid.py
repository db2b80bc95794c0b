"""How the built-in encoder sees an image: as about 400 patches, whatever its size and shape."""

import math

import cv2
import numpy as np

from scalix_core.arrays import Array
from scalix_core.camera import Camera

PATCH = 14  # pixels a side
PATCHES = 400  # at most; the encoder's cost grows a little faster than this
LEAST_SIDE = 4  # patches
CELLS = 4  # depth values along a patch's side
CANONICAL_FOCAL = 280.0  # pixels of the encoder's input; the decoder predicts depth as if this were the lens
GEOMETRY_CHANNELS = 6
HORIZON_MARGIN = 0.03  # rays nearer to the horizon than this slope count as this far below it


def input_size(width: int, height: int) -> tuple[int, int]:
    """Width and height in pixels, both whole patches, nearest in shape to the image."""
    short = max(round(math.sqrt(PATCHES * min(width, height) / max(width, height))), LEAST_SIDE)
    long = min(PATCHES // short, round(short * max(width, height) / min(width, height)))
    return (long * PATCH, short * PATCH) if width >= height else (short * PATCH, long * PATCH)


def resized_rgb(image: Array, size: tuple[int, int]) -> Array:
    """A grey or BGR image as RGB of this width and height."""
    shrinks = size[0] <= image.shape[1] and size[1] <= image.shape[0]
    image = cv2.resize(image, size, interpolation=cv2.INTER_AREA if shrinks else cv2.INTER_LINEAR)
    return cv2.cvtColor(image, cv2.COLOR_GRAY2RGB if image.ndim == 2 else cv2.COLOR_BGR2RGB)


def resized_map(values: Array, width: int, height: int) -> Array:
    """A depth or variance map at another size. Holes, which are 0, are not blended into their neighbours."""
    method = cv2.INTER_LINEAR if values.all() else cv2.INTER_NEAREST_EXACT
    return cv2.resize(values, (width, height), interpolation=method)


def geometry(camera: Camera) -> Array:
    """Where each patch looks, (GEOMETRY_CHANNELS, h, w), for the camera of the encoder's input.

    Channel 0 is the log of what turns canonical depth into metres. Channel 5 is the canonical log depth of
    level ground, but for the camera's height: outdoors that is the strongest cue to scale.
    """
    rows, columns = np.mgrid[: camera.height // PATCH, : camera.width // PATCH] * PATCH + (PATCH - 1) / 2
    x, y = (columns - camera.cx) / camera.fx, (rows - camera.cy) / camera.fy
    zoom = camera.focal / CANONICAL_FOCAL
    ground = -np.log(np.maximum(y * zoom, HORIZON_MARGIN) * 8)  # 8 centres it on 0
    channels = [np.full_like(x, math.log(zoom)), 2 * x, 2 * np.abs(x), 3 * y, 3 * y * zoom, ground]
    return np.stack(channels).astype(np.float32)
