"""Runs of the real tracker in a rendered room, with the rendered depth.

`python -m tests.backend.rendered FILE` makes the fixture of a new map format. An old one is never remade.
"""

import sys
from contextlib import closing
from pathlib import Path

import numpy as np

from scalix import scenes
from scalix.local import LocalRun
from scalix_core.camera import Camera
from scalix_core.config import Config, TrackerConfig
from scalix_core.messages import DepthEstimate
from scalix_core.results import Trajectory

CAMERA = Camera(320, 240, 230.0, 230.0, 159.5, 119.5)
CONFIG = Config(tracker=TrackerConfig(max_keypoints=200))
FRAMES_IN_LAP = 300
# The room's seed, and the frames of a lap round it. Bob starts in Ada's map; Cy is in another room.
FIXTURE_RUNS = {"ada": (1, range(50)), "bob": (1, range(35, 75)), "cy": (2, range(8))}


class RenderedDepth(dict):
    def estimate(self, request):
        depth = self[request.timestamp]
        return DepthEstimate(depth, (0.03 * depth) ** 2, 0.03**2)


def truth(seed, frames):
    poses = scenes.circuit(scenes.build("room", seed), FRAMES_IN_LAP, laps=1)
    return Trajectory(np.array(frames) / 10, poses[list(frames)], 0, 0.0)


def track(path, robot, seed, frames, localize=False):
    scene, true, depth = scenes.build("room", seed), truth(seed, frames), RenderedDepth()
    with closing(LocalRun(CAMERA, CONFIG, depth, map_file=path, localize=localize, robot=robot)) as run:
        for timestamp, pose in zip(true.timestamps.tolist(), true.world_T_camera, strict=True):
            image, depth[timestamp] = scenes.render(scene, CAMERA, pose)
            run.track(image, timestamp)
        return run.finish().session.trajectory


if __name__ == "__main__":
    for name, leg in FIXTURE_RUNS.items():
        track(Path(sys.argv[1]), name, *leg)
