"""Reads the logs of IMUs, GPS receivers and wheel odometers. `formats` lists what is known."""

from scalix.sensors.calibration import read_imu_calibration
from scalix.sensors.formats import read_log, read_telemetry
from scalix.sensors.log import Log

__all__ = ["Log", "read_imu_calibration", "read_log", "read_telemetry"]
