"""Rendered frames for training, drawn when they are first read."""

import zlib
from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from scalix.scenes import KINDS, View, training_views
from scalix.scenes.variety import SETTINGS, varied_views
from scalix_core.arrays import Array
from scalix_depth.training.data.frames import SKY_DEPTH, Frame, Sample

SCENES = (  # in turn
    *("room", "table", "corridor", "air", "study", "machine hall", "street", "table", "pavement", "corridor"),
    *("room", "rooftops", "study", "hall", "table", "park", "machine hall", "corridor", "lobby"),
)
FRAMES_A_SCENE = 8
PIXELS = 400 * 300
AERIAL_SKY_DEPTH = 3000.0  # metres; from the air, what is farther counts as sky
PHOTOS = 80  # of the training frames lend their pictures as textures
VALIDATION_SHARE = 0.04  # this share more is rendered, of other scenes
FIRST_VALIDATION_SEED = 1_000_000


def rendered_frames(count: int, real: Sequence[Frame] = ()) -> list[Frame]:
    usable = [frame for frame in real if not frame.validation]
    studio = _Studio(usable[:: len(usable) // PHOTOS + 1])
    frames = []
    for first, total in ((0, count), (FIRST_VALIDATION_SEED, int(count * VALIDATION_SHARE))):
        for number in range(total):
            scene, index = divmod(number, FRAMES_A_SCENE)
            kind, seed = SCENES[scene % len(SCENES)], first + scene
            frame = Frame(
                f"{kind}/{seed}/{index}",
                "rendered",
                studio.stamp,
                partial(studio.sample, kind, seed, index),
                validation=first > 0,
                rendered=True,
                place=f"{kind}/{seed}",
                aerial=_is_aerial(kind),
            )
            frames.append(frame)
    return frames


def _is_aerial(kind: str) -> bool:
    return kind in SETTINGS and SETTINGS[kind].aerial


class _Studio:
    """Keeps the views of the last scene, since building one costs more than drawing it."""

    def __init__(self, lenders: Sequence[Frame]) -> None:
        self._lenders = lenders
        self._scene: tuple[str, int] | None = None
        self._views: list[View] = []
        self.stamp = str(zlib.crc32(repr([(frame.name, frame.stamp) for frame in lenders]).encode()))

    @cached_property
    def _photos(self) -> list[Array]:
        return [frame.load().image for frame in self._lenders]

    def sample(self, kind: str, seed: int, index: int) -> Sample:
        if self._scene != (kind, seed):
            draw = training_views if kind in KINDS else partial(varied_views, photos=self._photos)
            self._scene, self._views = (kind, seed), list(draw(kind, seed, FRAMES_A_SCENE, PIXELS))
        view, sky = self._views[index], AERIAL_SKY_DEPTH if _is_aerial(kind) else SKY_DEPTH
        depth = np.where((view.depth > 0) & (view.depth < sky), view.depth, np.inf)
        return Sample(view.image, depth, view.camera, view.up)
