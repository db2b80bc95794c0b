import numpy as np
import pytest

from scalix.sensors import read_log
from scalix_api import InputError
from tests.inputs.making import Bag
from tests.sensors.logs import EPOCH, IMU


def write(bag, topic, time, kind, stamped=True, **fields):
    def new(name, *values):
        return bag.types.types[name.replace("/", "/msg/")](*values)

    def vector(key, name="geometry_msgs/Vector3"):
        return new(name, *fields.get(key, (0, 0, 0)))

    def covariance(key):
        return np.full(9, 0.0 if key in fields else -1.0)

    stamp = new("builtin_interfaces/Time", *divmod(round(time * 1e6) * 1000 * stamped, 10**9))
    level = new("geometry_msgs/Quaternion", 0, 0, 0, 1)
    if kind == "sensor_msgs/Imu":
        body = level, np.zeros(9), vector("turn"), covariance("turn"), vector("force"), covariance("force")
    elif kind == "sensor_msgs/NavSatFix":
        status = new("sensor_msgs/NavSatStatus", fields["status"], 1)
        body = status, 49.5, 8.25, 120, np.diag([4.0, 4, 9]).ravel(), fields["known"]
    else:
        pose = new("geometry_msgs/Pose", vector("position", "geometry_msgs/Point"), level)
        twist = new("geometry_msgs/Twist", vector("velocity"), vector("turn"))
        body = (
            "base",
            *(
                new(f"geometry_msgs/{n}WithCovariance", part, np.zeros(36))
                for n, part in (("Pose", pose), ("Twist", twist))
            ),
        )
    message = new(kind, new("std_msgs/Header", *[0] * bag.ros1, stamp, "base"), *body)
    serialise = bag.types.serialize_ros1 if bag.ros1 else bag.types.serialize_cdr
    bag.raw(topic, time, message.__msgtype__, serialise(message, message.__msgtype__))


@pytest.mark.parametrize("storage", ["ros1", "db3", "mcap"])
def test_the_three_kinds_of_topic(tmp_path, storage):
    with Bag(tmp_path, storage) as bag:
        for time, *values in IMU:
            write(bag, "/imu", EPOCH + time, "sensor_msgs/Imu", turn=values[:3], force=values[3:])
        for second, (status, known) in enumerate([(-1, 2), (0, 2), (2, 0)], EPOCH + 1):
            write(bag, "/fix", second, "sensor_msgs/NavSatFix", status=status, known=known)
            write(bag, "/wheels", second, "nav_msgs/Odometry", velocity=(-3, 4, 0))
            write(bag, "/poses", second, "nav_msgs/Odometry", False, position=(2 * (second - EPOCH), 0, 0))

    def rows(kind, *source):
        found = getattr(read_log(kind, *source).samples, kind)
        return np.column_stack([found[:, 0] - EPOCH, found[:, 1:]])

    np.testing.assert_allclose(rows("imu", bag.path), IMU, atol=1e-6)
    fixes = [[2, 49.5, 8.25, 120, 2, 3, np.nan], [3, 49.5, 8.25, 120, np.nan, np.nan, np.nan]]
    np.testing.assert_allclose(rows("gps", "/fix", bag.path), fixes)
    np.testing.assert_allclose(rows("odometry", f"{bag.path}:/wheels"), [[1, 5], [2, 5], [3, 5]])
    np.testing.assert_allclose(rows("odometry", "poses", bag.path), [[1.525, 2], [2.525, 2]], atol=1e-6)
    for source in (bag.path, "/odom"):
        with pytest.raises(InputError, match="one of: /poses, /wheels"):
            read_log("odometry", source, bag.path)


def test_a_gyroscope_and_an_accelerometer_on_two_topics(tmp_path):
    with Bag(tmp_path, "ros1") as bag:
        for time, *values in IMU:
            write(bag, "/camera/gyro/sample", 5 + time, "sensor_msgs/Imu", turn=values[:3])
            write(bag, "/camera/accel/sample", 5 + time, "sensor_msgs/Imu", force=values[3:])
    np.testing.assert_allclose(read_log("imu", bag.path).samples.imu[:, 1:], IMU[:, 1:], atol=1e-6)


def test_a_real_bag(data):
    imu = read_log("imu", data / "formats" / "bags" / "tiny_svo.bag").samples.imu
    assert np.median(np.linalg.norm(imu[:, 4:], axis=1)) == pytest.approx(9.8, abs=0.4)
