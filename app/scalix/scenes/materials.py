"""Surfaces at their real sizes: a brick is 225 × 75 mm, a floor tile 30 or 60 cm, a plank 15 cm wide."""

from scalix.scenes import textures
from scalix.scenes.builder import Builder, Material
from scalix.scenes.textures import colour


class Materials:
    """Draws materials for one scene. Each call gives a new colour; costly textures are shared."""

    def __init__(self, builder: Builder, marks: float) -> None:
        self._rng = rng = builder.rng
        self._add = add = builder.texture
        self._marks = marks
        self._smooth = add(textures.grain(rng, 0.025))
        self._rough = add(textures.grain(rng, 0.12))
        self._leaves = add(textures.grain(rng, 0.4))
        self._wood = add(textures.grain(rng, 0.12, 16))
        self._bricks = add(textures.courses(rng, 24, 8, 0.5, 250))
        self._tiles = add(textures.courses(rng, 4, 4, 0, 90))
        self._planks = add(textures.courses(rng, 16, 2, 0.375, 70, 16))
        self._door = add(textures.door(rng))
        self._cartons = [add(textures.carton(rng)) for _ in range(4)]
        self._windows: dict[tuple[bool, int], int] = {}

    def paint(self, saturation: float = 0.7, darkest: float = 0.2) -> Material:
        return Material(self._smooth, 1.5, colour(self._rng, saturation, darkest), 0.6 * self._marks)

    def plain(self, grey: float, glows: bool = False) -> Material:
        return Material(self._smooth, 1.5, (grey, grey, grey), glows=glows)

    def cloth(self) -> Material:
        return Material(self._rough, 0.6, colour(self._rng, 0.7, 0.3), self._marks)

    def wood(self) -> Material:
        return Material(self._wood, 1.2, self._shade(0.45, 0.68, 0.92), 0.6 * self._marks)

    def leaves(self) -> Material:
        return Material(self._leaves, 2.5, self._shade(0.22, 0.58, self._rng.uniform(0.25, 0.5)), self._marks)

    def grass(self) -> Material:
        return Material(self._rough, 2.0, self._shade(0.28, 0.62, 0.42), 0.6 * self._marks)

    def asphalt(self) -> Material:
        return Material(self._rough, 1.5, self._shade(0.58, 0.57, 0.56), self._marks)

    def paving(self) -> Material:
        tile = float(self._rng.choice([1.2, 2.4]))
        return Material(self._tiles, tile, colour(self._rng, 0.2, 0.55), self._marks)

    def floor(self) -> Material:
        planks = Material(self._planks, 2.4, self._shade(0.5, 0.72, 0.95), self._marks)
        carpet = Material(self._rough, 0.8, colour(self._rng, 0.4, 0.4), self._marks)
        return (planks, carpet, self.paving())[self._rng.integers(3)]

    def wall(self, brick_share: float) -> Material:
        if self._rng.random() < brick_share:
            return Material(
                self._bricks, 1.8, self._shade(0.45, self._rng.uniform(0.5, 0.75), 0.9), self._marks
            )
        return Material(self._smooth, 2.0, colour(self._rng, 0.3, 0.75), self._marks)

    def door(self) -> Material:
        return Material(self._door, None, colour(self._rng, 0.6, 0.4), 0.4 * self._marks)

    def carton(self) -> Material:
        return Material(int(self._rng.choice(self._cartons)), None, self._shade(1.1, 1.1, 1.1), self._marks)

    def poster(self) -> Material:
        return Material(self._add(textures.poster(self._rng)), None)

    def books(self, rows: int) -> Material:
        return Material(self._add(textures.books(self._rng, rows)), None)

    def window(self, bright: bool) -> Material:
        key = (bright, int(self._rng.integers(8)))
        if key not in self._windows:
            self._windows[key] = self._add(textures.window(self._rng, bright))
        return Material(self._windows[key], None, marks=0.5 * self._marks, glows=bright)

    def _shade(self, *tint: float) -> tuple[float, ...]:
        brightness = self._rng.uniform(0.6, 1.1)
        return tuple(brightness * value for value in tint)
