"""The path from above, drawn with OpenCV because a plotting library is slow to import."""

from collections.abc import Callable

import cv2
import numpy as np

from scalix.report.overview import Overview, round_step
from scalix_core.arrays import Array

WIDTH, HEIGHT, MARGIN = 1200, 900, 70  # pixels
SMALLEST_SPAN = 0.3  # share of the distance to a typical landmark
MOST_CONTEXT = 3.0  # path sizes that the view may grow by, to show the points around a short path
SUBPIXEL_BITS = 4
# Blue, green, red.
PATH, TRUTH, LOOP, START = (200, 100, 20), (30, 140, 240), (160, 40, 200), (70, 160, 30)
INK, GRID = (50, 45, 40), (238, 238, 238)


def top_view(scene: Overview, unit: str) -> bytes:
    """A PNG file."""
    image = np.full((HEIGHT, WIDTH, 3), 255, np.uint8)
    if scene.path:
        _draw(image, scene, unit)
    else:
        _text(image, "Nothing was tracked", WIDTH // 2 - 110, HEIGHT // 2)
    return cv2.imencode(".png", image)[1].tobytes()


def framing(scene: Overview) -> tuple[Array, Array]:
    """The low and high corner (3,) of the box worth showing: the paths, and most points near them."""
    paths = np.concatenate(scene.path + scene.truth)
    low, high = paths.min(0), paths.max(0)
    smallest = SMALLEST_SPAN * float((high - low).max()) or 1.0
    if len(scene.landmarks.points):
        outside = scene.landmarks.points - np.clip(scene.landmarks.points, low, high)
        smallest = SMALLEST_SPAN * float(np.median(np.linalg.norm(outside, axis=1))) or smallest
        reach = MOST_CONTEXT * max(float((high - low).max()), 2 * smallest)
        near, far = np.quantile(scene.landmarks.points, (0.03, 0.97), axis=0)
        low, high = np.clip(near, low - reach, low), np.clip(far, high, high + reach)
    grow = np.maximum(smallest - (high - low), 0) / 2
    return low - grow, high + grow


def _draw(image: Array, scene: Overview, unit: str) -> None:
    low, high = (corner[:2] for corner in framing(scene))
    per_metre = float(((np.array([WIDTH, HEIGHT]) - 2 * MARGIN) / (high - low)).min())

    def pixels(points: Array) -> Array:
        return (points[..., :2] - (low + high) / 2) * (per_metre, -per_metre) + (WIDTH / 2, HEIGHT / 2)

    step = round_step(WIDTH / 6 / per_metre)
    origin = pixels(np.zeros(2)) % (step * per_metre)
    image[:, np.arange(origin[0], WIDTH - 1, step * per_metre).round().astype(int)] = GRID
    image[np.arange(origin[1], HEIGHT - 1, step * per_metre).round().astype(int)] = GRID

    spots = pixels(scene.landmarks.points)
    inside = ((spots >= 0) & (spots < (WIDTH - 1, HEIGHT - 1))).all(axis=1)
    x, y = spots[inside].astype(int).T
    for dx, dy in ((0, 0), (0, 1), (1, 0), (1, 1)):  # faded, so that the path stands out
        image[y + dy, x + dx] = scene.landmarks.colours[inside, ::-1] // 2 + 100

    legend = _draw_paths(image, scene, pixels)
    image[:44] = image[-44:] = 255
    for place, (label, colour) in enumerate(legend):
        cv2.circle(image, (32 + 150 * place, 22), 7, colour, -1, cv2.LINE_AA)
        _text(image, label, 46 + 150 * place, 29)
    end, top, base = 24 + round(step * per_metre), HEIGHT - 28, HEIGHT - 18
    cv2.polylines(image, [np.array([(24, top), (24, base), (end, base), (end, top)])], False, INK, 2)
    _text(image, f"{step:g} {unit}", end + 12, HEIGHT - 16)


def _draw_paths(image: Array, scene: Overview, pixels: Callable[[Array], Array]) -> list[tuple[str, tuple]]:
    def fixed(points: Array) -> Array:
        return (pixels(points) * 2**SUBPIXEL_BITS).round().astype(np.int32)

    def circle(point: Array, radius: int, colour: tuple, thickness: int) -> None:
        centre = fixed(point).tolist()
        cv2.circle(image, centre, radius << SUBPIXEL_BITS, colour, thickness, cv2.LINE_AA, SUBPIXEL_BITS)

    for parts, colour in ((scene.truth, TRUTH), (scene.path, PATH), (tuple(scene.loops), LOOP)):
        cv2.polylines(image, [fixed(part) for part in parts], False, colour, 2, cv2.LINE_AA, SUBPIXEL_BITS)
    for closed, _ in scene.loops:
        circle(closed, 9, LOOP, 2)
    circle(scene.path[0][0], 7, START, -1)
    optional = [("truth", TRUTH)] * bool(scene.truth) + [("loop", LOOP)] * bool(len(scene.loops))
    return [("start", START), ("estimate", PATH), *optional]


def _text(image: Array, text: str, x: int, y: int) -> None:
    cv2.putText(image, text, (x, y), cv2.FONT_HERSHEY_SIMPLEX, 0.75, INK, 1, cv2.LINE_AA)
