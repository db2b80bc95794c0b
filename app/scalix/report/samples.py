"""A few keyframes, each with its depth and sigma in colour."""

import cv2
import numpy as np

from scalix.report.measuring import evenly
from scalix.report.overview import significant
from scalix.report.packing import embedded
from scalix.writers.spool import Spool
from scalix_core.arrays import Array
from scalix_core.results import KeyframeTable

SAMPLES = 4
THUMBNAIL_WIDTH = 400  # pixels
LEFT_OUT = (255, 0, 255)  # blue, green, red
FULL_SIGMA = 0.3  # share of the depth that gets the brightest colour


def depth_samples(spool: Spool, keyframes: KeyframeTable, start: float) -> str:
    scaled = set(np.flatnonzero(np.isfinite(keyframes.scale)).tolist())
    indices = [index for index in spool.with_depth if index in scaled]
    if not indices:
        return "<p>No keyframe had depth.</p>"
    figures = (_figure(spool, indices[i], keyframes, start) for i in evenly(len(indices), SAMPLES))
    return f'<div class="samples">{"".join(figures)}</div>'


def _figure(spool: Spool, index: int, keyframes: KeyframeTable, start: float) -> str:
    grid = spool.grid(index)
    depth, valid = keyframes.scale[index] * grid.depth, grid.depth > 0
    caption = f"{keyframes.timestamps[index] - start:.1f} s"
    nearness = np.zeros_like(depth)
    if valid.any():
        near, far = np.quantile(depth[valid], (0.02, 0.98))
        nearness[valid] = np.log(far / depth[valid]) / max(np.log(far / near), 1e-3)
        sigma = np.median(grid.relative_sigma[valid])
        caption += f": {significant(near)} to {significant(far)} m, sigma {sigma:.0%}"
    image = cv2.imdecode(np.frombuffer(spool.jpeg(index) or b"", np.uint8), cv2.IMREAD_COLOR)
    size = THUMBNAIL_WIDTH, max(1, THUMBNAIL_WIDTH * image.shape[0] // image.shape[1])
    pictures = {
        "Keyframe": _tinted(cv2.resize(image, size, interpolation=cv2.INTER_AREA), grid.masked),
        "Its depth": _coloured(nearness, valid, cv2.COLORMAP_TURBO),
        "Its sigma": _coloured(grid.relative_sigma / FULL_SIGMA, valid, cv2.COLORMAP_INFERNO),
    }
    tags = (embedded(cv2.imencode(".jpg", p)[1], "jpeg", name) for name, p in pictures.items())
    return f"<figure>{''.join(tags)}<figcaption>{caption}</figcaption></figure>"


def _tinted(image: Array, masked: Array) -> Array:
    where = cv2.resize(masked.astype(np.uint8), image.shape[1::-1], interpolation=cv2.INTER_NEAREST_EXACT) > 0
    image[where] = (image[where] + np.array(LEFT_OUT)) // 2
    return image


def _coloured(values: Array, valid: Array, colours: int) -> Array:
    picture = cv2.applyColorMap((255 * np.clip(values, 0, 1)).astype(np.uint8), colours)
    picture[~valid] = 128
    return picture
