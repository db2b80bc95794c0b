"""The node's parameters. config/scalix.yaml explains each."""

import math
from dataclasses import dataclass, fields
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from scalix_api import InputError

IN_PROCESS_ONLY = ("map", "config", "depth_model")


@dataclass(frozen=True)
class Settings:
    server: str = ""
    site: str = "default"
    robot: str = "robot"
    map: str = ""
    config: str = ""
    depth_model: str = ""
    localize: bool = False
    save_path: str = "map.scalix"
    compressed: bool = False
    rectified: bool = False
    camera_height: float = 0.0
    marker: float = 0.0
    imu_topic: str = ""
    gps_topic: str = ""
    odom_topic: str = ""
    map_frame: str = "map"
    odom_frame: str = "odom"
    base_frame: str = "base_link"
    external_odometry: bool = False
    transform_tolerance: float = 0.3

    @classmethod
    def declare(cls, node: Node) -> "Settings":
        values = {}
        for field in fields(cls):
            # Typed dynamically, since ROS would refuse `camera_height:=1` for not being 1.0.
            about = ParameterDescriptor(read_only=field.name != "save_path", dynamic_typing=True)
            given = node.declare_parameter(field.name, field.default, about).value
            values[field.name] = _checked(field.name, given, field.default)
        values["external_odometry"] |= bool(values["odom_topic"])
        settings = cls(**values)
        if settings.server and (unused := [name for name in IN_PROCESS_ONLY if values[name]]):
            raise InputError(f"'{unused[0]}' is for SLAM in this process, and 'server' is set")
        if len({settings.map_frame, settings.odom_frame, settings.base_frame} - {""}) < 3:
            raise InputError("map_frame, odom_frame and base_frame must be three different names")
        return settings


def _checked(name: str, given: Any, default: Any) -> Any:
    if type(given) is int and not isinstance(default, bool):
        given = type(default)(given)
    if type(given) is not type(default):
        kind = {str: "text", bool: "true or false", float: "a number"}[type(default)]
        raise InputError(f"'{name}' must be {kind}, not {given!r}")
    if isinstance(given, float) and not 0 <= given < math.inf:
        raise InputError(f"'{name}' must be 0 or more, not {given}")
    return given
