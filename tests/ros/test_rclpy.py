"""Runs the tests of graph/ on real rclpy, in a network of their own that has only loopback."""

import os
import sysconfig
import tomllib

import pytest

from tests.deploy import tools

ISOLATED = ["unshare", "--net", *(["--map-root-user"] if os.geteuid() else [])]


@pytest.mark.slow
def test_the_node_in_a_real_graph(tmp_path):
    python = tools.program("python", tools.TOOLS / "ros" / "bin")
    wheel = tomllib.loads((tools.ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]["targets"]
    sources = [(tools.ROOT / package).parent for package in wheel["wheel"]["packages"]]
    folders = [tools.ROOT / "ros" / "scalix_ros", *sources, sysconfig.get_path("purelib")]
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(map(str, folders)),
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_LOG_DIR": str(tmp_path),
    }
    command = [
        python,
        "-m",
        "pytest",
        "-q",
        "-pno:cacheprovider",
        f"--basetemp={tmp_path}/runs",
        "tests/ros/graph",
    ]
    report = tools.output(
        *ISOLATED, "sh", "-c", 'ip link set lo up && exec "$@"', "sh", *command, env=environment
    )
    assert " passed" in report and "skipped" not in report
