"""One robot's visit to a map file, and the error of several visits under one alignment."""

from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scalix import evaluation
from scalix.local import LocalRun
from scalix_backend.offline.maps import export_maps
from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.config import Config
from scalix_core.messages import TrackResult
from scalix_core.results import Trajectory
from scalix_depth.engine import DepthEngine

Footage = Iterable[tuple[Array, float]]  # images and their timestamps
APART = 1e4  # seconds put between two runs


@dataclass(frozen=True)
class Visitor:
    depth: DepthEngine

    def maps(self, file: Path, robot: str, camera: Camera, footage: Footage) -> None:
        with closing(LocalRun(camera, Config(), self.depth, map_file=file, robot=robot)) as run:
            for image, timestamp in footage:
                run.track(image, timestamp)

    def localises(self, file: Path, camera: Camera, footage: Footage) -> list[TrackResult]:
        """The frames that got a pose as they came."""
        with closing(LocalRun(camera, Config(), self.depth, map_file=file, localize=True)) as run:
            results = [run.track(image, timestamp) for image, timestamp in footage]
        return [result for result in results if result.world_T_camera is not None]


def path_of(results: Sequence[TrackResult]) -> Trajectory:
    poses = np.reshape([result.world_T_camera for result in results], (-1, 4, 4))
    return Trajectory(np.array([result.timestamp for result in results]), poses, 0, 0.0)


def joint_error(truths: Sequence[Trajectory], estimates: Sequence[Trajectory]) -> float:
    """Metres, RMS, after one similarity for all."""

    def joined(parts: Sequence[Trajectory]) -> Trajectory:
        times = np.concatenate([part.timestamps + APART * k for k, part in enumerate(parts)])
        return Trajectory(times, np.concatenate([part.world_T_camera for part in parts]), 0, 0.0)

    return evaluation.score(joined(truths), joined(estimates)).sim3


def merged_error(file: Path, truths: dict[str, Trajectory]) -> float:
    """Of these robots in the largest map. NaN unless it holds them all."""
    found = export_maps(file)[0].trajectories
    if not truths.keys() <= found.keys():
        return np.nan
    return joint_error(list(truths.values()), [found[robot] for robot in truths])
