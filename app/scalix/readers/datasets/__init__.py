"""The folder layouts of public data sets, each with its calibration and its ground truth."""

from collections.abc import Callable
from pathlib import Path

from scalix.readers.datasets import euroc, kinect, kitti, numbered_frames
from scalix.readers.footage import Footage

# Each takes a folder and a camera's name, and gives None unless the folder is its own. The first is taken.
LAYOUTS: dict[str, Callable[[Path, str | None], Footage | None]] = {
    "KITTI odometry": kitti.open_odometry,
    "KITTI raw": kitti.open_raw,
    "EuRoC, TUM-VI": euroc.open_euroc,
    "TUM RGB-D, ETH3D": kinect.open_tum,
    "7-Scenes, 3DMatch, BundleFusion": numbered_frames.open_frames,
}
