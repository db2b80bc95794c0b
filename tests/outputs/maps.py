"""Map files made by the real tracker and backend, from rendered images and their exact depth."""

from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scalix import scenes
from scalix.local import LocalRun
from scalix_core.camera import Camera
from scalix_core.config import Config
from scalix_core.messages import DepthEstimate
from scalix_core.results import Trajectory

CAMERA = Camera.from_focal(480, 360, 375.0)
FRAMES, LAPS = 100, 0.35


@dataclass(frozen=True)
class Walk:
    file: Path
    truth: Trajectory


class ExactDepth(dict):
    def estimate(self, request):
        depth = self[request.timestamp]
        return DepthEstimate(depth, (0.03 * depth) ** 2, 0.03**2)


def make_map(file, robot, seed, start):
    scene, depth = scenes.build("room", seed), ExactDepth()
    truth = Trajectory(
        100 * start + np.arange(FRAMES) / 10, scenes.circuit(scene, FRAMES, LAPS, start), 0, 0.0
    )
    with closing(LocalRun(CAMERA, Config(), depth, map_file=file, robot=robot)) as run:
        for timestamp, pose in zip(truth.timestamps.tolist(), truth.world_T_camera, strict=True):
            image, depth[timestamp] = scenes.render(scene, CAMERA, pose)
            run.track(image, timestamp)
        run.finish()
    return Walk(file, truth)
