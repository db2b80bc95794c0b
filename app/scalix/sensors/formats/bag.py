"""The Imu, NavSatFix and Odometry topics of a ROS bag or an MCAP file."""

import math
from array import array
from typing import TYPE_CHECKING, Any

import numpy as np

from scalix.readers.source import bag_files
from scalix.sensors.log import Log, check_count, log_of, resampled
from scalix.sensors.source import Source
from scalix.sensors.speeds import speeds_along, speeds_of
from scalix_api.errors import InputError
from scalix_core.arrays import Array
from scalix_core.references import GPS, IMU, ODOMETRY

if TYPE_CHECKING:
    from scalix.readers.bags.recording import Recording
    from scalix.readers.bags.storage import Topic

MESSAGES = {IMU: "sensor_msgs/Imu", GPS: "sensor_msgs/NavSatFix", ODOMETRY: "nav_msgs/Odometry"}
FIELDS = 6  # that are read from each
NOT_MEASURED = -1  # as the first entry of a covariance
NO_FIX, COVARIANCE_UNKNOWN = -1, 0


def recognises(source: Source) -> bool:
    return bool(bag_files(source.path))


def read(source: Source, kind: str) -> Log:
    from scalix.readers.bags.recording import Recording  # its message types are slow to load

    bag = Recording(str(source.path), bag_files(source.path))
    offered = [topic for topic in bag.topics if topic.kind == MESSAGES[kind]]
    if not offered:
        raise InputError(f"{bag.name} holds no {MESSAGES[kind]} messages")
    chosen = [topic for topic in offered if (source.topic or topic.name).strip("/") == topic.name.strip("/")]
    notes: list[str] = []
    if kind == IMU and len(chosen) == 2:  # a RealSense gives its two sensors a topic each
        halves = sorted((_rows(bag, topic, kind, notes) for topic in chosen), key=_has_force)
        if [_has_force(half) for half in halves] == [False, True] and not np.any(
            np.abs(halves[1][:, 1:4]) > 0
        ):
            turn, force = halves[0][:, :4], halves[1][:, [0, 4, 5, 6]]
            return log_of(IMU, np.column_stack([turn, resampled(turn[:, 0], force)]), notes)
    if len(chosen) != 1:
        fault = "several such topics" if chosen else "no such topic, and no file has this name"
        raise InputError(f"the bag has {fault}; give one of: {', '.join(topic.name for topic in offered)}")
    rows = _rows(bag, chosen[0], kind, notes)
    if kind == ODOMETRY and not np.any(np.abs(rows[:, 1:4]) > 0):
        notes.append("Its twist is empty, so the speed is taken from its poses.")
        return log_of(kind, speeds_along(rows[:, 0], rows[:, 4:]), notes)
    return log_of(kind, speeds_of(rows[:, 0], rows[:, 1:4]) if kind == ODOMETRY else rows, notes)


def _rows(bag: "Recording", topic: "Topic", kind: str, notes: list[str]) -> Array:
    from scalix.readers.bags.recording import stamp

    fields = {IMU: _imu, GPS: _fix, ODOMETRY: _odometry}[kind]
    values = array("d")
    for count, (message, content) in enumerate(bag.contents(topic), 1):
        check_count(count)
        values.extend([message.logged / 10**9, stamp(content) / 10**9, *fields(content)])
    rows = np.array(values).reshape(-1, 2 + FIELDS)
    if len(np.unique(rows[:, 1])) < min(2, len(rows)) or not rows[:, 1].any():
        notes.append(f"{topic.name} has no header stamps, so the times of recording are used.")
        return np.delete(rows, 1, axis=1)
    return rows[:, 1:]


def _imu(message: Any) -> list[float]:
    def measured(name: str) -> list[float]:
        is_absent = getattr(message, f"{name}_covariance")[0] == NOT_MEASURED
        return [math.nan] * 3 if is_absent else _xyz(getattr(message, name))

    return measured("angular_velocity") + measured("linear_acceleration")


def _fix(message: Any) -> list[float]:
    if message.status.status <= NO_FIX:
        return [math.nan] * 6
    east, north, up = message.position_covariance[::4] * (
        message.position_covariance_type != COVARIANCE_UNKNOWN
    )
    return [
        message.latitude,
        message.longitude,
        message.altitude,
        *np.sqrt([(east + north) / 2, up]),
        math.nan,
    ]


def _odometry(message: Any) -> list[float]:
    return [*_xyz(message.twist.twist.linear), *_xyz(message.pose.pose.position)]


def _xyz(vector: Any) -> list[float]:
    return [vector.x, vector.y, vector.z]


def _has_force(rows: Array) -> bool:
    return bool(np.any(np.abs(rows[:, 4:]) > 0))
