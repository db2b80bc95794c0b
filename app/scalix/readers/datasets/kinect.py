"""TUM RGB-D, whose folders hold no calibration, so the published ones stand here. ETH3D has its layout."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from scalix.readers import listing
from scalix.readers.folder import open_listed
from scalix.readers.footage import Footage, Size
from scalix.readers.trajectory import read_trajectory
from scalix_core.calibration.entry import Calibration
from scalix_core.camera import Camera, fit_camera, load_camera
from scalix_core.reading.documents import naming
from scalix_core.reading.text import read_text

KINECT_SIZE, KINECT_FPS = (640, 480), 30
NOMINAL = Calibration.of((525, 525, 320, 240), KINECT_SIZE)  # the 585 often quoted is the depth camera's
FREIBURG = {
    "1": Calibration.of(
        (517.3, 516.5, 318.6, 255.3), KINECT_SIZE, k=(0.2624, -0.9531, -0.0054, 0.0026, 1.1633)
    ),
    "2": Calibration.of(
        (520.9, 521.0, 325.1, 249.7), KINECT_SIZE, k=(0.2312, -0.7849, -0.0033, -0.0001, 0.9172)
    ),
    "3": Calibration.of((535.4, 539.2, 320.1, 247.6), KINECT_SIZE),
}


def open_tum(path: Path, name: str | None) -> Footage | None:
    root = path.resolve().parent if path.resolve().name == "rgb" else path.resolve()
    times, images = listing.child(root, "rgb.txt"), listing.child(root, "rgb")
    if not times or not images:
        return None
    footage = open_listed(str(path), images, times)
    # The list's heading names the recording, which tells the camera even if the folder was renamed.
    rig = re.search(r"(?:freiburg|\bfr)([123])(?![0-9])", f"{read_text(times)[:1000]} {root.name}".lower())
    truth = listing.child(root, "groundtruth.txt")
    footage = replace(footage, truth=partial(read_trajectory, truth) if truth else None)
    own = listing.child(root, "calibration.txt")
    if rig and not own:
        return replace(footage, camera=published(FREIBURG[rig[1]], f"Freiburg {rig[1]}", footage.size))
    return replace(footage, camera=partial(load_camera, own, None, footage.size) if own else None)


def published(calibration: Calibration, name: str, size: Size) -> Callable[[], tuple[Camera, list[str]]]:
    def camera() -> tuple[Camera, list[str]]:
        with naming(f"the {name} calibration"):
            return fit_camera(calibration, size)

    return camera
