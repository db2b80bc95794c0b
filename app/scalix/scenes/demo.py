"""The demo's footage: once round a rendered room, and on past the start."""

from functools import partial

import numpy as np

from scalix.readers.footage import Footage, Scan, Shot, Size
from scalix.scenes.catalogue import build
from scalix.scenes.paths import circuit
from scalix.scenes.renderer import render
from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.results import Trajectory

CAMERA = Camera.from_focal(640, 480, 500.0)
SEED, FRAMES, FPS = 0, 360, 15.0
NOTE = "The scene is synthetic: a rendered room that the depth network has not seen. Real footage is harder."


def demo_footage() -> Footage:
    """The estimator gets the images and the camera. The true poses only score its result."""
    scene = build("room", SEED)
    truth = Trajectory(np.arange(FRAMES) / FPS, circuit(scene, FRAMES), map_id=0, scale_sigma=0.0)

    def image(index: int, size: Size) -> Array:
        return render(scene, CAMERA.resized(*size), truth.world_T_camera[index])[0]

    def scan(_start: float) -> Scan:
        for index, timestamp in enumerate(truth.timestamps.tolist()):
            yield Shot(index, timestamp, partial(image, index))

    return Footage(
        "Demo: a synthetic room",
        (CAMERA.width, CAMERA.height),
        scan,
        count=FRAMES,
        camera=lambda: (CAMERA, []),
        truth=lambda: truth,
        notes=(NOTE,),
    )
