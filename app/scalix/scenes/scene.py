"""What a scene is made of: one-sided quadrilaterals. Lengths are metres, and z is up from the floor."""

import math
from dataclasses import dataclass

from scalix_core.arrays import Array

TEXTURE_SIZE = 256  # texels along a side


@dataclass(frozen=True)
class Route:
    """A rectangle with round corners, centred on the origin, that nothing stands on."""

    half_x: float
    half_y: float
    radius: float
    clearance: float  # free space to either side
    speed: float  # m/s, a natural pace for a camera here
    look: float  # radians left of the way ahead, where there is most to see
    pitch: float  # radians above the horizon, likewise

    @property
    def length(self) -> float:
        return 4 * (self.half_x + self.half_y) - (8 - 2 * math.pi) * self.radius


@dataclass(frozen=True)
class Scene:
    corners: Array  # (F, 4, 3), clockwise from the top left as seen from the front
    axes: Array  # (F, 3, 3), each face's right, down and front directions
    textures: Array  # (F,) int64, rows of `texels`
    tiles: Array  # (F, 2), metres that the texture spans along right and down
    tints: Array  # (F, 3), factors on blue, green and red, with the lighting in them
    marks: Array  # (F,), contrast of the patches strewn over the texture
    seeds: Array  # (F,) int64, decide where the patches lie
    texels: Array  # (T, N, 3) uint8: each texture, then its ever smaller copies. The first is the sky
    route: Route
