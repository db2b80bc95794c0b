"""The formats of calibration files. Each module's `cameras(file)` is empty unless the file is its own."""

from collections.abc import Callable
from pathlib import Path

from scalix_api.errors import InputError
from scalix_core.calibration.entry import Calibration, Entries
from scalix_core.calibration.file import CalibrationFile
from scalix_core.calibration.formats import (
    basalt,
    bundle_fusion,
    colmap,
    dpvo,
    kalibr,
    kitti,
    mast3r,
    matrix,
    nerfstudio,
    opencv,
    orb_slam,
    plain,
    ros,
    ros_ini,
    stella,
    vins,
)
from scalix_core.reading.documents import naming

# The first to find a camera is taken. Tables come before keys and values, since they are not valid YAML.
FORMATS: dict[str, Callable[[CalibrationFile], Entries]] = {
    "COLMAP": colmap.cameras,
    "ROS INI": ros_ini.cameras,
    "KITTI": kitti.cameras,
    "BundleFusion": bundle_fusion.cameras,
    "a bare matrix": matrix.cameras,
    "DPVO": dpvo.cameras,
    "ROS topic echo": ros.cameras,
    "stella_vslam": stella.cameras,
    "ORB-SLAM": orb_slam.cameras,
    "VINS": vins.cameras,
    "Basalt": basalt.cameras,
    "nerfstudio": nerfstudio.cameras,
    "ROS, OpenCV": opencv.cameras,
    "Kalibr, EuRoC": kalibr.cameras,
    "MASt3R-SLAM": mast3r.cameras,
    "fx, fy, cx and cy by name": plain.cameras,
}
LISTED_NAMES = 10  # in a message


def read_calibration(path: Path, name: str | None) -> tuple[Calibration, list[str]]:
    """The named camera, or else the first with a note if there are more."""
    file = CalibrationFile(path)
    with naming(f"calibration {path}"):
        entries = next(filter(None, (cameras(file) for cameras in FORMATS.values())), None)
        if entries is None:
            if opencv.OTHER_KEYS & file.document.keys():
                raise InputError("it lacks camera_matrix")
            raise InputError(f"it holds no camera matrix in a format that we know: {', '.join(FORMATS)}")
        names = ", ".join(" ".join(key[:40].split()) for key in list(entries)[:LISTED_NAMES])
        names += f" and {len(entries) - LISTED_NAMES} more" if len(entries) > LISTED_NAMES else ""
        chosen = next(iter(entries)) if name is None else str(name).strip().lower()
        if chosen not in entries:
            raise InputError(f"it has no camera '{name}', only {names}")
        note = f"{path.name} holds the cameras {names}. The first is used; --camera-name picks another."
        return entries[chosen](), [note] if name is None and len(entries) > 1 else []
