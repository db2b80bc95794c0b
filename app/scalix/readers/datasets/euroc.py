"""EuRoC MAV and TUM-VI sequences, and others in the ASL layout."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from scalix.readers import listing
from scalix.readers.datasets.cameras import camera_folder
from scalix.readers.folder import open_listed
from scalix.readers.footage import Footage
from scalix.readers.trajectory import read_trajectory
from scalix_core.arrays import Array
from scalix_core.calibration.entry import numbers, section
from scalix_core.camera import load_camera
from scalix_core.geometry import inverse
from scalix_core.reading.documents import read_keyed
from scalix_core.results import Trajectory


def open_euroc(path: Path, name: str | None) -> Footage | None:
    folder = camera_folder(listing.child(path, "mav0") or path, r"cam\d", name, 0)
    if folder is None or not (folder / "data").is_dir() or not (times := listing.child(folder, "data.csv")):
        return None
    footage, rig = open_listed(str(path), folder / "data", times), folder.parent
    if sensor := listing.child(folder, "sensor.yaml"):
        camera, mount = partial(load_camera, sensor, None, footage.size), partial(_sensor_mount, sensor)
    elif chain := listing.child(rig.parent / "dso", "camchain.yaml"):  # where TUM-VI keeps it
        camera = partial(load_camera, chain, folder.name, footage.size)
        mount = partial(_chain_mount, chain, folder.name)
    else:
        return footage
    tables = (listing.child(rig / source, "data.csv") for source in ("state_groundtruth_estimate0", "mocap0"))
    # Beside a sensor.yaml of its own, mocap0 is a marker's path and not the body's.
    states = next((table for table in tables if table and not _is_marker(table.parent)), None)
    return replace(footage, camera=camera, truth=partial(_truth, states, mount) if states else None)


def _is_marker(folder: Path) -> bool:
    return folder.name == "mocap0" and listing.child(folder, "sensor.yaml") is not None


def _truth(states: Path, body_T_camera: Callable[[], Array]) -> Trajectory:
    """The states are those of the body, which the camera is mounted on at an angle."""
    body = read_trajectory(states)
    return replace(body, world_T_camera=body.world_T_camera @ body_T_camera())


def _sensor_mount(sensor: Path) -> Array:
    return np.reshape(numbers(read_keyed(sensor).get("t_bs"), f"T_BS in {sensor}", 16), (4, 4))


def _chain_mount(chain: Path, name: str) -> Array:
    camera_T_imu = section(read_keyed(chain), name).get("t_cam_imu")
    return inverse(np.reshape(numbers(camera_T_imu, f"T_cam_imu in {chain}", 16), (4, 4)))
