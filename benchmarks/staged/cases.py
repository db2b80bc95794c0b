"""Footage with a camera height or a marker, and one way to run it."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import cv2
import numpy as np

from benchmarks.served.sequences import video
from benchmarks.staged.props import Misjudging, Print
from scalix import scenes
from scalix.local import LocalRun
from scalix.readers.trajectory import read_trajectory
from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.config import Config
from scalix_core.messages import TrackResult
from scalix_core.references import References
from scalix_core.results import RunResult, Trajectory
from scalix_depth.engine import load_engine

CAMERA = Camera.from_focal(640, 480, 480)
FPS = 10
KITTI_HEIGHT = 1.65  # metres
ROBOT_HEIGHT = 0.2
MARKER_SIDE = 0.18  # metres
FAMILIES = (cv2.aruco.DICT_APRILTAG_36h11, cv2.aruco.DICT_4X4_50, cv2.aruco.DICT_6X6_250)


@dataclass(frozen=True)
class Case:
    camera: Camera
    images: Callable[[], Iterable[Array]]
    truth: Trajectory  # a pose for each image
    references: References | None = None

    def with_prints(self, *prints: Print | Callable[[int], Print]) -> "Case":
        """A print that moves is a function of the frame's number."""

        def images() -> Iterator[Array]:
            for k, (image, pose) in enumerate(zip(self.images(), self.truth.world_T_camera, strict=True)):
                for each in prints:
                    image = (each(k) if callable(each) else each).draw(image, self.camera, pose)
                yield image

        return replace(self, images=images, references=References(marker=MARKER_SIDE))

    def run(self, depth_factor: float = 1.0) -> tuple[RunResult, list[TrackResult]]:
        depth = Misjudging(load_engine(), depth_factor)
        with closing(LocalRun(self.camera, Config(), depth, references=self.references)) as run:
            live = [
                run.track(image, t)
                for image, t in zip(self.images(), self.truth.timestamps.tolist(), strict=True)
            ]
            return run.finish(), live


def recorded(folder: Path, references: References | None = None) -> Case:
    truth = read_trajectory(folder / "groundtruth.txt")
    return Case(
        camera=Camera.load(folder / "camera.yaml"),
        images=lambda: (image for image, _ in video(folder, len(truth))),
        truth=truth,
        references=references,
    )


def rendered(scene: scenes.Scene, poses: Array, references: References | None = None) -> Case:
    return Case(
        camera=CAMERA,
        images=lambda: (scenes.render(scene, CAMERA, pose)[0] for pose in poses),
        truth=Trajectory(np.arange(len(poses)) / FPS, poses, 0, 0.0),
        references=references,
    )


def low_robot(seed: int, frames: int = 160) -> Case:
    scene = scenes.build("room", seed)
    poses = scenes.drive(scene, frames, ROBOT_HEIGHT, laps=frames / 260)
    return rendered(scene, poses, References(camera_height=ROBOT_HEIGHT))


def room(seed: int, frames: int = 100) -> Case:
    scene = scenes.build("room", seed)
    return rendered(scene, scenes.circuit(scene, frames, laps=frames / 260))


def marked(case: Case, frame: int, distance: float, seed: int = 0) -> Case:
    """With a print that this frame sees straight ahead."""
    family = FAMILIES[seed % len(FAMILIES)]
    return case.with_prints(
        Print.before(case.truth.world_T_camera[frame], distance, MARKER_SIDE, family=family)
    )
