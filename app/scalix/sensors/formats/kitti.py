"""The oxts folder of a raw KITTI drive. It is also the drive's truth, so nothing reads it unasked."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from scalix.readers import listing
from scalix.readers.datasets.kitti import camera_T_imu
from scalix.readers.timestamps import number_rows, read_times
from scalix.sensors.log import Log, check_count, log_of
from scalix.sensors.source import Source
from scalix_api.errors import InputError
from scalix_core.references import GPS, IMU, ImuCalibration

# Places among a record's numbers, by the drive's dataformat.txt.
RECORD = 30
PLACE, NORTH_EAST, VELOCITY, POSITION_SIGMA = slice(0, 3), slice(6, 8), slice(8, 11), 23
FORCE, TURN = slice(11, 14), slice(17, 20)  # along the unit's axes; those that follow each are levelled
NOTE = "KITTI's truth is made from these samples, so it is no independent check of this run."


def recognises(source: Source) -> bool:
    return _folder(source.path) is not None


def read(source: Source, kind: str) -> Log:
    folder = _folder(source.path)
    assert folder is not None
    times = read_times(listing.child(folder, "timestamps.txt") or folder / "timestamps.txt").seconds
    files = listing.files(folder / "data", {".txt"})
    check_count(len(files))
    if len(files) != len(times):
        raise InputError(f"it has {len(files)} records and {len(times)} times")
    records = np.empty((len(files), RECORD))
    for record, file in zip(records, files, strict=True):
        if (values := number_rows(file)[1]).size != RECORD:
            raise InputError(f"{file.name} holds {values.size} numbers, not {RECORD}")
        record[:] = values.ravel()
    if kind == IMU:
        log = log_of(IMU, np.column_stack([times, records[:, TURN], records[:, FORCE]]), [NOTE])
        return replace(log, calibration=ImuCalibration(camera_T_imu(folder.parent, source.camera_name)))
    if kind == GPS:
        speed, unknown = np.linalg.norm(records[:, NORTH_EAST], axis=1), np.full(len(times), np.nan)
        rows = np.column_stack([times, records[:, PLACE], records[:, POSITION_SIGMA], unknown, speed])
        return log_of(GPS, rows, [NOTE])
    return log_of(kind, np.column_stack([times, np.linalg.norm(records[:, VELOCITY], axis=1)]), [NOTE])


def _folder(path: Path) -> Path | None:
    """Given the drive, its oxts, or the data in that."""
    folders = (listing.child(path, "oxts") or path).resolve(), path.resolve().parent
    return next(
        (f for f in folders if path.is_dir() and f.name.lower() == "oxts" and (f / "data").is_dir()), None
    )
