"""A rendered robot on the ROS graph, and the node beside it as a process."""

import secrets
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import contextmanager
from functools import cache

import cv2
import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry, Path
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, Imu, NavSatFix, PointCloud2
from std_msgs.msg import Header
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from scalix import scenes
from scalix_core.camera import Camera
from scalix_ros import messages
from scalix_ros.frames import AHEAD
from scalix_ros.geometry import exp_rotation, inverse, pose
from scalix_ros.sensors import LATCHED
from tests.serving.processes import PATIENCE, clean_environment

CAMERA, RATE, START = Camera.from_focal(320, 240, 250.0), 10, 1_700_000_000
MOUNT = pose(exp_rotation((0, 0.25, 0)), (0.2, 0, 1.2)) @ AHEAD
SPEED, RADIUS = 0.4, 2.0
HEARD = {
    "/tf": TFMessage,
    "/diagnostics": DiagnosticArray,
    "scalix/pose": PoseWithCovarianceStamped,
    "scalix/odom": Odometry,
    "scalix/path": Path,
    "scalix/points": PointCloud2,
}
SENT = {
    "/tf": TFMessage,
    "camera_info": CameraInfo,
    "image_raw": Image,
    "image_raw/compressed": CompressedImage,
    "imu": Imu,
    "fix": NavSatFix,
    "wheels": Odometry,
}


@cache
def room():
    return scenes.build("room", 0)


def room_T_base(number):
    angle = SPEED / RADIUS * number / RATE
    return pose(exp_rotation((0, 0, angle)), (RADIUS * np.sin(angle), -RADIUS * np.cos(angle), 0))


def header(number, frame="optical"):
    return Header(stamp=messages.stamp_at(number / RATE, messages.stamp_at(START)), frame_id=frame)


def number_of(message):
    return round((messages.seconds_of(message.header.stamp) - START) * RATE)


class Robot:
    def __init__(self, process, namespace, log):
        self.process, self._log = process, log
        self.node, self.heard = rclpy.create_node("robot", namespace=namespace), defaultdict(list)
        self.number = 0
        for topic, kind in HEARD.items():
            self.node.create_subscription(kind, topic, self.heard[topic].append, 200)
        self._sent = {t: self.node.create_publisher(k, t, qos_profile_sensor_data) for t, k in SENT.items()}
        mounts = [
            messages.transform_message(header(0).stamp, "base_link", *link)
            for link in (("optical", MOUNT), ("imu", np.eye(4)))
        ]
        self.node.create_publisher(TFMessage, "/tf_static", LATCHED).publish(TFMessage(transforms=mounts))

    @property
    def log(self):
        return self._log.read_text()

    @property
    def status(self):
        return self.heard["/diagnostics"][-1].status[0].message if self.heard["/diagnostics"] else ""

    def send(self, topic, message):
        self._sent[topic].publish(message)

    def until(self, condition, again=lambda: None):
        """`again` runs first, and then twice a second."""
        deadline, due = time.monotonic() + PATIENCE, 0
        while not condition():
            assert self.process.poll() is None and time.monotonic() < deadline, self.log
            if time.monotonic() > due:
                again()
                due = time.monotonic() + 0.5
            rclpy.spin_once(self.node, timeout_sec=0.05)

    def show(self, number, topic="image_raw", image=None):
        if image is None:
            image = scenes.render(room(), CAMERA, room_T_base(number) @ MOUNT)[0]
        info = CameraInfo(width=320, height=240, k=CAMERA.matrix.ravel(), distortion_model="plumb_bob")
        self.send("camera_info", info)
        if topic == "image_raw":
            message = Image(width=320, height=240, step=960, encoding="rgb8")
            message.data.frombytes(image[..., ::-1].tobytes())
        else:
            message = CompressedImage(format="rgb8; jpeg compressed bgr8")
            message.data.frombytes(cv2.imencode(".jpg", image)[1].tobytes())
        message.header = header(number)
        self.send(topic, message)

    def drive(self, frames, show):
        """One frame at a time, so that none is dropped on a busy machine. Gives the poses by frame."""
        poses = self.heard["scalix/pose"]
        for _ in range(frames):
            self.until(lambda: poses and number_of(poses[-1]) == self.number, lambda: show(self.number))
            self.number += 1
        return {
            number_of(p): messages.matrix_of(p.pose.pose.position, p.pose.pose.orientation) for p in poses
        }

    def transforms(self, child):
        """By frame, with the parent's name."""
        return {
            number_of(t): (
                t.header.frame_id,
                messages.matrix_of(t.transform.translation, t.transform.rotation),
            )
            for message in self.heard["/tf"]
            for t in message.transforms
            if t.child_frame_id == child
        }

    def call(self, service):
        client = self.node.create_client(Trigger, f"scalix/{service}")
        self.until(client.service_is_ready)
        answer = client.call_async(Trigger.Request())
        self.until(answer.done)
        return answer.result()

    def stop(self, signal):
        self.process.send_signal(signal)
        assert self.process.wait(PATIENCE) == 0, self.log
        assert "Traceback" not in self.log


@contextmanager
def robot_with_node(folder, arguments=(), env=None, **parameters):
    namespace, log = f"/robot_{secrets.token_hex(4)}", folder / "node.log"
    flags = [word for name, value in parameters.items() for word in ("-p", f"{name}:={value}")]
    command = [
        sys.executable,
        "-m",
        "scalix_ros",
        "--ros-args",
        "-r",
        f"__ns:={namespace}",
        *arguments,
        *flags,
    ]
    with log.open("w") as file, rclpy.init():
        process = subprocess.Popen(command, stderr=file, cwd=folder, env=clean_environment(**env or {}))
        try:
            yield Robot(process, namespace, log)
        finally:
            process.kill()
            process.wait()


def travelled(first, last):
    return inverse(room_T_base(first)) @ room_T_base(last)
