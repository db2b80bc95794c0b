"""One of each message, with no field at its default."""

import math

import numpy as np

from scalix_api.status import Status
from scalix_api.v1 import backend_pb2, common_pb2, depth_pb2, results_pb2, site_pb2, tracker_pb2
from scalix_core import geometry
from scalix_core import messages as m
from scalix_core import results as r
from scalix_core.camera import Camera

random = np.random.default_rng(0)


def numbers(*shape, dtype=np.float32):
    return random.uniform(1, 200, shape).astype(dtype)


def poses(*shape):
    return geometry.pose(
        geometry.exp_rotation(random.normal(size=(*shape, 3))), random.normal(size=(*shape, 3))
    )


def keyframe(index=0, timestamp=0.1, count=40):
    """The first of a session, or one that follows it."""
    ones = np.ones(count, np.float32)
    rays = np.random.default_rng(1).uniform(-0.5, 0.5, (count, 2)).astype(np.float32)
    looks = numbers(count, m.DESCRIPTOR_BYTES, dtype=np.uint8), numbers(count, 3, dtype=np.uint8)
    whitening = np.outer(ones, np.float32([2, 0, 2]))
    keypoints = m.Keypoints(np.arange(count), rays, *looks, ones, ones / 10, ones, ones / 10, whitening)
    return m.Keyframe(index, timestamp, np.eye(4) if index else None, 500.0, keypoints, 0.01, m.Frames())


camera = Camera(6, 4, 5.1, 5.2, 2.3, 1.9, "radtan", (0.1, -0.2, 0.003, 0.004))
image = numbers(4, 6, 3, dtype=np.uint8)
estimate = m.DepthEstimate(numbers(2, 3), numbers(2, 3), 0.01)
frames = m.Frames(np.array([0.1, 0.2]), poses(2))
correction = m.Correction(m.Event.MERGE, 0, poses())
covariance = numbers(6, 6, dtype=float)
other = r.Trajectory(np.array([0.5]), poses(1), 0, math.inf)
trajectory = r.Trajectory(np.array([1.7e9 + 1 / 3, 1.8e9]), poses(2), 3, 0.02, (other,))
table = r.KeyframeTable(
    np.array([0.1, 0.2]), np.array([-1, 3]), poses(2), np.array([np.nan, 1.1]), np.ones(2)
)
cloud = r.Cloud(numbers(5, 3), numbers(5, 3, dtype=np.uint8))
sightings = r.Sightings(np.int32([0, 1]), np.int32([4, 2]), numbers(2, 2))
session = r.SessionResult(trajectory, table, cloud, sightings, np.array([[2.0, np.nan]]), {"window": 0.25})
map_info, robot_info = r.MapInfo(3, 20, ("a", "b"), 2, 0.1), r.RobotInfo("a", True, 0, 0.0, poses())
refined = np.array([7, 2**32 - 1]), numbers(2, 3), numbers(2), np.array([9])

SAMPLES = [
    (camera, common_pb2.Camera),
    (m.DepthRequest(image, Camera.from_focal(6, 4, 5.0), 0.1), depth_pb2.EstimateRequest),
    (estimate, depth_pb2.DepthEstimate),
    (m.SessionInfo("a", "key", True, True), backend_pb2.SessionInfo),
    (frames, backend_pb2.Frames),
    (keyframe().keypoints, backend_pb2.Keypoints),
    (m.Keyframe(4, 0.3, poses(), 500.1, keyframe().keypoints, 0.01, frames), backend_pb2.Keyframe),
    (
        m.KeyframeUpdate(4, 0, poses(), covariance, 1.1, 0.1, *refined, m.Event.UNDO),
        backend_pb2.KeyframeUpdate,
    ),
    (correction, tracker_pb2.Correction),
    (m.TrackResult(0.1, Status.DEGRADED, 0, poses(), covariance, correction), tracker_pb2.TrackResult),
    (
        m.KeyframeView(4, 0.3, camera, image, image[..., 0], numbers(3, 2), numbers(2, 3), estimate),
        tracker_pb2.KeyframeView,
    ),
    (trajectory, results_pb2.Trajectory),
    (cloud, results_pb2.Cloud),
    (table, results_pb2.KeyframeTable),
    (sightings, results_pb2.Sightings),
    (session, results_pb2.SessionResult),
    (r.RunResult(session, camera, {"track": 1.5}, ("Mind the gap.",)), results_pb2.RunResult),
    (map_info, site_pb2.MapInfo),
    (robot_info, site_pb2.RobotInfo),
    (r.SiteInfo((map_info,), (robot_info,)), site_pb2.DescribeResponse),
]
