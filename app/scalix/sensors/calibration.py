"""Where an IMU sits and how noisy it is: Kalibr's camchain-imucam and imu files, and EuRoC's sensor.yaml."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from scalix_api.errors import InputError
from scalix_core.arrays import Array
from scalix_core.calibration.entry import numbers
from scalix_core.reading.documents import Document, naming, read_keyed
from scalix_core.references import ImuCalibration

ROTATION_TOLERANCE = 0.02  # on each entry of RᵀR, for a matrix typed with two digits
LONGEST_LEVER = 20.0  # metres between a camera and its IMU
LARGEST_OFFSET = 1e10  # seconds
LARGEST_NOISE = 10.0  # rad/s/√Hz or m/s²/√Hz


def read_imu_calibration(path: str | Path, camera_name: str | None = None) -> ImuCalibration:
    """For the named camera, or else the first. The other half of the calibration is taken from beside it."""
    path = Path(path)
    document, found = _read(path, camera_name)
    if found == {}:
        raise InputError(f"IMU calibration {path}: it holds neither T_cam_imu, T_BS nor a noise density")
    if partner := _partner(path, document, camera_name):
        other = _read(partner, camera_name)[1]
        if "body_T_imu" in found | other and "camera_T_body" in found | other:
            found["camera_T_imu"] = (other | found)["camera_T_body"] @ (other | found)["body_T_imu"]
        found = other | found
    found.setdefault("camera_T_imu", found.get("camera_T_body"))  # EuRoC's body is its IMU
    return ImuCalibration(**{name: found.get(name) for name in asdict(ImuCalibration())})


def parse_calibration(document: Document, camera_name: str | None = None) -> dict[str, Any]:
    """Fields of `ImuCalibration`, or poses on the body from which one follows."""
    parts = {"": document} | {key: part for key, part in document.items() if isinstance(part, dict)}
    cameras = {key: part for key, part in parts.items() if part.keys() & {"t_cam_imu", "t_imu_cam"}}
    found: dict[str, Any] = {}
    if cameras:
        name = camera_name.strip().lower() if camera_name and len(cameras) > 1 else next(iter(cameras))
        if name not in cameras:
            raise InputError(f"it has no camera '{camera_name}', only {', '.join(cameras)}")
        camera = cameras[name]
        if "t_cam_imu" in camera:
            found["camera_T_imu"] = _pose(camera, "T_cam_imu")
        else:
            found["camera_T_imu"] = np.linalg.inv(_pose(camera, "T_imu_cam"))
        if "timeshift_cam_imu" in camera:  # Kalibr defines t_imu = t_cam + shift
            found["time_offset"] = _number(camera, "timeshift_cam_imu", -LARGEST_OFFSET, LARGEST_OFFSET)
    elif "t_bs" in document and _is_imu(document):
        found["body_T_imu"] = _pose(document, "T_BS")
    elif "t_bs" in document:
        found["camera_T_body"] = np.linalg.inv(_pose(document, "T_BS"))
    for sensor in ("gyroscope", "accelerometer"):
        key = f"{sensor}_noise_density"
        if part := next((part for part in parts.values() if key in part), None):
            found[f"{sensor}_noise"] = _number(part, key, 0, LARGEST_NOISE)
    return found


def _read(path: Path, camera_name: str | None) -> tuple[Document, dict[str, Any]]:
    document = read_keyed(path)
    with naming(f"IMU calibration {path}"):
        return document, parse_calibration(document, camera_name)


def _partner(path: Path, document: Document, camera_name: str | None) -> Path | None:
    """EuRoC keeps each sensor in a folder, and Kalibr gives its two results one name."""
    if "t_bs" in document:
        folder = (camera_name or "cam0") if _is_imu(document) else "imu0"
        partner = (
            path.absolute().parent.parent / (f"cam{folder}" if folder.isdigit() else folder) / "sensor.yaml"
        )
    else:
        partner = path.with_name(path.name.replace("camchain-imucam", "imu"))
    return partner if partner != path and partner.is_file() else None


def _is_imu(document: Document) -> bool:
    return document.get("sensor_type") == "imu" or "gyroscope_noise_density" in document


def _number(document: Document, key: str, low: float, high: float) -> float:
    (value,) = numbers(document[key], key, 1)
    if not low < value < high:
        raise InputError(f"{key} cannot be {value:g}")
    return value


def _pose(document: Document, key: str) -> Array:
    pose = np.reshape(numbers(document[key.lower()], key, 16), (4, 4))
    rotation = pose[:3, :3]
    if not np.all(np.abs(pose) < LONGEST_LEVER):
        raise InputError(f"{key} holds a number that is too large: are its lengths in metres?")
    if not np.allclose(pose[3], [0, 0, 0, 1]):
        raise InputError(f"the last row of {key} is not 0 0 0 1: is it transposed?")
    if np.abs(rotation.T @ rotation - np.eye(3)).max() > ROTATION_TOLERANCE or np.linalg.det(rotation) < 0:
        raise InputError(f"{key} does not hold a rotation")
    left, _, right = np.linalg.svd(rotation)
    pose[:3, :3] = left @ right
    return pose
