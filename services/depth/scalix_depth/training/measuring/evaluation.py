"""Measures a depth engine on frames with true depth, through the same call that the tracker makes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from scalix_core.arrays import Array
from scalix_core.messages import DepthEstimate, DepthRequest
from scalix_depth.engine import DepthEngine
from scalix_depth.grid import resized_map
from scalix_depth.training.data.frames import Frame, Sample

FARTHEST = 80.0  # metres; the usual limit on KITTI. From the air, where most is farther, there is none
LEAST_PIXELS = 50
KEPT_PIXELS = 4000  # of each frame, evenly spread, so that frames count alike and memory is bounded
CROP, RESIZE = 0.8, 0.5  # of each side
CORNERS, CORNER_QUALITY, CORNER_SPACING = 300, 0.01, 0.02  # a count; of the best; of the longer side


@dataclass(frozen=True)
class Score:
    """One frame. Errors and sigmas are relative to the predicted depth."""

    source: str
    abs_rel: float
    grey_abs_rel: float
    scale: float  # the median of true over predicted depth
    scale_sigma: float
    errors: Array  # of pixels, after scaling
    sigmas: Array
    corner_deviations: Array  # error over sigma, where a tracker would put keypoints
    crop_change: float  # of the median depth of the same pixels
    resize_change: float


def score_frames(engine: DepthEngine, frames: Iterable[Frame]) -> list[Score]:
    scores = (_score(engine, frame) for frame in frames)
    return [score for score in scores if score]


def figures(scores: Sequence[Score]) -> dict[str, float]:
    """NLL is in nats for each pixel or frame. The constant sigma is the best one for these very frames."""
    errors, sigmas = np.concatenate([s.errors for s in scores]), np.concatenate([s.sigmas for s in scores])
    scale_errors, scale_sigmas = np.array([(s.scale - 1, s.scale_sigma) for s in scores]).T
    corners = np.concatenate([s.corner_deviations for s in scores])
    values = {
        "frames": len(scores),
        "abs_rel": np.mean([s.abs_rel for s in scores]),
        "grey_abs_rel": np.mean([s.grey_abs_rel for s in scores]),
        "mean_scale": 1 + scale_errors.mean(),
        "scale_spread": scale_errors.std(),
        "median_scale_sigma": np.median(scale_sigmas),
        "pixels_within": np.mean(np.abs(errors) < 2 * sigmas),
        "corners_within": np.mean(np.abs(corners) < 2) if len(corners) else 0.0,
        "scales_within": np.mean(np.abs(scale_errors) < 2 * scale_sigmas),
        "pixel_nll": _nll(errors, sigmas),
        "constant_pixel_nll": _nll(errors, np.sqrt(np.mean(errors**2))),
        "scale_nll": _nll(scale_errors, scale_sigmas),
        "constant_scale_nll": _nll(scale_errors, np.sqrt(np.mean(scale_errors**2))),
        "crop_change": np.mean([s.crop_change for s in scores]),
        "crops_steady": np.mean([s.crop_change < 0.05 for s in scores]),
        "resize_change": np.mean([s.resize_change for s in scores]),
    }
    return {name: round(float(value), 4) for name, value in values.items()}


def _score(engine: DepthEngine, frame: Frame) -> Score | None:
    sample = frame.load()
    image, camera, truth = sample.image, sample.camera, sample.depth * frame.gain
    estimate = engine.estimate(DepthRequest(image, camera, 0.0))
    grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
    grey_depth = _like(engine.estimate(DepthRequest(grey, camera, 0.0)).depth, truth)
    depth, sigma = _like(estimate.depth, truth), _like(np.sqrt(estimate.variance), truth)
    valid = (truth > 0) & np.isfinite(truth) & (depth > 0)
    if 2 * np.sum(near := valid & (truth < FARTHEST)) > valid.sum():
        valid = near
    if valid.sum() < LEAST_PIXELS:
        return None

    scale = float(np.median(truth[valid] / depth[valid]))
    error = np.where(valid, truth / scale - depth, 0)
    at_corner = valid & _corners(grey, truth)
    kept = np.flatnonzero(valid)[np.linspace(0, valid.sum() - 1, KEPT_PIXELS).astype(int)]
    return Score(
        frame.source,
        abs_rel=float(np.mean(np.abs(depth[valid] / truth[valid] - 1))),
        grey_abs_rel=float(np.mean(np.abs(grey_depth[valid] / truth[valid] - 1))),
        scale=scale,
        scale_sigma=estimate.scale_variance**0.5,
        errors=error.flat[kept] / depth.flat[kept],
        sigmas=sigma.flat[kept] / depth.flat[kept],
        corner_deviations=error[at_corner] / sigma[at_corner],
        crop_change=_change(engine, sample, estimate, CROP, 1),
        resize_change=_change(engine, sample, estimate, 1, RESIZE),
    )


def _change(engine: DepthEngine, sample: Sample, whole: DepthEstimate, crop: float, resize: float) -> float:
    """How far the median depth of the image's middle moves when the engine sees only that, resized."""
    camera = sample.camera
    x, y = round(camera.width * (1 - crop) / 2), round(camera.height * (1 - crop) / 2)
    middle = np.s_[y : camera.height - y, x : camera.width - x]
    width, height = camera.width - 2 * x, camera.height - 2 * y
    cx, cy = min(max(camera.cx - x, 0), width), min(max(camera.cy - y, 0), height)
    size = round(width * resize), round(height * resize)
    part = replace(camera, width=width, height=height, cx=cx, cy=cy).resized(*size)
    image = cv2.resize(sample.image[middle], size, interpolation=cv2.INTER_AREA)
    before = _like(whole.depth, sample.image)[middle]
    after = _like(engine.estimate(DepthRequest(image, part, 0.0)).depth, before)
    both = (before > 0) & (after > 0)
    return abs(float(np.median(after[both]) / np.median(before[both])) - 1) if both.any() else 1.0


def _corners(grey: Array, like: Array) -> Array:
    found = cv2.goodFeaturesToTrack(grey, CORNERS, CORNER_QUALITY, CORNER_SPACING * max(grey.shape))
    marks = np.zeros(like.shape, bool)
    if found is not None:
        rows, columns = ((found.reshape(-1, 2)[:, ::-1] + 0.5) * like.shape / grey.shape).astype(int).T
        marks[rows, columns] = True
    return marks


def _like(values: Array, other: Array) -> Array:
    return resized_map(values, other.shape[1], other.shape[0])


def _nll(errors: Array, sigmas: Array) -> float:
    sigmas = np.maximum(sigmas, 1e-6)
    return float(np.mean((errors / sigmas) ** 2 / 2 + np.log(sigmas * np.sqrt(2 * np.pi))))
