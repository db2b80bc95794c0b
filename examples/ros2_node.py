"""A ROS 2 node: `image_raw/compressed` and `camera_info` in, `pose` of the optical frame out.

python3 examples/ros2_node.py --ros-args -p server:=127.0.0.1:7450 -p site:=yard -p robot:=cart1
"""

import math
from concurrent.futures import Future
from functools import partial

import rclpy
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import CameraInfo, CompressedImage

from scalix_api import Camera, Client, TrackResult

LENSES = {
    "": "pinhole",
    "plumb_bob": "radtan",
    "rational_polynomial": "rational",
    "equidistant": "equidistant",
}


class ScalixNode(Node):
    def __init__(self) -> None:
        super().__init__("scalix")
        defaults = {"server": "127.0.0.1:7450", "site": "default", "robot": "robot"}
        self.settings = {name: self.declare_parameter(name, value).value for name, value in defaults.items()}
        self.scalix: Client | None = None
        self.poses = self.create_publisher(PoseWithCovarianceStamped, "pose", 10)
        self.create_subscription(CameraInfo, "camera_info", self.connect, qos_profile_sensor_data)
        self.create_subscription(CompressedImage, "image_raw/compressed", self.send, qos_profile_sensor_data)

    def connect(self, info: CameraInfo) -> None:
        if self.scalix is None:
            k, lens = info.k, LENSES[info.distortion_model if len(info.d) else ""]
            camera = Camera(info.width, info.height, k[0], k[4], k[2], k[5], lens, tuple(info.d))
            self.scalix = Client(camera=camera, live=True, timeout=math.inf, **self.settings)

    def send(self, image: CompressedImage) -> None:
        if self.scalix is not None:
            stamp = image.header.stamp
            answer = self.scalix.submit(bytes(image.data), stamp.sec + 1e-9 * stamp.nanosec)
            answer.add_done_callback(partial(self.publish, stamp))

    def publish(self, stamp: Time, answer: Future[TrackResult]) -> None:
        if error := answer.exception():
            self.get_logger().warning(str(error))
        elif (pose := (result := answer.result()).world_T_camera) and result.covariance:
            message = PoseWithCovarianceStamped()
            message.header.stamp, message.header.frame_id = stamp, f"scalix_map_{result.map_id}"
            p, q = message.pose.pose.position, message.pose.pose.orientation
            p.x, p.y, p.z = (row[3] for row in pose[:3])
            q.x, q.y, q.z, q.w = Rotation.from_matrix([row[:3] for row in pose[:3]]).as_quat().tolist()
            message.pose.covariance = [value for row in result.covariance for value in row]
            self.poses.publish(message)


if __name__ == "__main__":
    rclpy.init()
    node = ScalixNode()
    try:
        rclpy.spin(node)
    finally:
        if node.scalix is not None:
            node.scalix.close()
