"""Depth for one photo as it is: at its size, through its lens, and as a picture."""

import io

import cv2
import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.messages import DepthEstimate, DepthRequest
from scalix_core.rectifier import Rectifier
from scalix_depth.engine import DepthEngine
from scalix_depth.grid import resized_map, resized_rgb

MAX_PIXELS = 700_000  # the most that any model here looks at
ROUND_TRIP = 2.0  # pixels; where undoing the lens and doing it again misses by more, the model does not hold
PANEL = 480  # pixels, the geometric mean of its sides
LARGEST_RANGE_SHOWN = 30  # far over near; the sky would take most of the colours
LARGEST_SIGMA_SHOWN = 40  # per cent


def estimate_photo(engine: DepthEngine, image: Array, camera: Camera) -> DepthEstimate:
    """Maps that line up with the image, pixel for pixel. What rectifying cuts off has no depth."""
    rectifier = Rectifier(camera, MAX_PIXELS)
    pinhole = rectifier.camera
    estimate = engine.estimate(DepthRequest(rectifier.image(image), pinhole, 0.0))
    maps = [estimate.depth, estimate.variance]
    if rectifier.valid is not None:
        lens = camera.resized(pinhole.width, pinhole.height)
        pixels = np.mgrid[: lens.height, : lens.width][::-1].reshape(2, -1).T
        rays = lens.unproject(pixels)
        lookup = pinhole.project(rays).astype(np.float32)
        lookup[np.linalg.norm(lens.project(rays) - pixels, axis=1) > ROUND_TRIP] = -1
        lookup = lookup.reshape(lens.height, lens.width, 2)
        maps = [
            cv2.remap(resized_map(m, lens.width, lens.height), lookup, None, cv2.INTER_NEAREST) for m in maps
        ]
    depth, variance = (resized_map(m, camera.width, camera.height) for m in maps)
    return DepthEstimate(depth, variance, estimate.scale_variance, estimate.shared_variance)


def draw(image: Array, estimate: DepthEstimate) -> bytes:
    """The image, its depth and its relative sigma, as a JPEG."""
    aspect = image.shape[1] / image.shape[0]
    size = max(round(PANEL * aspect**0.5), 1), max(round(PANEL / aspect**0.5), 1)
    depth, variance = (resized_map(m, *size) for m in (estimate.depth, estimate.variance))
    depth = np.ma.masked_equal(depth, 0)
    rows, columns = (3, 1) if aspect > 2 else (1, 3)
    figure = Figure((columns * (size[0] + 70) / 100, rows * (size[1] + 40) / 100), layout="compressed")
    panels = figure.subplots(rows, columns)
    panels[0].imshow(resized_rgb(image, size))
    near, far = np.quantile(depth.compressed(), (0.005, 0.995)) if depth.count() else (1, 10)
    far = min(far, LARGEST_RANGE_SHOWN * near)
    bar = figure.colorbar(
        panels[1].imshow(depth, cmap="turbo_r", norm=LogNorm(near, 1.01 * far)), format="%g"
    )
    bar.set_ticks(LogLocator(subs=(1, 2, 5) if far > 6 * near else (1, 1.5, 2, 3, 4, 5, 7)))
    bar.ax.yaxis.set_minor_formatter(NullFormatter())
    sigma = 100 * np.sqrt(variance) / depth
    figure.colorbar(panels[2].imshow(sigma, cmap="magma", vmin=0, vmax=LARGEST_SIGMA_SHOWN), extend="max")
    titles = ("Image", f"Depth, m (scale ± {estimate.scale_variance**0.5:.0%})", "Pixel σ, % of depth")
    for panel, title in zip(panels, titles, strict=True):
        panel.set(title=title, xticks=[], yticks=[])
    content = io.BytesIO()
    figure.savefig(content, format="jpg", dpi=100, pil_kwargs={"quality": 92})
    return content.getvalue()
