"""Square BGR images for surfaces. Those that are tiled join up at their edges."""

import colorsys

import cv2
import numpy as np
from numpy.random import Generator

from scalix.scenes.scene import TEXTURE_SIZE as SIZE
from scalix_core.arrays import Array

LETTERS = list("ABCDEFGHJKLMNPRSTUVWXYZ23456789")


def colour(rng: Generator, saturation: float = 0.7, darkest: float = 0.15) -> tuple[float, ...]:
    """Blue, green and red between 0 and 1."""
    return colorsys.hsv_to_rgb(rng.random(), saturation * rng.random() ** 0.7, rng.uniform(darkest, 1))


def noise(rng: Generator, cells: tuple[int, ...], stretch: int = 1) -> Array:
    """Smooth noise of about unit spread, (SIZE, SIZE, 1), with so many cells along a side in each layer."""
    total = np.zeros((SIZE, SIZE), np.float32)
    for rows in cells:
        columns = max(2, rows // stretch)
        grid = np.pad(rng.standard_normal((rows, columns), np.float32), 1, "wrap")
        y, x = SIZE // rows, SIZE // columns
        total += cv2.resize(grid, None, fx=x, fy=y, interpolation=cv2.INTER_LINEAR)[y:-y, x:-x]
    return total[..., None] / len(cells) ** 0.5


def grain(rng: Generator, contrast: float, stretch: int = 1) -> Array:
    return np.repeat(215 * (1 + contrast * noise(rng, (8, 32, 128), stretch)), 3, axis=2)


def courses(rng: Generator, rows: int, columns: int, shift: float, joint: float, stretch: int = 1) -> Array:
    """Bricks, tiles or planks. Each row is shifted by a share of a piece; `joint` is the gaps' grey."""
    y, x = np.ogrid[:SIZE, :SIZE]
    row = y * rows // SIZE
    along = (x * columns / SIZE + row * shift) % columns
    shades = 1 + rng.uniform(0.04, 0.16) * rng.standard_normal((rows, columns))
    image = grain(rng, 0.06, stretch) * shades[row, along.astype(int)][..., None]
    image[(y * rows % SIZE < rows) | (along % 1 < columns / SIZE)] = joint
    return image


def sky(rng: Generator) -> Array:
    cloud = np.clip(0.5 * noise(rng, (4, 4, 8, 8, 16, 32)) + rng.uniform(-0.4, 1.0), 0, 1)
    clear = np.array([240, rng.uniform(165, 205), rng.uniform(100, 160)])
    return clear + cloud * (rng.uniform(205, 255) - clear)


def poster(rng: Generator) -> Array:
    image = np.full((SIZE, SIZE, 3), _ink(rng), np.uint8)
    for reach in np.geomspace(110, 9, 60):
        centre = rng.uniform(0, SIZE, 2)
        corners = centre + rng.uniform(-reach, reach, (rng.integers(3, 5), 2))
        cv2.fillConvexPoly(image, cv2.convexHull(corners.astype(np.int32)), _ink(rng), cv2.LINE_AA)
    for _ in range(3):
        _write(rng, image, (int(rng.integers(10, 130)), int(rng.integers(40, 240))), rng.uniform(0.6, 1.3))
    cv2.rectangle(image, (0, 0), (SIZE - 1, SIZE - 1), _ink(rng, 0.2), 12)
    return image


def books(rng: Generator, rows: int) -> Array:
    image = np.full((SIZE, SIZE, 3), 25, np.uint8)
    board, step = _ink(rng, 0.3), SIZE // rows
    for bottom in range(step, SIZE + 1, step):
        x = 0
        while x < SIZE:
            width, top = int(rng.integers(5, 15)), bottom - int(step * rng.uniform(0.55, 0.88))
            if rng.random() < 0.85:
                image[top:bottom, x : x + width - 1] = _ink(rng)
                label = top + int(rng.integers(2, step // 3))
                image[label : label + 4, x + 1 : x + width - 2] = _ink(rng, 0.3)
            x += width
        image[bottom - 4 : bottom] = board
    image[:, :6] = image[:, -6:] = board
    return image


def window(rng: Generator, bright: bool) -> Array:
    glass = np.array([250, 235, 215]) if bright else np.array([95, 80, 65]) * rng.uniform(0.5, 1.4)
    image = np.clip(glass * (1 + 0.2 * noise(rng, (4, 8))), 0, 255).astype(np.uint8)
    image[: rng.integers(0, 120)] = _ink(rng, 0.3)  # a blind
    image[:, : rng.integers(0, 70)] = _ink(rng, 0.4)  # a curtain
    for x in (0, SIZE // 2, SIZE):
        cv2.line(image, (x, 0), (x, SIZE), (225, 225, 225), 14)
    for y in (0, SIZE // 3, SIZE):
        cv2.line(image, (0, y), (SIZE, y), (225, 225, 225), 12)
    return image


def door(rng: Generator) -> Array:
    image = np.clip(grain(rng, 0.06, 16).swapaxes(0, 1), 0, 255).astype(np.uint8).copy()
    for top, bottom in ((24, 120), (146, 232)):
        cv2.rectangle(image, (52, top), (204, bottom), (130, 130, 130), 3)
    cv2.rectangle(image, (0, 0), (SIZE - 1, SIZE + 8), (110, 110, 110), 10)
    cv2.rectangle(image, (196, 131), (238, 135), (30, 30, 30), -1)  # the handle
    return image


def carton(rng: Generator) -> Array:
    image = np.clip(grain(rng, 0.03) * (0.5, 0.72, 0.9), 0, 255).astype(np.uint8)
    image[:70, 112:144] = (70, 110, 150)  # tape
    x, y = rng.integers(10, 130), rng.integers(80, 170)
    image[y : y + 60, x : x + 110] = 235
    _write(rng, image, (int(x) + 4, int(y) + 42), 0.9)
    return image


def _ink(rng: Generator, saturation: float = 0.9) -> tuple[int, ...]:
    return tuple(int(255 * value) for value in colour(rng, saturation, 0.05))


def _write(rng: Generator, image: Array, origin: tuple[int, int], size: float) -> None:
    text = "".join(rng.choice(LETTERS, 5))
    cv2.putText(image, text, origin, cv2.FONT_HERSHEY_SIMPLEX, size, (15, 15, 15), 2, cv2.LINE_AA)
