"""The imu0 folder of EuRoC and of others in the ASL layout: a CSV file, and the sensor.yaml beside it."""

from dataclasses import replace
from pathlib import Path

from scalix.readers import listing
from scalix.sensors.calibration import read_imu_calibration
from scalix.sensors.formats import csv
from scalix.sensors.log import Log
from scalix.sensors.source import Source


def recognises(source: Source) -> bool:
    return _samples(source.path) is not None


def read(source: Source, kind: str) -> Log:
    file = _samples(source.path)
    assert file is not None
    log = csv.read(Source(file), kind)
    sensor = listing.child(file.parent, "sensor.yaml")
    return replace(log, calibration=read_imu_calibration(sensor, source.camera_name)) if sensor else log


def _samples(path: Path) -> Path | None:
    """The file, given the sequence, its mav0, the IMU's folder or itself."""
    for name in ("mav0", "imu0", "data.csv"):
        path = listing.child(path, name) or path
    is_imu = path.name.lower() == "data.csv" and path.resolve().parent.name.lower().startswith("imu")
    return path if is_imu and path.is_file() else None
