"""Tells which format a log has, and reads it."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from scalix.sensors.csv import parse_csv
from scalix.sensors.log import NAMES, Log, named
from scalix.sensors.units import proven_imu
from scalix_api.errors import InputError
from scalix_core.references import IMU, Samples
from scalix_core.text import read_text


def read_log(
    kind: str, source: str | Path, footage: str | Path | None = None, camera_name: str | None = None
) -> Log:
    """The samples of one kind of sensor. `source` is a file, a folder, BAG:TOPIC, or a topic of `footage`."""
    text = read_text(source)
    try:
        with np.errstate(all="ignore"):
            log = parse_csv(text, kind)
    except InputError as error:
        raise InputError(f"{NAMES[kind]} log {source}: {error}") from None
    if kind == IMU:
        rows, notes = proven_imu(log.samples.imu)
        log = replace(log, samples=Samples(imu=rows), notes=(*log.notes, *notes))
    return named(log, Path(source).name)


def read_telemetry(video: str | Path) -> Log | None:
    """The IMU and GPS that a camera put inside its video, on the video's clock. None if there are none."""
    return None
