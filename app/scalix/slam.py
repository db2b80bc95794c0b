"""The library's way in: frames and sensor readings in, poses out."""

from collections import deque
from pathlib import Path
from typing import Self

import numpy as np

from scalix.loading import load_engines
from scalix.local import LocalRun
from scalix_api.errors import InputError
from scalix_api.references import checked_references
from scalix_api.sensors import COLUMNS, SensorInput
from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.config import Config
from scalix_core.messages import TrackResult
from scalix_core.references import ImuCalibration, References, Samples
from scalix_core.results import Trajectory


class Slam(SensorInput):
    """Metric SLAM for one camera, all in this process.

    Args:
        config: Settings, as in docs/config.md.
        depth_model: A model's name or file, in place of the built-in network.
        map: A map file to continue, or to create. Without one, the map is discarded on closing.
        localize: Track in `map` and leave it unchanged.
        robot: The name under which the map stores this run.
        live: Wait for depth and the backend only briefly, when a map starts. Runs then differ slightly.
        camera_height: Metres above the ground, for a camera that stays at that height.
        marker: The side in metres of the ArUco or AprilTag squares in the scene.
        camera_T_imu: The 4×4 pose in the camera of the IMU that `add_imu` reads. It is estimated if None.
    """

    def __init__(
        self,
        camera: Camera,
        *,
        config: Config | None = None,
        depth_model: str | Path | None = None,
        map: str | Path | None = None,
        localize: bool = False,
        robot: str = "robot",
        live: bool = False,
        camera_height: float | None = None,
        marker: float | None = None,
        camera_T_imu: Array | None = None,
    ) -> None:
        super().__init__()
        camera_height, marker, mounting = checked_references(camera_height, marker, camera_T_imu)
        imu = None if mounting is None else ImuCalibration(camera_T_imu=np.array(mounting))
        references = References(camera_height=camera_height, marker=marker, imu=imu)
        self._samples: dict[str, deque[tuple[float, ...]]] = {sensor: deque() for sensor in COLUMNS}
        self._ended = False
        map_file = None if map is None else Path(map)
        config = config or Config()
        depth = load_engines(depth_model, config.depth.direct_variance, live)
        self._run = LocalRun(
            camera,
            config,
            depth,
            map_file=map_file,
            localize=localize,
            robot=robot,
            live=live,
            references=references,
        )

    def track(self, image: Array, timestamp: float, mask: Array | None = None) -> TrackResult:
        """Track a uint8 image, grey or BGR, taken at `timestamp` seconds. Where `mask` is 0 it is ignored."""
        self._pass_samples()
        return self._run.track(image, timestamp, mask)

    def finish(self, full_ba: bool = False) -> Trajectory:
        """End the run, and return every measured pose as finally optimised."""
        self._pass_samples(last=True)
        return self._run.finish(full_ba).session.trajectory

    def save_map(self, path: str | Path) -> None:
        """Write the map as it stands to one file, which is replaced if it exists. The run goes on."""
        self._run.save_map(Path(path))

    def close(self) -> None:
        try:
            self._pass_samples(last=True)
        finally:
            self._run.close()

    def _take_sample(self, sensor: str, row: tuple[float, ...]) -> None:
        if self._ended:
            raise InputError("this run has finished and takes no more samples")
        self._samples[sensor].append(row)

    def _pass_samples(self, last: bool = False) -> None:
        self._ended |= last
        taken = {sensor: [rows.popleft() for _ in range(len(rows))] for sensor, rows in self._samples.items()}
        if any(taken.values()):
            self._run.add_samples(
                Samples(**{k: np.reshape(rows, (-1, COLUMNS[k])) for k, rows in taken.items()})
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
