"""A short rendered walk, as a sequence folder."""

import numpy as np

from benchmarks.scored.catalogue import Sequence
from scalix import scenes
from scalix.writers.trajectories import write_tum
from scalix_core.camera import Camera
from scalix_core.results import Trajectory
from tests.inputs.making import write_video

CAMERA = Camera.from_focal(320, 240, 250)
FRAMES, FPS = 24, 10


def write_clip(folder):
    folder.mkdir(parents=True)
    scene = scenes.build("room", 3)
    truth = Trajectory(np.arange(FRAMES) / FPS, scenes.walk(scene, FRAMES, fps=FPS), 0, 0.0)
    write_video(
        folder / "video.mp4", [scenes.render(scene, CAMERA, pose)[0] for pose in truth.world_T_camera]
    )
    write_tum(folder / "groundtruth.txt", truth)
    CAMERA.save(folder / "camera.yaml")
    return Sequence(folder.name, folder)
