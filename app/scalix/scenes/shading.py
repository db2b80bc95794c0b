"""The colour of each pixel: a mip-mapped texture, strewn with patches that never repeat."""

import math

import numpy as np
from numba import njit

from scalix.scenes.scene import TEXTURE_SIZE
from scalix_core.arrays import Array

Colour = tuple[float, float, float]
LEVELS = TEXTURE_SIZE.bit_length()
LEVEL_STARTS = np.cumsum([0] + [(TEXTURE_SIZE >> level) ** 2 for level in range(LEVELS)])
PATCH_CELLS = (0.11, 0.31, 0.93)  # m; each cell of each grid may hold one patch
HAZE = (238.0, 228.0, 218.0)  # the sky at the horizon

inlined = njit(cache=True, nogil=True, fastmath=True, error_model="numpy", inline="always")


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def shade(
    faces: Array, maps: Array, looks: Array, keys: Array, texels: Array, directions: Array
) -> tuple[Array, Array]:
    """The image and its depth.

    `maps` (F, 3, 3) take (x, y, 1) to (u, v, 1) / depth, with u and v in metres on the face. `looks` (F, 6)
    hold tint, marks and texels per metre; `keys` (F, 2) texture and seed. `directions` gives world rays.
    """
    height, samples, width = faces.shape
    image, depth = np.empty((height, width, 3), np.uint8), np.zeros((height, width), np.float32)
    for y in range(height):
        for x in range(width):
            centre = faces[y, 0, x]
            if centre >= 0:
                depth[y, x] = 1 / (maps[centre, 2, 0] * x + maps[centre, 2, 1] * y + maps[centre, 2, 2])
            alike = True
            for sample in range(1, samples):
                alike &= faces[y, sample, x] == centre
            count = 1 if alike else samples
            blue = green = red = 0.0
            for sample in range(count):
                face = faces[y, sample, x]
                if face < 0:
                    b, g, r = _sky(texels, directions, x, y)
                else:
                    b, g, r = _surface(maps, looks, keys, texels, face, x, y)
                blue, green, red = blue + b, green + g, red + r
            share = 1 / count
            image[y, x, 0] = min(blue * share + 0.5, 255.0)
            image[y, x, 1] = min(green * share + 0.5, 255.0)
            image[y, x, 2] = min(red * share + 0.5, 255.0)
    return image, depth


@inlined
def _surface(maps: Array, looks: Array, keys: Array, texels: Array, f: int, x: int, y: int) -> Colour:
    z = 1 / max(maps[f, 2, 0] * x + maps[f, 2, 1] * y + maps[f, 2, 2], 1e-4)
    u = (maps[f, 0, 0] * x + maps[f, 0, 1] * y + maps[f, 0, 2]) * z
    v = (maps[f, 1, 0] * x + maps[f, 1, 1] * y + maps[f, 1, 2]) * z
    # The pixel's footprint on the face.
    du = (abs(maps[f, 0, 0] - u * maps[f, 2, 0]) + abs(maps[f, 0, 1] - u * maps[f, 2, 1])) * z
    dv = (abs(maps[f, 1, 0] - v * maps[f, 2, 0]) + abs(maps[f, 1, 1] - v * maps[f, 2, 1])) * z
    footprint = 0.7 * max(du * looks[f, 4], dv * looks[f, 5])
    b, g, r = _filtered(texels, keys[f, 0], u * looks[f, 4], v * looks[f, 5], footprint)
    gain = 1.0
    if looks[f, 3] > 0:
        for grid in range(len(PATCH_CELLS)):
            k = 1 / PATCH_CELLS[grid]
            gain *= 1 + looks[f, 3] * _patch(u * k, v * k, du * k, dv * k, keys[f, 1] * 3 + grid)
    return b * gain * looks[f, 0], g * gain * looks[f, 1], r * gain * looks[f, 2]


@inlined
def _patch(u: float, v: float, du: float, dv: float, seed: int) -> float:
    """Between -1 and 1: a slanted rectangle in this cell, fading out before it is small enough to flicker."""
    fade = min(1.0, 2.0 - 5.0 * max(du, dv))
    if fade <= 0:
        return 0.0
    row = math.floor(v)
    u += row * 0.382  # rows slide, so that patches do not line up
    column = math.floor(u)
    bits = (column * 0x2545F4914F6CDD1D) ^ (row * 0x1B03738712FAD5C9) ^ (seed * 0x27BB2EE687B0B0FD)
    bits = (bits ^ (bits >> 29)) * 0x5851F42D4C957F2D
    bits ^= bits >> 32
    if bits & 255 > 100:
        return 0.0
    x = u - column - 0.4 - 0.2 / 255 * (bits >> 8 & 255)
    y = v - row - 0.4 - 0.2 / 255 * (bits >> 16 & 255)
    slant = (bits >> 24 & 255) / 255 - 0.5
    across = (0.07 + 0.2 / 255 * (bits >> 32 & 255) - abs(x + slant * y)) / (du + abs(slant) * dv)
    along = (0.07 + 0.2 / 255 * (bits >> 40 & 255) - abs(y - slant * x)) / (dv + abs(slant) * du)
    cover = min(max(across + 0.5, 0.0), 1.0) * min(max(along + 0.5, 0.0), 1.0)
    return fade * cover * (1.6 / 255 * (bits >> 48 & 255) - 1)


@inlined
def _sky(texels: Array, directions: Array, x: int, y: int) -> Colour:
    east = directions[0, 0] * x + directions[0, 1] * y + directions[0, 2]
    north = directions[1, 0] * x + directions[1, 1] * y + directions[1, 2]
    up = max(directions[2, 0] * x + directions[2, 1] * y + directions[2, 2], 0.0)
    length = math.sqrt(east * east + north * north + up * up)
    reach = 0.4 * TEXTURE_SIZE / (up + 0.25 * length)
    b, g, r = _bilinear(texels, 0, 0, east * reach, north * reach)
    haze = (1 - up / length) ** 6
    return b + haze * (HAZE[0] - b), g + haze * (HAZE[1] - g), r + haze * (HAZE[2] - r)


@inlined
def _filtered(texels: Array, texture: int, u: float, v: float, footprint: float) -> Colour:
    level = 0
    while footprint >= 2 and level < LEVELS - 2:
        footprint, level = footprint / 2, level + 1
    b, g, r = _bilinear(texels, texture, level, u, v)
    if footprint > 1:
        coarse, share = _bilinear(texels, texture, level + 1, u, v), min(footprint - 1, 1.0)
        b, g, r = b + share * (coarse[0] - b), g + share * (coarse[1] - g), r + share * (coarse[2] - r)
    return b, g, r


@inlined
def _bilinear(texels: Array, texture: int, level: int, u: float, v: float) -> Colour:
    size = TEXTURE_SIZE >> level
    u, v = u * size / TEXTURE_SIZE - 0.5, v * size / TEXTURE_SIZE - 0.5
    column, row = math.floor(u), math.floor(v)
    across, down = u - column, v - row
    b = g = r = 0.0
    for j in range(2):
        for i in range(2):
            at = np.uint64(
                LEVEL_STARTS[level] + ((row + j) & (size - 1)) * size + ((column + i) & (size - 1))
            )
            weight = (across if i else 1 - across) * (down if j else 1 - down)
            b += weight * texels[texture, at, 0]
            g += weight * texels[texture, at, 1]
            r += weight * texels[texture, at, 2]
    return b, g, r
