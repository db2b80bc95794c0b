"""One of each message, with no field at its default."""

import math

import numpy as np

from scalix_api.status import Status
from scalix_api.v1 import (
    backend_pb2,
    common_pb2,
    depth_pb2,
    references_pb2,
    results_pb2,
    site_pb2,
    tracker_pb2,
)
from scalix_core import geometry
from scalix_core import messages as m
from scalix_core import references as known
from scalix_core import results as r
from scalix_core.camera import Camera
from scalix_core.relief import Relief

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
up = known.Up(np.array([0.0, -0.8, 0.6]), 0.02)
imu = known.ImuCalibration(poses(), -0.05, 2e-4, 2e-3)
references = known.References(1.65, 0.2, imu)
fix = np.array([[0.1, -33.9, 151.2, np.nan, 2.0, np.nan, 1.5]])
readings = known.Samples(numbers(1, 7, dtype=float), fix, np.array([[0.1, -1.0], [0.2, 1.0]]))
cues = known.Cues(up, numbers(3, 4), np.array([2**16 + 7]), numbers(1, 4, 2))
relief = Relief(numbers(3, 4, dtype=np.float16), np.float32([-0.6, -0.4, 0.6, 0.4]))
report = known.ReferenceReport("gps", True, 45.0, 0.01, "It froze.", "Its clock is 2 s ahead.")
earth = known.Earth(-33.9, 151.2, 20.0, poses()[:3, :3], 0.01)
estimate = m.DepthEstimate(
    numbers(2, 3), numbers(2, 3), 0.01, 0.005, np.float32(up.vector), 0.1, numbers(1, 2) / 200
)
frames = m.Frames(np.array([0.1, 0.2]), poses(2), readings)
correction = m.Correction(m.Event.MERGE, 0, poses())
covariance = numbers(6, 6, dtype=float)
other = r.Trajectory(np.array([0.5]), poses(1), 0, math.inf)
trajectory = r.Trajectory(np.array([1.7e9 + 1 / 3, 1.8e9]), poses(2), 3, 0.02, (other,), up, (report,), earth)
table = r.KeyframeTable(
    np.array([0.1, 0.2]), np.array([-1, 3]), poses(2), np.array([np.nan, 1.1]), np.ones(2)
)
cloud = r.Cloud(numbers(5, 3), numbers(5, 3, dtype=np.uint8))
sightings = r.Sightings(np.int32([0, 1]), np.int32([4, 2]), numbers(2, 2))
session = r.SessionResult(
    trajectory, table, cloud, sightings, np.array([[2.0, np.nan]]), {"window": 0.25}, ("It is dark.",)
)
map_info, robot_info = r.MapInfo(3, 20, ("a", "b"), 2, 0.1), r.RobotInfo("a", True, 0, 0.0, poses())
refined = np.array([7, 2**32 - 1]), numbers(2, 3), numbers(2), np.array([9])
extras = np.array([3]), numbers(40, m.PLACE_DESCRIPTOR_BYTES, dtype=np.uint8)

SAMPLES = [
    (camera, common_pb2.Camera),
    (m.DepthRequest(image, Camera.from_focal(6, 4, 5.0), 0.1), depth_pb2.EstimateRequest),
    (estimate, depth_pb2.DepthEstimate),
    (m.SessionInfo("a", "key", True, True, references), backend_pb2.SessionInfo),
    (relief, backend_pb2.Relief),
    (imu, references_pb2.ImuCalibration),
    (references, references_pb2.References),
    (readings, references_pb2.Samples),
    (up, references_pb2.Up),
    (cues, references_pb2.Cues),
    (report, references_pb2.ReferenceReport),
    (earth, references_pb2.Earth),
    (frames, backend_pb2.Frames),
    (keyframe().keypoints, backend_pb2.Keypoints),
    (
        m.Keyframe(4, 0.3, poses(), 500.1, keyframe().keypoints, 0.01, frames, 0.005, cues, relief, *extras),
        backend_pb2.Keyframe,
    ),
    (
        m.KeyframeUpdate(
            4, 0, poses(), covariance, 1.1, 0.1, *refined, m.Event.UNDO, up=up.vector, bias=45.0
        ),
        backend_pb2.KeyframeUpdate,
    ),
    (correction, tracker_pb2.Correction),
    (
        m.TrackResult(
            0.1, Status.DEGRADED, 0, poses(), covariance, correction, up.vector, poses(), numbers(2, 3)
        ),
        tracker_pb2.TrackResult,
    ),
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
