"""Compiles the backend's kernels, or loads them from the cache, before a robot waits on them."""

import numpy as np

from scalix_backend.backend import Backend
from scalix_backend.references import line_fit
from scalix_core import self_calibration
from scalix_core.config import BackendConfig
from scalix_core.messages import (
    DESCRIPTOR_BYTES,
    PLACE_DESCRIPTOR_BYTES,
    Frames,
    Keyframe,
    Keypoints,
    SessionInfo,
)


def warm_up() -> None:
    random, count = np.random.default_rng(0), 40
    ones = np.ones(count, np.float32)
    rays = random.uniform(-0.5, 0.5, (count, 2)).astype(np.float32)
    descriptors = random.integers(0, 256, (count, DESCRIPTOR_BYTES), np.uint8)
    seen = Keypoints(
        landmarks=np.arange(count),
        rays=rays,
        descriptors=descriptors,
        colours=descriptors[:, :3],
        inverse_depth=ones,
        inverse_depth_sigma=ones / 10,
        depth=ones,
        depth_sigma=ones / 10,
        whitening=np.outer(ones, np.array([2, 0, 2], np.float32)),
    )
    _warm_up_checks(random)
    with Backend(None, BackendConfig()) as site:
        for robot in ("first", "second"):  # the second finds the first's place
            session = site.open_session(SessionInfo(robot, robot))
            for index in range(2):
                session.add_keyframe(
                    Keyframe(
                        index=index,
                        timestamp=index,
                        previous_T_camera=np.eye(4) if index else None,
                        focal=500.0,
                        keypoints=seen,
                        scale_variance=0.01,
                        frames=Frames(),
                        place_descriptors=descriptors[:, :PLACE_DESCRIPTOR_BYTES],
                    )
                )
            session.finish(Frames(), full_ba=False)


def _warm_up_checks(random: np.random.Generator) -> None:
    """Those of the focal length and of gravity, which wait for a turn and for straight lines."""
    frames, places = np.tile(np.eye(3), (2, 1, 1)), random.normal(size=(2, 3))
    bundle = self_calibration.Bundle(np.zeros(2), frames, places, np.ones((2, 3)), frames, places)
    self_calibration.adjusted(
        bundle, self_calibration.Problem(np.ones((2, 2, 2)), np.zeros(2), np.ones(2)), 1
    )
    line_fit.support(np.eye(3), np.eye(3), np.ones(3), 1.0)
    line_fit.fit(np.eye(3), np.eye(3), np.ones(3), np.ones(1))
