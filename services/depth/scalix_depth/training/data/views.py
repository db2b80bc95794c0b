"""Augmentation: the same place as another camera would have seen it."""

import math
from collections.abc import Callable
from dataclasses import replace

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_depth.grid import CELLS, PATCH, input_size
from scalix_depth.training.data.frames import Sample

SHAPES = ((4, 3), (4, 3), (16, 9), (16, 9), (9, 16), (3, 4), (1, 1), (10, 3))
FIELD_OF_VIEW = (28.0, 110.0)  # degrees, along the longer side
WIDENED_SHARE = 0.15  # of the reframed views, see more than the frame holds; the margin has no label
MILD_ZOOM, FREE_ZOOM, CLOSE_ZOOM = 1.12, 1.6, 2.8
CLOSE_SHARE = 0.3  # of the reframed views; to the decoder a long lens is a close-up
MILD_ROLL, FREE_ROLL, STEEP_ROLL = 1.2, 5.0, 20.0  # degrees, 1σ
STEEP_SHARE = 0.15
FINEST = 2.0  # views are drawn at up to this many times the encoder's resolution, as real input is
GREY_SHARE, BLUR_SHARE, NOISE_SHARE, JPEG_SHARE = 0.4, 0.25, 0.25, 0.5


def random_view(sample: Sample, rng: np.random.Generator, reframe: bool) -> Sample:
    """A view of the encoder's shape, with a label for each depth cell. `reframe` changes shape and lens."""
    if rng.random() < 0.5:
        sample = _mirrored(sample)
    camera, source_R_view = (_reframed if reframe else _nudged)(sample.camera, rng)
    depth, movable = _warped_labels(sample, camera, source_R_view)
    up = None if sample.up is None else sample.up @ source_R_view

    detail = float(np.clip(sample.camera.focal / camera.focal, 1, FINEST))
    fine = camera.resized(round(camera.width * detail), round(camera.height * detail))
    image, source = np.ascontiguousarray(sample.image), sample.camera
    if (shrink := fine.focal / source.focal) < 0.8:  # warping does not filter
        source = source.resized(round(source.width * shrink), round(source.height * shrink))
        image = cv2.resize(image, (source.width, source.height), interpolation=cv2.INTER_AREA)
    homography = source.matrix @ source_R_view @ np.linalg.inv(fine.matrix)
    flags = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
    size = (fine.width, fine.height)
    image = cv2.warpPerspective(image, homography, size, flags=flags, borderMode=cv2.BORDER_REFLECT)
    return Sample(_degraded(_exposed(image, rng), rng), depth, fine, up, movable)


def turned(sample: Sample, quarters: int) -> Sample:
    """The picture turned anticlockwise."""
    for _ in range(quarters):
        c, up = sample.camera, None if sample.up is None else sample.up[[1, 0, 2]]
        image, depth, movable = _maps(sample, np.swapaxes, 0, 1)
        sample = Sample(image, depth, Camera(c.height, c.width, c.fy, c.fx, c.cy, c.cx), up, movable)
        sample = _mirrored(sample, axis=0)
    return sample


def _maps(sample: Sample, change: Callable[..., Array], *axes: int) -> tuple[Array, Array, Array | None]:
    movable = None if sample.movable is None else change(sample.movable, *axes)
    return change(sample.image, *axes), change(sample.depth, *axes), movable


def _mirrored(sample: Sample, axis: int = 1) -> Sample:
    c = sample.camera
    camera = replace(c, cx=c.width - 1 - c.cx) if axis else replace(c, cy=c.height - 1 - c.cy)
    image, depth, movable = _maps(sample, np.flip, axis)
    up = None if sample.up is None else sample.up * ((-1, 1, 1) if axis else (1, -1, 1))
    return Sample(image, depth, camera, up, movable)


def _nudged(source: Camera, rng: np.random.Generator) -> tuple[Camera, Array]:
    camera = source.resized(*input_size(source.width, source.height))
    zoom = MILD_ZOOM ** rng.uniform(-0.15, 1)
    x, y = rng.uniform(-0.5, 0.5, 2) * (zoom - 1) * (camera.width, camera.height)
    cx, cy = np.clip((camera.cx + x, camera.cy + y), 0, (camera.width, camera.height))
    roll = Rotation.from_euler("z", rng.normal(0, MILD_ROLL), degrees=True)
    return replace(camera, fx=camera.fx * zoom, fy=camera.fy * zoom, cx=cx, cy=cy), roll.as_matrix()


def _reframed(source: Camera, rng: np.random.Generator) -> tuple[Camera, Array]:
    width, height = input_size(*SHAPES[rng.integers(len(SHAPES))])
    longest, shortest = (max(width, height) / 2 / math.tan(math.radians(a) / 2) for a in FIELD_OF_VIEW)
    filling = source.focal * max(width / source.width, height / source.height)
    if rng.random() < WIDENED_SHARE and shortest < filling:
        focal = filling * (max(shortest / filling, 0.4)) ** rng.random()
    else:
        zoom = CLOSE_ZOOM if rng.random() < CLOSE_SHARE else FREE_ZOOM
        focal = min(filling * zoom ** rng.random(), max(longest, filling))
    size = np.array([source.width, source.height])
    slack = np.abs(size - np.array([width, height]) * source.focal / focal)
    x, y = source.unproject((size - 1) / 2 + rng.uniform(-0.5, 0.5, 2) * slack)
    # Turning the camera and moving its principal point both reach that spot; crops do the second.
    shift = np.clip(rng.random() * focal * np.array([x, y]) / (width, height), -0.2, 0.2) * (width, height)
    x, y = x - shift[0] / focal, y - shift[1] / focal
    roll = math.radians(rng.normal(0, STEEP_ROLL if rng.random() < STEEP_SHARE else FREE_ROLL))
    turn = Rotation.from_euler("YXZ", [math.atan(x), -math.atan(y / math.hypot(1, x)), roll])
    camera = Camera(width, height, focal, focal, (width - 1) / 2 - shift[0], (height - 1) / 2 - shift[1])
    return camera, turn.as_matrix()


def _warped_labels(sample: Sample, camera: Camera, source_R_view: Array) -> tuple[Array, Array | None]:
    cells = camera.resized(camera.width // PATCH * CELLS, camera.height // PATCH * CELLS)
    rows, columns = np.mgrid[: cells.height, : cells.width]
    rays = np.dstack([columns, rows, np.ones_like(rows)]) @ (source_R_view @ np.linalg.inv(cells.matrix)).T
    forward = np.maximum(rays[..., 2], 1e-3)
    labels = sample.camera.resized(*sample.depth.shape[::-1])
    lookup = labels.project(rays[..., :2] / forward[..., None]).astype(np.float32)
    depth = cv2.remap(np.ascontiguousarray(sample.depth), lookup, None, cv2.INTER_NEAREST)
    if (movable := sample.movable) is not None:
        movable = cv2.remap(np.ascontiguousarray(movable), lookup, None, cv2.INTER_NEAREST, borderValue=-1)
    return (depth / forward).astype(np.float32), movable


def _exposed(image: Array, rng: np.random.Generator) -> Array:
    if rng.random() < GREY_SHARE:  # monochrome sensors differ in their response to colour
        grey = cv2.transform(image, rng.dirichlet((2, 5, 4))[None])
        image, balance = cv2.cvtColor(grey, cv2.COLOR_GRAY2BGR), np.ones(3)
    else:
        saturation = rng.uniform(0.6, 1.3)
        image = cv2.transform(image, saturation * np.eye(3) + (1 - saturation) / 3)
        balance = np.exp(rng.normal(0, 0.05, 3))
    gamma, gain = np.exp(rng.normal(0, 0.22, 2))
    curve = np.linspace(0, 1, 256)[:, None, None] ** gamma * gain * balance
    return cv2.LUT(image, np.clip(curve * 255 + 0.5, 0, 255).astype(np.uint8))


def _degraded(image: Array, rng: np.random.Generator) -> Array:
    if rng.random() < BLUR_SHARE:
        if rng.random() < 0.5:
            image = cv2.GaussianBlur(image, (0, 0), rng.uniform(0.5, 1.8))
        else:
            x, y = (int(v) for v in rng.integers(-4, 5, 2))
            streak = cv2.line(np.zeros((9, 9), np.float32), (4 - x, 4 - y), (4 + x, 4 + y), 1.0)
            image = cv2.filter2D(image, -1, streak / streak.sum())
    if rng.random() < NOISE_SHARE:
        noise = rng.standard_normal((*image.shape[:2], 1), np.float32) * rng.uniform(1, 7)
        image = np.clip(image + noise + 0.5, 0, 255).astype(np.uint8)
    if rng.random() < JPEG_SHARE:
        _, packed = cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(20, 90))])
        image = cv2.imdecode(packed, cv2.IMREAD_COLOR)
    return image
