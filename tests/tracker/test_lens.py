"""The backend's lens refinement, on simulated keyframes from a camera with known faults."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from benchmarks.simulation import FOCAL, FRAME_SECONDS, Robot, Sensor, World
from scalix.evaluation import score
from scalix_backend.backend import Backend
from scalix_backend.window.lens import PARAMETERS, PRIOR_SIGMA, Lens, Sensed
from scalix_core import geometry
from scalix_core.config import BackendConfig
from scalix_core.messages import SessionInfo
from scalix_core.parts import next_key

KEYFRAMES, STRIDE = 70, 4
RESTART = 26  # a keyframe at which the camera turns fast


def pose_at(seconds):
    """A walk with a hand's changing turns, without which a rolling shutter looks like other things."""
    turn = np.sin(np.multiply.outer(seconds, [1.3, 0.9, 0.7])) * (0.2, 0.4, 0.2)
    position = np.stack([0.7 * seconds, 0.3 * np.sin(0.8 * seconds), 0.8 * np.sin(0.5 * seconds)], axis=-1)
    return geometry.pose(geometry.exp_rotation(turn), position)


def sensed(keyframe, radial, readout):
    """Each landmark as seen from where the camera was when its row was read, then bent by the lens."""
    seen, now = keyframe.keypoints, np.float64(keyframe.timestamp)
    then_T_now = geometry.inverse(pose_at(now + readout * seen.rays[:, 1])) @ pose_at(now)
    points = np.column_stack([seen.rays, np.ones(len(seen.rays)), seen.inverse_depth])
    points = np.einsum("nij,nj->ni", then_T_now, points)
    rays = points[:, :2] / points[:, 2:3]
    rays *= 1 + radial * (rays**2).sum(axis=1, keepdims=True)
    return replace(keyframe, keypoints=replace(seen, rays=rays.astype(np.float32)))


def run(radial, readout, refine=True):
    """The parameters learnt, and the Sim(3) error."""
    robot = Robot(World(), Sensor(scale_sigma=0.02))
    with Backend(None, BackendConfig(refine_lens=refine, loops=False)) as site:
        session = site.open_session(SessionInfo("robot", "key"))
        for keyframe in robot.follow(pose_at(FRAME_SECONDS * np.arange(KEYFRAMES * STRIDE)), STRIDE):
            robot.hear(session.add_keyframe(sensed(keyframe, radial, readout)))
        result = session.finish(robot.frames(), False)
    learnt = dict(zip(PARAMETERS, session._pipeline.lens.parameters, strict=True))
    return learnt, score(robot.truth, result.trajectory).sim3


def test_a_radial_error_and_a_rolling_shutter_are_recovered_and_the_path_gains():
    learnt, error = run(-0.04, 0.03)
    radial = learnt.pop("radial k1") + 0.4 * learnt.pop("radial k2")  # their sum at the image's side
    assert radial == pytest.approx(-0.04, rel=0.25)
    assert learnt.pop("readout downwards") == pytest.approx(0.03, rel=0.35)  # it is approached from below
    assert max(map(abs, learnt.values())) < 0.008
    assert error < 0.6 * run(-0.04, 0.03, refine=False)[1]


def in_parts(*bounds):
    """A run with a tracker between each two keyframes: its lens, and its pixel error at `RESTART`."""
    with Backend(None, BackendConfig()) as site:
        key = None
        for first, last in pairwise(bounds):
            robot = Robot(World(), Sensor(scale_sigma=0.02, pixel_sigma=0.1))
            robot._frame, key = first * STRIDE, next_key(key)
            session = site.open_session(SessionInfo("robot", key))
            path = pose_at(FRAME_SECONDS * np.arange(first * STRIDE, last * STRIDE + 1))
            for keyframe in robot.follow(path, STRIDE):
                robot.hear(session.add_keyframe(sensed(keyframe, -0.04, 0.03)))
                if first + keyframe.index == RESTART:
                    right = keyframe
            session.close()
        stored = site.atlas.features(np.flatnonzero(site.atlas.nodes.timestamp == right.timestamp)[-1])[
            0
        ].rays
    true = right.keypoints.rays[np.linalg.norm(stored[:, None] - right.keypoints.rays, axis=2).argmin(axis=1)]
    zoom = (stored * true).sum() / (true**2).sum()  # so short a walk leaves the focal length open
    return session._pipeline.lens.parameters, FOCAL * np.linalg.norm(stored - zoom * true, axis=1).mean()


def test_a_restarted_tracker_keeps_the_lens_and_its_first_keyframe_is_corrected_in_mid_turn():
    (lens, error), (unbroken_lens, unbroken_error) = (
        in_parts(0, RESTART, RESTART + 2),
        in_parts(0, RESTART + 2),
    )
    assert lens == pytest.approx(unbroken_lens, abs=0.004)
    assert error < 1.5 * unbroken_error


def test_a_perfect_camera_is_left_alone():
    assert max(map(abs, run(0, 0)[0].values())) < 0.005


def test_correcting_inverts_the_error():
    lens, (rays, flow) = Lens(), np.random.default_rng(0).uniform(-0.6, 0.6, (2, 100, 2))
    lens.parameters = PRIOR_SIGMA * (-1) ** np.arange(len(PRIOR_SIGMA))
    assert lens.corrected(Sensed(rays + lens.error(rays, flow), flow)) == pytest.approx(rays, abs=2e-5)
