"""KITTI's odometry sequences and its synced raw drives."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from scalix.readers import listing
from scalix.readers.datasets.cameras import camera_folder, number
from scalix.readers.folder import open_listed
from scalix.readers.footage import Footage
from scalix.readers.timestamps import number_rows, read_times
from scalix.readers.trajectory import read_trajectory
from scalix_api.errors import InputError
from scalix_core.arrays import Array
from scalix_core.calibration.entry import numbers
from scalix_core.camera import load_camera
from scalix_core.geometry import exp_rotation, inverse, pose
from scalix_core.reading.text import read_text, rows
from scalix_core.results import Trajectory

LEFT_COLOUR = 2
EARTH_RADIUS = 6378137.0  # metres


def open_odometry(path: Path, name: str | None) -> Footage | None:
    images = camera_folder(path, r"image_\d", name, LEFT_COLOUR)
    if images is None or not (times := listing.child(images.parent, "times.txt")):
        return None
    root, key = images.parent, f"p{number(images.name)}"
    footage = open_listed(str(path), images, times)
    calibration = listing.child(root, "calib.txt")
    places = root / "poses.txt", root / f"{root.name}.txt", root.parent.parent / "poses" / f"{root.name}.txt"
    poses = next((place for place in places if place.is_file()), None)

    def truth() -> Trajectory:
        assert poses is not None
        first = read_trajectory(poses, read_times(times).seconds)  # of camera 0
        offset = inverse(_camera_T_first(calibration, key)) if calibration else np.eye(4)
        return replace(first, world_T_camera=first.world_T_camera @ offset)

    camera = partial(load_camera, calibration, key, footage.size) if calibration else None
    return replace(footage, camera=camera, truth=truth if poses else None)


def open_raw(path: Path, name: str | None) -> Footage | None:
    images = camera_folder(path, r"image_0\d", name, LEFT_COLOUR)
    if (
        images is None
        or not (images / "data").is_dir()
        or not (times := listing.child(images, "timestamps.txt"))
    ):
        return None
    drive, index = images.parent, number(images.name)
    footage = open_listed(str(path), images / "data", times)
    cameras, *mounts = _calibrations(drive)

    def truth() -> Trajectory:
        seconds, mount = read_times(times).seconds, camera_T_imu(drive, images.name)
        assert mount is not None
        world_T_camera = _world_T_imu(drive / "oxts" / "data", len(seconds)) @ inverse(mount)
        return Trajectory(seconds, inverse(world_T_camera[0]) @ world_T_camera, 0, math.nan)

    camera = partial(load_camera, cameras, f"p{index}", footage.size) if cameras else None
    has_truth = cameras and all(mounts) and (drive / "oxts" / "data").is_dir()
    return replace(footage, camera=camera, truth=truth if has_truth else None)


def camera_T_imu(drive: Path, name: str | None) -> Array | None:
    """For a raw drive's rectified camera, chosen as `open_raw` does. None without the calibration files."""
    images = camera_folder(drive, r"image_0\d", name, LEFT_COLOUR)
    cameras, lidar, imu = _calibrations(images.parent if images else drive)
    if not (cameras and lidar and imu):
        return None
    index = number(images.name if images else name or str(LEFT_COLOUR))
    first_T_raw = pose(_matrix(cameras, "r_rect_00", 3), np.zeros(3))
    raw_T_lidar, lidar_T_imu = (pose(_matrix(f, "r", 3), _matrix(f, "t", 1)[:, 0]) for f in (lidar, imu))
    return _camera_T_first(cameras, f"p_rect_0{index}") @ first_T_raw @ raw_T_lidar @ lidar_T_imu


def _calibrations(drive: Path) -> list[Path | None]:
    files = "calib_cam_to_cam.txt", "calib_velo_to_cam.txt", "calib_imu_to_velo.txt"
    return [listing.child(drive, file) or listing.child(drive.resolve().parent, file) for file in files]


def _matrix(path: Path, key: str, columns: int) -> Array:
    keyed = {row[0]: row[1:] for _, row in rows(read_text(path).lower().replace(":", " "))}
    return np.reshape(numbers(keyed.get(key), f"{key.upper()} in {path}", 3 * columns), (3, columns))


def _camera_T_first(calibration: Path, key: str) -> Array:
    """A projection matrix holds its camera's offset from camera 0."""
    projection = _matrix(calibration, key, 4)
    return pose(np.eye(3), np.linalg.lstsq(projection[:, :3], projection[:, 3])[0])


def _world_T_imu(folder: Path, count: int) -> Array:
    """East, north and up, by a Mercator projection that is true to scale at the start."""
    fixes = [number_rows(file)[1].ravel()[:6] for file in listing.files(folder, {".txt"})]
    if [len(fix) for fix in fixes] != [6] * count:
        raise InputError(f"{folder} does not hold one GPS fix for each of the {count} frames")
    latitude, longitude, altitude, roll, pitch, yaw = np.transpose(fixes)
    latitude, longitude = np.radians(latitude), np.radians(longitude)
    radius = EARTH_RADIUS * np.cos(latitude[0])
    position = np.column_stack([radius * longitude, radius * np.arctanh(np.sin(latitude)), altitude])
    x, y, z = (
        exp_rotation(np.outer(angle, axis)) for angle, axis in zip((roll, pitch, yaw), np.eye(3), strict=True)
    )
    return pose(z @ y @ x, position - position[0])
