"""EuRoC MAV sequences, and others in the ASL layout."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from scalix.readers import listing
from scalix.readers.datasets.cameras import camera_folder
from scalix.readers.folder import open_listed
from scalix.readers.footage import Footage
from scalix.readers.trajectory import read_trajectory
from scalix_core.calibration.entry import numbers
from scalix_core.calibration.files import load_camera
from scalix_core.reading.documents import parse_keyed
from scalix_core.reading.text import read_text
from scalix_core.results import Trajectory


def open_euroc(path: Path, name: str | None) -> Footage | None:
    folder = camera_folder(listing.child(path, "mav0") or path, r"cam\d", name, 0)
    if folder is None or not (folder / "data").is_dir() or not (times := listing.child(folder, "data.csv")):
        return None
    footage = open_listed(str(path), folder / "data", times)
    if not (sensor := listing.child(folder, "sensor.yaml")):
        return footage
    states = listing.child(folder.parent / "state_groundtruth_estimate0", "data.csv")
    truth = partial(_truth, states, sensor) if states else None
    return replace(footage, camera=partial(load_camera, sensor, None, footage.size), truth=truth)


def _truth(states: Path, sensor: Path) -> Trajectory:
    """The states are those of the body, which the camera is mounted on at an angle."""
    body = read_trajectory(states)
    body_T_camera = np.reshape(
        numbers(parse_keyed(read_text(sensor)).get("t_bs"), f"T_BS in {sensor}", 16), (4, 4)
    )
    return replace(body, world_T_camera=body.world_T_camera @ body_T_camera)
