"""Loads any calibration file, and saves ROS's camera_info."""

from pathlib import Path

import numpy as np
import yaml

from scalix_api.errors import InputError
from scalix_core.calibration.entry import Entries
from scalix_core.calibration.keyed import keyed_entries, parse_xml
from scalix_core.calibration.tables import table_entries
from scalix_core.camera import Camera
from scalix_core.reading.documents import parse_keyed
from scalix_core.reading.limits import CALIBRATION
from scalix_core.reading.text import read_text

ROS_LENSES = {"rational": "rational_polynomial", "equidistant": "equidistant"}


def load_camera(
    path: Path, name: str | None = None, size: tuple[int, int] | None = None, turns: int = 0
) -> tuple[Camera, list[str]]:
    """The named camera or else the first, fitted to `size` if given, with notes on what was assumed."""
    text = read_text(path, CALIBRATION)
    try:
        entries = _entries(text)
        names = ", ".join(entries)
        chosen = next(iter(entries)) if name is None else str(name).strip().lower()
        if chosen not in entries:
            raise InputError(f"it has no camera '{name}', only {names}")
        calibration = entries[chosen]()
        camera, note = (calibration.camera(), None) if size is None else calibration.fitted(size, turns)
    except InputError as error:
        raise InputError(f"calibration {path}: {error}") from None
    notes = [note] if note else []
    if name is None and len(entries) > 1:
        notes.append(
            f"{path.name} holds the cameras {names}. The first is used; --camera-name picks another."
        )
    return camera, notes


def save_camera(camera: Camera, path: Path) -> None:
    def matrix(values: object) -> dict[str, object]:
        array = np.atleast_2d(np.asarray(values, float))
        return {"rows": array.shape[0], "cols": array.shape[1], "data": array.ravel().tolist()}

    padding = 0 if camera.model in ROS_LENSES else 5 - len(camera.distortion)
    document = {
        "image_width": int(camera.width),
        "image_height": int(camera.height),
        "camera_name": "camera",
        "camera_matrix": matrix(camera.matrix),
        "distortion_model": ROS_LENSES.get(camera.model, "plumb_bob"),
        "distortion_coefficients": matrix([*camera.distortion, *[0] * padding]),
        "rectification_matrix": matrix(np.eye(3)),
        "projection_matrix": matrix(camera.matrix @ np.eye(3, 4)),
    }
    path.write_text(yaml.safe_dump(document, sort_keys=False, default_flow_style=None, width=200), "utf-8")


def _entries(text: str) -> Entries:
    if text.lstrip().startswith("<"):
        entries = keyed_entries(parse_xml(text))
    else:
        entries = table_entries(text) or (keyed_entries(parse_keyed(text)) if ":" in text else {})
    if not entries:
        raise InputError("it holds no camera matrix of ROS, OpenCV, Kalibr, EuRoC, ORB-SLAM, COLMAP or KITTI")
    return entries
