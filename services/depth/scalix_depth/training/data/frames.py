"""Images with true depth, as training sees them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import cv2
import numpy as np

from scalix_core.arrays import Array
from scalix_core.camera import Camera

SKY_DEPTH = 120.0  # metres; the sky is at least this far
OUTDOOR_DEPTH = 30.0  # metres; a frame that sees farther may show sky
SKY_BLUE = (140, 25)  # grey levels: the least blue, and its least lead over red
SKY_WHITE = 240  # grey levels, in every channel
SKY_ROUGHNESS = 30  # grey levels between neighbouring cells


@dataclass(frozen=True)
class Sample:
    image: Array  # (H, W, 3) uint8, BGR
    depth: Array  # (h, w) float32, spanning the image: metres, 0 for none, infinite for sky
    camera: Camera  # pinhole, of the image's size
    up: Array | None = None  # (3,), against gravity in the camera's frame
    movable: Array | None = None  # like `depth`: 1 for what can move, 0 for what cannot, -1 for unknown


@dataclass(frozen=True)
class Frame:
    """A sample that is not read yet. Frames that are neighbours in a list may show the same place."""

    name: str  # seeds its augmentation, so the same on every machine
    source: str
    stamp: str  # changes when the content does
    load: Callable[[], Sample]
    validation: bool = False
    rendered: bool = False  # a new one is as cheap as another view of this one
    gain: float = 1.0  # multiplies the true depth, for a sensor with a known bias
    label_sigma: float = 0.0  # relative; the doubt in the size of all its labels together
    place: str = ""  # within the source; frames of one place share their error in scale
    outlined: bool = False  # it has no depth, and shows what can move
    rehearsed: bool = False  # the model that training starts from has seen this data
    aerial: bool = False  # rendered from the air, where no real frame has checked the size that it teaches


def with_sky(sample: Sample) -> Sample:
    """Mark as sky what has no depth, is smooth and blue or white, and hangs from the top of an outdoor frame.

    No depth sensor labels the sky, and a network never shown it gives it a confident, finite depth.
    """
    if sample.depth.max() < OUTDOOR_DEPTH or np.isinf(sample.depth).any():
        return sample
    small = cv2.resize(sample.image, sample.depth.shape[::-1], interpolation=cv2.INTER_AREA)
    blue, red = small[..., 0].astype(int), small[..., 2].astype(int)
    coloured = ((blue > SKY_BLUE[0]) & (blue - red > SKY_BLUE[1])) | (small.min(axis=2) > SKY_WHITE)
    smooth = cv2.morphologyEx(small[..., 0], cv2.MORPH_GRADIENT, np.ones((3, 3))) < SKY_ROUGHNESS
    candidate = coloured & smooth & (sample.depth == 0)
    candidate[round(sample.camera.cy / sample.camera.height * len(small)) :] = False
    _, regions = cv2.connectedComponents(candidate.astype(np.uint8), connectivity=4)
    sky = candidate & np.isin(regions, regions[0])
    return replace(sample, depth=np.where(sky, np.float32(np.inf), sample.depth))
