"""Subscriptions to all but the camera: transforms, and the IMU, GPS and odometry that are asked for."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import Imu, NavSatFix, NavSatStatus
from tf2_msgs.msg import TFMessage

from scalix_ros.geometry import Array
from scalix_ros.messages import matrix_of, seconds_of, xyz
from scalix_ros.settings import Settings
from scalix_ros.transforms import Transforms

# The sensor profile with a deeper queue: its 5 messages last 25 ms of an IMU's.
SAMPLES = QoSProfile(depth=400, reliability=ReliabilityPolicy.BEST_EFFORT)
LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
ABSENT = -1  # at the head of an IMU's covariance: it does not measure this


class Sensors:
    """`add` gets the name of `Slam`'s call for a sample, and its arguments."""

    def __init__(self, node: Node, settings: Settings, add: Callable[..., None]) -> None:
        self._settings, self._add = settings, add
        self.transforms, self._wheels = Transforms(), Transforms()
        self.imu_frame: str | None = None
        self.counts: dict[str, int] = {}
        node.create_subscription(TFMessage, "/tf", partial(self._on_transforms, False), SAMPLES)
        node.create_subscription(TFMessage, "/tf_static", partial(self._on_transforms, True), LATCHED)
        for kind, topic, take in (
            (Imu, settings.imu_topic, self._on_imu),
            (NavSatFix, settings.gps_topic, self._on_fix),
            (Odometry, settings.odom_topic, self._on_odometry),
        ):
            if topic:
                self.counts[topic] = 0
                node.create_subscription(kind, topic, partial(self._counted, topic, take), SAMPLES)

    def odom_T_base(self, seconds: float) -> Array | None:
        """The robot's own, from /tf. A filter may have refined it there, so the topic comes second."""
        frames = self._settings.odom_frame, self._settings.base_frame
        found = self.transforms.find(*frames, seconds)
        return self._wheels.find(*frames, seconds) if found is None else found

    def _counted(self, topic: str, take: Callable[[Any], None], message: Any) -> None:
        self.counts[topic] += 1
        take(message)

    def _on_transforms(self, static: bool, message: TFMessage) -> None:
        for each in message.transforms:
            matrix = matrix_of(each.transform.translation, each.transform.rotation)
            seconds = None if static else seconds_of(each.header.stamp)
            self.transforms.add(each.header.frame_id, each.child_frame_id, matrix, seconds)

    def _on_imu(self, imu: Imu) -> None:
        self.imu_frame = imu.header.frame_id
        if ABSENT not in (imu.angular_velocity_covariance[0], imu.linear_acceleration_covariance[0]):
            self._add(
                "add_imu",
                seconds_of(imu.header.stamp),
                xyz(imu.angular_velocity),
                xyz(imu.linear_acceleration),
            )

    def _on_fix(self, fix: NavSatFix) -> None:
        if fix.status.status != NavSatStatus.STATUS_NO_FIX and (fix.latitude or fix.longitude):
            variance = (fix.position_covariance[0] + fix.position_covariance[4]) / 2
            known = fix.position_covariance_type != NavSatFix.COVARIANCE_TYPE_UNKNOWN and variance > 0
            place = fix.latitude, fix.longitude, fix.altitude
            self._add(
                "add_gps", seconds_of(fix.header.stamp), *place, sigma=math.sqrt(variance) if known else None
            )

    def _on_odometry(self, odometry: Odometry) -> None:
        seconds, at = seconds_of(odometry.header.stamp), odometry.pose.pose
        self._wheels.add(
            odometry.header.frame_id, odometry.child_frame_id, matrix_of(at.position, at.orientation), seconds
        )
        self._add("add_odometry", seconds, math.hypot(*xyz(odometry.twist.twist.linear)))
