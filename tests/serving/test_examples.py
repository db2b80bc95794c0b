import runpy
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import MagicMock

import cv2
import numpy as np

from tests.serving import clip, wire
from tests.serving.processes import clean_environment, until

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_the_webcam_example_on_a_file(stack, tmp_path):
    for number, (image, _) in enumerate(clip.frames(0, 3)):
        cv2.imwrite(str(tmp_path / f"{number}.png"), image)
    command = [sys.executable, EXAMPLES / "webcam.py", stack.address, "250", tmp_path / "%d.png"]
    lines = subprocess.check_output(command, text=True, env=clean_environment()).splitlines()
    assert lines and all(line.endswith(" m") for line in lines)


def test_the_ros_example_against_a_stand_in_for_rclpy(stack, site, monkeypatch):
    class Node:
        create_publisher = create_subscription = MagicMock()

        def __init__(self, name):
            pass

        def declare_parameter(self, name, default):
            return SimpleNamespace(value={"server": stack.address, "site": site}.get(name, default))

    for name in ("rclpy", "rclpy.qos", "builtin_interfaces.msg", "geometry_msgs.msg", "sensor_msgs.msg"):
        monkeypatch.setitem(sys.modules, name, MagicMock())
    monkeypatch.setitem(sys.modules, "rclpy.node", SimpleNamespace(Node=Node))
    node = runpy.run_path(str(EXAMPLES / "ros2_node.py"))["ScalixNode"]()
    k = clip.CAMERA.matrix.ravel()
    node.connect(SimpleNamespace(width=320, height=240, k=k, d=[0.0] * 5, distortion_model="plumb_bob"))
    header = SimpleNamespace(stamp=SimpleNamespace(sec=0, nanosec=5))
    node.send(SimpleNamespace(header=header, data=wire.jpeg(clip.view(0)[0])))
    (message,) = until(lambda: node.poses.publish.call_args).args
    node.scalix.close()
    assert message.header.stamp is header.stamp and len(message.pose.covariance) == 36
    assert np.allclose([message.pose.pose.position.z, message.pose.pose.orientation.w], [0, 1], atol=1e-6)
