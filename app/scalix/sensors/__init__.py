"""Reads the logs of IMUs, GPS receivers and wheel odometers. `reading` lists what is known."""

from scalix.sensors.calibration import read_imu_calibration
from scalix.sensors.log import Log
from scalix.sensors.reading import read_log, read_telemetry

__all__ = ["Log", "read_imu_calibration", "read_log", "read_telemetry"]
