"""To and from ROS's messages."""

from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Pose, PoseStamped, TransformStamped
from nav_msgs.msg import Path
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header

from scalix_ros.geometry import Array, from_quaternion, pose, to_quaternion


def seconds_of(stamp: Time) -> float:
    return stamp.sec + 1e-9 * stamp.nanosec


def stamp_at(seconds: float, after: Time | None = None) -> Time:
    """In whole nanoseconds, since a float holds today's date only to a quarter of a microsecond."""
    whole, nanoseconds = divmod(
        round(seconds * 1e9) + (after.sec * 10**9 + after.nanosec if after else 0), 10**9
    )
    return Time(sec=whole, nanosec=nanoseconds)


def xyz(vector: Any) -> tuple[float, float, float]:
    return vector.x, vector.y, vector.z


def matrix_of(position: Any, orientation: Any) -> Array:
    return pose(from_quaternion((*xyz(orientation), orientation.w)), xyz(position))


def pose_message(a_T_b: Array) -> Pose:
    message = Pose()
    _fill(message.position, message.orientation, a_T_b)
    return message


def transform_message(stamp: Time, parent: str, child: str, parent_T_child: Array) -> TransformStamped:
    message = TransformStamped(header=Header(stamp=stamp, frame_id=parent), child_frame_id=child)
    _fill(message.transform.translation, message.transform.rotation, parent_T_child)
    return message


def path_message(header: Header, poses: list[tuple[float, Array]]) -> Path:
    stamped = [
        PoseStamped(header=Header(stamp=stamp_at(seconds), frame_id=header.frame_id), pose=pose_message(at))
        for seconds, at in poses
    ]
    return Path(header=header, poses=stamped)


def cloud_message(header: Header, points: Array) -> PointCloud2:
    fields = [
        PointField(name=n, offset=4 * i, datatype=PointField.FLOAT32, count=1) for i, n in enumerate("xyz")
    ]
    count = len(points)
    message = PointCloud2(header=header, height=1, width=count, fields=fields, is_dense=True)
    message.point_step, message.row_step = 12, 12 * count
    message.data.frombytes(np.asarray(points, "<f4").tobytes())  # assigning would check every byte
    return message


def _fill(position: Any, orientation: Any, a_T_b: Array) -> None:
    position.x, position.y, position.z = a_T_b[:3, 3].tolist()
    orientation.x, orientation.y, orientation.z, orientation.w = to_quaternion(a_T_b[:3, :3])
