"""Augmentation: a room as it would look from another height and spot, drawn from its own depth.

Nearly all real frames are taken about 1.3 m above the floor. A network that sees only those learns that
height in place of the size of things, and finds a room too small from a headset and too large from a robot.
"""

import cv2
import numpy as np
from scipy import ndimage

from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.kernels import kernel
from scalix_depth.training.data.frames import Sample

LEAST_LABELLED = 0.6  # share of a frame with depth
FARTHEST = 8.0  # metres of median depth; on a street, the height of a car's camera is the best cue there is
ROOM_DEPTH = 2.5  # metres; in a scene that is nearer, the camera moves by less
RISES = ((0.15, 0.7), (0.15, 0.7), (-0.6, -0.1), (-1.2, -0.6), (-1.2, -0.6))  # metres; one range is drawn
LEAST_HEIGHT = 0.12  # metres above the lowest thing in view
SIDESTEP_SIGMA = 0.2  # metres
MOST_ADVANCE = 0.6  # of the distance to the nearest things
MOST_DIP = 0.15  # radians below the middle of the scene, which keeps the floor in view
ZOOMS = (1.0, 1.25)
MARGIN = 0.25  # of the frame's size, by which it is continued in its mirror image
CONTINUED = 1.6  # factor by which depth may change across that margin
SMOOTHING = 3.0  # cells of the depth map
STEP = 1.15  # ratio of depths within a triangle, beyond which it spans a gap that the frame did not see
LEAST_SEEN = 0.72  # share of the new picture that the frame saw
NEAREST = 0.3  # of a point's former depth
ATTEMPTS, RETREAT = 6, 0.85  # each attempt moves by this share of the one before


def moved(sample: Sample, rng: np.random.Generator) -> Sample | None:
    """The sample from a random viewpoint. None outdoors, or if each one tried shows too much unseen."""
    if sample.up is None or not _can_move(sample):
        return None
    points = _points(sample.camera.resized(*sample.depth.shape[::-1]), _filled(sample.depth))[::4, ::4]
    points, rises = points.reshape(-1, 3), RISES[rng.integers(len(RISES))]
    reach = min(float(np.median(points[:, 2])) / ROOM_DEPTH, 1)
    lowest = min(float(np.quantile(points @ sample.up, 0.03)) + LEAST_HEIGHT, 0)
    right = _unit(np.cross((0, 0, 1), sample.up))
    for attempt in range(ATTEMPTS):
        rise = max(rng.uniform(*rises) * reach, lowest) * sample.up
        advance = rng.uniform(0, MOST_ADVANCE) * np.quantile(points[:, 2], 0.1) * np.cross(sample.up, right)
        position = (rise + advance + rng.normal(0, SIDESTEP_SIGMA) * reach * right) * RETREAT**attempt
        middle = _unit(points - position).mean(axis=0) - rng.uniform(0, MOST_DIP) * sample.up
        view = seen_from(sample, position, _aimed(_unit(middle), sample.up), rng.uniform(*ZOOMS))
        if np.mean(view.depth > 0) > LEAST_SEEN * np.mean(sample.depth > 0):
            return view
    return None


def seen_from(sample: Sample, position: Array, source_R_view: Array, zoom: float = 1.0) -> Sample:
    """What the frame did not see is stretched over from beside it, and has no depth."""
    source, (rows, columns) = sample.camera, sample.depth.shape
    camera, cells = Camera.from_focal(source.width, source.height, source.focal * zoom), (columns, rows)
    lookup, gap = _lookup(sample, camera, position, source_R_view)
    image = cv2.remap(sample.image, lookup, None, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT)

    pixels, gap = (cv2.resize(map_, cells, interpolation=cv2.INTER_NEAREST_EXACT) for map_ in (lookup, gap))
    rays = np.dstack([source.unproject(pixels), np.ones((rows, columns))])
    labels = source.resized(*cells).project(rays[..., :2]).astype(np.float32)
    former = cv2.remap(np.where(np.isfinite(sample.depth), sample.depth, 0), labels, None, cv2.INTER_NEAREST)
    depth = (rays * former[..., None] - position) @ source_R_view[:, 2]
    depth = np.where((former > 0) & (gap == 0) & (depth > NEAREST * former), depth, 0)
    up = None if sample.up is None else sample.up @ source_R_view
    return Sample(image, depth.astype(np.float32), camera, up)


def _can_move(sample: Sample) -> bool:
    known = sample.depth[(sample.depth > 0) & np.isfinite(sample.depth)]
    dense = len(known) > LEAST_LABELLED * sample.depth.size
    return dense and bool(np.median(known) < FARTHEST)


def _lookup(sample: Sample, camera: Camera, position: Array, source_R_view: Array) -> tuple[Array, Array]:
    """For each pixel of `camera`: the sample's pixel that it shows, and whether it looks into a gap."""
    rows, columns = sample.depth.shape
    pad = round(MARGIN * max(rows, columns))
    depth = _surface(sample.depth, pad)
    points = _points(sample.camera.resized(columns, rows), depth, pad)
    seen = (points - position) @ source_R_view
    inverse = 1 / np.maximum(seen[..., 2], NEAREST * depth)
    former = sample.camera.project(points[..., :2] / depth[..., None])
    vertices = np.dstack([camera.project(seen[..., :2] * inverse[..., None]), inverse, former, depth])
    drawn = np.zeros((camera.height, camera.width, 4), np.float32)
    drawn[..., 3] = 1
    _draw(vertices, drawn)
    return np.ascontiguousarray(drawn[..., 1:3]), np.ascontiguousarray(drawn[..., 3])


@kernel
def _draw(vertices: Array, drawn: Array) -> None:
    """Vertices are x, y, inverse depth, the former x and y, and the former depth.

    A pixel of `drawn` gets the inverse depth of its nearest triangle, the former x and y, and 1 in a gap.
    """
    height, width, _ = drawn.shape
    for row in range(len(vertices) - 1):
        for column in range(vertices.shape[1] - 1):
            for half in range(2):
                a, b = vertices[row, column + 1], vertices[row + 1, column]
                c = vertices[row + half, column + half]
                area = (a[0] - c[0]) * (b[1] - c[1]) - (b[0] - c[0]) * (a[1] - c[1])
                if abs(area) < 1e-9:
                    continue
                gap = max(a[5], b[5], c[5]) > STEP * min(a[5], b[5], c[5])
                left, right = max(min(a[0], b[0], c[0]), 0), min(max(a[0], b[0], c[0]), width - 1)
                top, bottom = max(min(a[1], b[1], c[1]), 0), min(max(a[1], b[1], c[1]), height - 1)
                for y in range(int(np.ceil(top)), int(np.floor(bottom)) + 1):
                    for x in range(int(np.ceil(left)), int(np.floor(right)) + 1):
                        s = ((x - c[0]) * (b[1] - c[1]) - (b[0] - c[0]) * (y - c[1])) / area
                        t = ((a[0] - c[0]) * (y - c[1]) - (x - c[0]) * (a[1] - c[1])) / area
                        inverse = c[2] + s * (a[2] - c[2]) + t * (b[2] - c[2])
                        if min(s, t, 1 - s - t) > -1e-6 and inverse > drawn[y, x, 0]:
                            for k in range(2, 5):
                                drawn[y, x, k - 2] = c[k] + s * (a[k] - c[k]) + t * (b[k] - c[k])
                            drawn[y, x, 3] = gap


def _surface(depth: Array, pad: int) -> Array:
    """Depth without the noise that would bend straight lines, its planes continued past the frame."""
    # A thing's outline must move with it, so that only what lies behind is stretched.
    inverse = cv2.dilate(1 / _filled(depth), np.ones((3, 3)))
    inverse = np.exp(cv2.bilateralFilter(np.log(inverse), 9, STEP - 1, SMOOTHING))
    edge = np.pad(inverse, pad, "edge")
    return 1 / np.clip(
        np.pad(inverse, pad, "reflect", reflect_type="odd"), edge / CONTINUED, edge * CONTINUED
    )


def _filled(depth: Array) -> Array:
    holes = ~((depth > 0) & np.isfinite(depth))
    return depth[tuple(ndimage.distance_transform_edt(holes, return_distances=False, return_indices=True))]


def _points(camera: Camera, depth: Array, pad: int = 0) -> Array:
    rays = camera.unproject(np.dstack(np.indices(depth.shape)[::-1]) - float(pad))
    return np.dstack([rays * depth[..., None], depth])


def _aimed(ahead: Array, up: Array) -> Array:
    """The rotation of a camera with no roll."""
    right = _unit(np.cross(ahead, up))
    return np.column_stack([right, np.cross(ahead, right), ahead])


def _unit(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
