import os
import signal
from dataclasses import asdict
from functools import partial

import numpy as np
import pytest
import yaml
from nav_msgs.msg import Odometry
from sensor_msgs.msg import CameraInfo, Image, Imu, NavSatFix
from tf2_msgs.msg import TFMessage

from scalix_backend.offline.maps import read_site
from scalix_ros import messages
from scalix_ros.geometry import exp_rotation, inverse, pose
from scalix_ros.settings import Settings
from tests.deploy.tools import ROOT
from tests.ros.graph.robot import CAMERA, RADIUS, SPEED, header, robot_with_node, room_T_base, travelled
from tests.serving.processes import PATIENCE, Service

PACKAGE = ROOT / "ros" / "scalix_ros"
THIN = {
    "PYTHONPATH": os.pathsep.join(
        map(str, (PACKAGE, ROOT / "api", *os.environ["PYTHONPATH"].split(":")[-1:]))
    )
}
SERVER = "127.0.0.1:7450"  # in this test's own network
BLANK = np.zeros((240, 320, 3), np.uint8)


def test_in_its_own_process_it_gives_both_transforms_and_saves_and_resets(tmp_path):
    defaults = PACKAGE / "config" / "scalix.yaml"
    assert yaml.safe_load(defaults.read_text())["/**"]["ros__parameters"] == asdict(Settings())
    with robot_with_node(tmp_path, ("--params-file", defaults)) as robot:
        assert not robot.call("save_map").success
        poses = robot.drive(40, robot.show)
        robot.until(lambda: 39 in robot.transforms("base_link") and 39 in robot.transforms("odom"))
        (top, map_T_odom), (middle, odom_T_base) = (robot.transforms(f)[39] for f in ("odom", "base_link"))
        assert (top, middle) == ("map", "odom")
        assert map_T_odom @ odom_T_base == pytest.approx(poses[39], abs=1e-6)
        assert odom_T_base == pytest.approx(travelled(0, 39), abs=0.3)
        assert poses[39] == pytest.approx(pose(np.eye(3), (-0.2, 0, 0)) @ travelled(0, 39), abs=0.3)
        assert np.linalg.eigvalsh(robot.heard["scalix/pose"][-1].pose.covariance.reshape(6, 6)).min() > 0
        twists = [each.twist.twist for each in robot.heard["scalix/odom"]]
        assert np.median([twist.linear.x for twist in twists]) == pytest.approx(SPEED, rel=0.25)
        assert np.median([twist.angular.z for twist in twists]) == pytest.approx(SPEED / RADIUS, rel=0.1)

        robot.heard["scalix/points"].clear()
        robot.until(lambda: robot.heard["scalix/points"] and len(robot.heard["scalix/path"][-1].poses) > 10)
        heights = np.frombuffer(robot.heard["scalix/points"][-1].data, "<f4")[2::3]
        assert len(heights) > 200 and -0.5 < np.quantile(heights, 0.1) < np.quantile(heights, 0.9) < 2.5

        damaged = Image(header=header(40), width=320, height=240, step=960, encoding="rgb8")
        robot.until(lambda: "damaged" in robot.status, lambda: robot.send("image_raw", damaged))
        assert robot.call("save_map").success
        assert read_site(tmp_path / "map.scalix").maps[0].keyframes > 1

        assert robot.call("reset").success
        poses = robot.drive(3, robot.show)
        assert np.linalg.norm(poses[42][:2, 3]) < 0.5
        chain = [matrix[:3, 3] for _, (_, matrix) in sorted(robot.transforms("base_link").items())]
        assert np.linalg.norm(np.diff(chain, axis=0), axis=1).max() < 0.15
        robot.stop(signal.SIGTERM)


class LateServer(Service):
    def start(self):
        self.address = SERVER
        return super().start()


def with_sensors(robot, number, image=None):
    """Its odometry has an origin of its own."""
    odom_T_base = pose(exp_rotation((0, 0, 1)), (5, 3, 0)) @ room_T_base(number)
    own = messages.transform_message(header(number).stamp, "odom", "base_link", odom_T_base)
    robot.send("/tf", TFMessage(transforms=[own]))
    wheels = Odometry(header=header(number, "odom"), child_frame_id="base_link")
    wheels.pose.pose, wheels.twist.twist.linear.x = messages.pose_message(odom_T_base), SPEED
    robot.send("wheels", wheels)
    imu = Imu(header=header(number, "imu"))
    imu.angular_velocity.z = SPEED / RADIUS
    imu.linear_acceleration.y, imu.linear_acceleration.z = SPEED**2 / RADIUS, 9.81
    robot.send("imu", imu)
    robot.send("fix", NavSatFix(header=header(number), latitude=100.0))
    robot.show(number, "image_raw/compressed", image)
    return odom_T_base


def test_the_thin_client_waits_for_its_server_and_adds_only_the_correction(tmp_path):
    topics = {"imu_topic": "imu", "gps_topic": "fix", "odom_topic": "wheels"}
    with robot_with_node(
        tmp_path, env=THIN, server=SERVER, compressed=True, camera_height=1.2, **topics
    ) as robot:
        show = partial(with_sensors, robot)
        robot.until(lambda: f"waiting for {SERVER}" in robot.status, lambda: show(0))
        with LateServer("all", "--data", tmp_path / "data"):
            poses = robot.drive(25, show)
            robot.until(lambda: 27 in robot.transforms("odom"))  # dated 0.3 s ahead
            parent, map_T_odom = robot.transforms("odom")[27]
            assert parent == "map" and not robot.transforms("base_link") and not robot.heard["scalix/odom"]
            assert map_T_odom @ show(24) == pytest.approx(poses[24], abs=1e-6)
            assert inverse(poses[0]) @ poses[24] == pytest.approx(travelled(0, 24), abs=0.2)

            robot.until(lambda: 28 in robot.transforms("odom"), lambda: show(25, BLANK))
            assert robot.transforms("odom")[28][1] == pytest.approx(map_T_odom)
            assert "latitude" in robot.log
            assert robot.call("save_map").success
            assert read_site(tmp_path / "map.scalix").maps[0].robots == ("robot",)
            robot.stop(signal.SIGINT)


def test_it_goes_on_after_its_server_is_killed_and_started_again(tmp_path):
    with (
        robot_with_node(tmp_path, env=THIN, server=SERVER) as robot,
        LateServer("all", "--data", tmp_path / "data") as server,
    ):
        robot.drive(20, robot.show)
        server.kill()
        robot.until(lambda: "no answers" in robot.status, lambda: robot.show(19))
        server.start()
        poses = robot.drive(15, robot.show)
        assert inverse(poses[0]) @ poses[34] == pytest.approx(travelled(0, 34), abs=0.3)
        robot.stop(signal.SIGTERM)


def test_a_topic_that_is_named_as_rectified_takes_the_projection(tmp_path):
    info = CameraInfo(width=320, height=240, distortion_model="unknown", d=[0.5], k=CAMERA.matrix.ravel())
    info.p = (CAMERA.matrix @ np.eye(3, 4)).ravel()
    with robot_with_node(tmp_path, ("-r", "image_raw:=image_rect"), THIN, server=SERVER) as robot:
        images = robot.node.create_publisher(Image, "image_rect", 1)
        robot.until(
            lambda: "waiting for" in robot.status,
            lambda: (robot.send("camera_info", info), images.publish(Image(header=header(0)))),
        )
        assert "lens model" not in robot.log


def test_it_says_what_it_lacks_and_stops_while_it_waits(tmp_path):
    with robot_with_node(tmp_path, env=THIN, server=SERVER) as robot:
        robot.until(lambda: "no images on /robot_" in robot.status)
        robot.until(
            lambda: "holds no calibration" in robot.status, lambda: robot.send("camera_info", CameraInfo())
        )
        robot.until(lambda: "waiting for" in robot.status, lambda: robot.show(0))
        robot.stop(signal.SIGTERM)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"camera_height": "tall"}, "'camera_height' must be a number"),
        ({"server": SERVER, "map": "old.scalix"}, "'map' is for SLAM in this process"),
        ({}, "set 'server', or install scalix-slam"),
    ],
)
def test_a_wrong_setup_ends_in_one_line(tmp_path, parameters, message):
    with robot_with_node(tmp_path, env=THIN, **parameters) as robot:
        with pytest.raises(AssertionError):  # the node ends
            robot.until(lambda: False, lambda: robot.show(0))
        assert robot.process.wait(PATIENCE) == 1
        assert robot.log.splitlines()[-1].startswith(f"error: {message}")
        assert "Traceback" not in robot.log
