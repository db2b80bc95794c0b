"""A few keyframes, each with its depth and sigma in colour."""

import base64

import cv2
import numpy as np

from scalix.writers.spool import Spool
from scalix_core.arrays import Array
from scalix_core.results import KeyframeTable

SAMPLES = 4
THUMBNAIL_WIDTH = 400  # pixels
FULL_SIGMA = 0.3  # share of the depth that gets the brightest colour


def depth_samples(spool: Spool, keyframes: KeyframeTable, start: float) -> str:
    scaled = set(np.flatnonzero(np.isfinite(keyframes.scale)).tolist())
    indices = [index for index in spool.with_depth if index in scaled]
    if not indices:
        return "<p>No keyframe had depth.</p>"
    chosen = np.unique(np.linspace(0, len(indices) - 1, SAMPLES).round().astype(int))
    figures = (_figure(spool, indices[i], keyframes, start) for i in chosen)
    return f'<div class="samples">{"".join(figures)}</div>'


def embedded(data: bytes, kind: str, description: str) -> str:
    return f'<img alt="{description}" src="data:image/{kind};base64,{base64.b64encode(data).decode()}">'


def _figure(spool: Spool, index: int, keyframes: KeyframeTable, start: float) -> str:
    grid = spool.grid(index)
    depth, valid = keyframes.scale[index] * grid.depth, grid.depth > 0
    caption = f"{keyframes.timestamps[index] - start:.1f} s"
    nearness = np.zeros_like(depth)
    if valid.any():
        near, far = np.quantile(depth[valid], (0.02, 0.98))
        nearness[valid] = np.log(far / depth[valid]) / max(np.log(far / near), 1e-3)
        caption += f": {near:.1f} to {far:.1f} m, sigma {np.median(grid.relative_sigma[valid]):.0%}"
    image = cv2.imdecode(np.frombuffer(spool.jpeg(index) or b"", np.uint8), cv2.IMREAD_COLOR)
    size = THUMBNAIL_WIDTH, max(1, THUMBNAIL_WIDTH * image.shape[0] // image.shape[1])
    pictures = {
        "Keyframe": cv2.resize(image, size, interpolation=cv2.INTER_AREA),
        "Its depth": _coloured(nearness, valid, cv2.COLORMAP_TURBO),
        "Its sigma": _coloured(grid.relative_sigma / FULL_SIGMA, valid, cv2.COLORMAP_INFERNO),
    }
    tags = (embedded(cv2.imencode(".jpg", p)[1].tobytes(), "jpeg", name) for name, p in pictures.items())
    return f"<figure>{''.join(tags)}<figcaption>{caption}</figcaption></figure>"


def _coloured(values: Array, valid: Array, colours: int) -> Array:
    picture = cv2.applyColorMap((255 * np.clip(values, 0, 1)).astype(np.uint8), colours)
    picture[~valid] = 128
    return picture
