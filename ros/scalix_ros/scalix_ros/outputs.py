"""What the node publishes for each result: the transforms, the pose, and now and then the path and points."""

from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry, Path
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

from scalix_ros import messages
from scalix_ros.frames import Frames
from scalix_ros.geometry import Array, inverse, log_rotation
from scalix_ros.settings import Settings
from scalix_ros.trail import Trail

# The sigma of a speed, for filters that need one. These are typical of the tracker, and not measured by it.
SPEED_SHARE = 0.1  # of the speed itself, mostly from the scale
SPEED_FLOOR = (0.05, 0.02)  # m/s and rad/s
UNBOUNDED = 1e6  # the variance of a pose in `odom`, which drifts without limit


class Outputs:
    def __init__(self, node: Node, settings: Settings) -> None:
        self._settings, self.frames, self._trail = settings, Frames(settings.camera_height), Trail()
        self._stamp: Time | None = None  # of the latest pose
        self._tf = node.create_publisher(TFMessage, "/tf", 100)
        self._pose = node.create_publisher(PoseWithCovarianceStamped, "~/pose", 10)
        self._path = node.create_publisher(Path, "~/path", 1)
        self._points = node.create_publisher(PointCloud2, "~/points", 1)
        self._odom = None if settings.external_odometry else node.create_publisher(Odometry, "~/odom", 10)

    def restart(self) -> None:
        self.frames.restart()
        self._trail = Trail()

    def tracked(
        self, stamp: Time, result: Any, base_T_camera: Array, robots_odom_T_base: Array | None
    ) -> None:
        settings, before = self._settings, self.frames.odom_T_base
        placed = self.frames.place(result, base_T_camera, robots_odom_T_base)
        self._trail.add(result, base_T_camera, placed.map_T_world)
        odom_T_base = robots_odom_T_base if settings.external_odometry else self.frames.odom_T_base
        if odom_T_base is not None:
            self.frames.correct(placed, odom_T_base)
        if settings.external_odometry:
            self.hold(stamp)
        elif odom_T_base is not None and self.frames.map_T_odom is not None:
            chain = [
                messages.transform_message(
                    stamp, settings.map_frame, settings.odom_frame, self.frames.map_T_odom
                ),
                messages.transform_message(stamp, settings.odom_frame, settings.base_frame, odom_T_base),
            ]
            self._tf.publish(TFMessage(transforms=chain))
            if before is not None and result.previous_T_camera is not None:
                self._publish_odometry(stamp, before, odom_T_base)
        message = PoseWithCovarianceStamped(header=Header(stamp=stamp, frame_id=settings.map_frame))
        message.pose.pose = messages.pose_message(placed.map_T_base)
        message.pose.covariance = placed.covariance.ravel()
        self._pose.publish(message)
        self._stamp = stamp

    def hold(self, stamp: Time) -> None:
        """The latest correction. With it, a robot's own odometry carries it through a loss or an outage."""
        settings, map_T_odom = self._settings, self.frames.map_T_odom
        if settings.external_odometry and map_T_odom is not None:
            ahead = messages.stamp_at(settings.transform_tolerance, after=stamp)
            correction = messages.transform_message(
                ahead, settings.map_frame, settings.odom_frame, map_T_odom
            )
            self._tf.publish(TFMessage(transforms=[correction]))

    def publish_trail(self) -> None:
        if self._stamp is not None:
            header = Header(stamp=self._stamp, frame_id=self._settings.map_frame)
            if self._path.get_subscription_count():
                self._path.publish(messages.path_message(header, self._trail.path()))
            if self._points.get_subscription_count():
                self._points.publish(messages.cloud_message(header, self._trail.points()))

    def _publish_odometry(self, stamp: Time, before: Array, odom_T_base: Array) -> None:
        assert self._odom is not None and self._stamp is not None
        elapsed = messages.seconds_of(stamp) - messages.seconds_of(self._stamp)
        back = inverse(odom_T_base) @ before
        velocity = -np.array([back[:3, 3], log_rotation(back[:3, :3])]) / elapsed
        sigma = np.hypot(SPEED_FLOOR, SPEED_SHARE * np.linalg.norm(velocity, axis=1))
        header = Header(stamp=stamp, frame_id=self._settings.odom_frame)
        message = Odometry(header=header, child_frame_id=self._settings.base_frame)
        message.pose.pose = messages.pose_message(odom_T_base)
        message.pose.covariance = UNBOUNDED * np.eye(6).ravel()
        for part, values in zip(
            (message.twist.twist.linear, message.twist.twist.angular), velocity, strict=True
        ):
            part.x, part.y, part.z = values.tolist()
        message.twist.covariance = np.diag(np.repeat(sigma**2, 3)).ravel()
        self._odom.publish(message)
