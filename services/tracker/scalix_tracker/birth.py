"""Where new landmarks get their depth: from their neighbours at first, then from the network.

Triangulation needs no step of its own: `resection.refine` does it for every landmark on every frame.
"""

import cv2
import numpy as np

from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.kernels import brief_kernel, median
from scalix_core.landmarks import well_placed
from scalix_core.messages import DepthEstimate

TRUSTED_RANGE = (0.01, 30.0)  # metres in which the network's depth is taken without a test
CHI2_QUANTILE = 3.841  # one degree of freedom, significance 0.05
NEIGHBOURS = 5  # odd, so that one of them is the median
BLIND_DEPTH = 3.0  # units, assumed where nothing at all is known
FEWEST_FOR_SCALE = 15  # landmarks
DEPTH_EDGE = 0.5  # share of the local jump in depth that is added to a keypoint's sigma


def guess_inverse_depth(pixels: Array, known_pixels: Array, known: Array) -> tuple[Array, Array]:
    """Inverse depths like those of the nearest known landmarks, with a sigma that rules nothing out."""
    if len(known) < NEIGHBOURS:
        return np.full(len(pixels), 1 / BLIND_DEPTH), np.full(len(pixels), 1 / BLIND_DEPTH)
    nearest = np.zeros((len(pixels), NEIGHBOURS), np.int64)
    _find_nearest(np.array(pixels, float, order="C"), np.array(known_pixels, float, order="C"), nearest)
    guess = np.sort(known[nearest], axis=1)[:, NEIGHBOURS // 2]
    return guess, np.maximum(guess, median(known))


@brief_kernel
def _find_nearest(pixels: Array, others: Array, nearest: Array) -> None:
    distances = np.empty(NEIGHBOURS)
    for n in range(len(pixels)):
        distances[:] = np.inf
        for other in range(len(others)):
            distance = (pixels[n, 0] - others[other, 0]) ** 2 + (pixels[n, 1] - others[other, 1]) ** 2
            if distance < distances[NEIGHBOURS - 1]:
                rank = NEIGHBOURS - 1
                while rank and distance < distances[rank - 1]:
                    distances[rank], nearest[n, rank] = distances[rank - 1], nearest[n, rank - 1]
                    rank -= 1
                distances[rank], nearest[n, rank] = distance, other


def usable(estimate: DepthEstimate) -> Array:
    """Which pixels have a depth and a variance."""
    depth, variance = estimate.depth, estimate.variance
    return np.isfinite(depth) & np.isfinite(variance) & (depth > 0) & (variance > 0)


def sample(estimate: DepthEstimate, camera: Camera, pixels: Array) -> tuple[Array, Array]:
    """The network's depth and sigma at pixels (N, 2); both 0 where it has none."""
    height, width = estimate.depth.shape
    at = ((pixels + 0.5) * (width / camera.width, height / camera.height) - 0.5).astype(np.float32)[None]
    known = usable(estimate)
    maps = np.where(known[..., None], np.dstack([estimate.depth, estimate.variance, known]), 0)
    maps = maps.astype(np.float32)
    depth, variance, whole = cv2.remap(maps, at, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)[0].T
    # A corner on an object's outline may belong to either side of it.
    nearest = cv2.remap(maps, at, None, cv2.INTER_NEAREST, borderMode=cv2.BORDER_REPLICATE)[0, :, 0]
    sigma = np.sqrt(variance + (DEPTH_EDGE * (depth - nearest)) ** 2)
    return np.where(whole > 0.999, depth, 0), np.where(whole > 0.999, sigma, 0)


def measure_scale(depth: Array, inverse_depth: Array, sigma: Array) -> float | None:
    """The `s` that takes the network's depth to the landmarks', if enough of those are known."""
    both = (depth > 0) & (depth <= TRUSTED_RANGE[1]) & well_placed(inverse_depth, sigma)
    return (
        float(np.median(1 / (inverse_depth[both] * depth[both]))) if both.sum() >= FEWEST_FOR_SCALE else None
    )


def admissible(
    depth: Array, depth_sigma: Array, scale: float, scale_variance: float, inverse_depth: Array, sigma: Array
) -> Array:
    """Depths in the trusted range, and others that pass the χ² test against a triangulated landmark."""
    trusted = (depth >= TRUSTED_RANGE[0]) & (depth <= TRUSTED_RANGE[1])
    triangulated = well_placed(inverse_depth, sigma) & (depth > 0)
    error = 1 / np.where(triangulated, inverse_depth, 1) / scale - depth
    return trusted | (
        triangulated & (error**2 < CHI2_QUANTILE * (scale_variance * depth**2 + depth_sigma**2))
    )


def from_depth(
    depth: Array, depth_sigma: Array, admitted: Array, scale: float, inverse_depth: Array, sigma: Array
) -> Array:
    """Move the landmarks to s·d where that is surer, in `inverse_depth` and `sigma`. Returns their rows."""
    seen = np.flatnonzero(depth > 0)
    # A depth that was not admitted is no measurement, but a better first guess than the neighbours' was.
    seen_sigma = np.where(admitted[seen], depth_sigma[seen] / depth[seen], 1.0) / (scale * depth[seen])
    born = seen[seen_sigma < sigma[seen]]
    sigma[seen] = np.minimum(sigma[seen], seen_sigma)
    inverse_depth[born] = 1 / (scale * depth[born])
    return born
