"""Compiles the backend's kernels, or loads them from the cache, before a robot waits on them."""

import numpy as np

from scalix_backend.backend import Backend
from scalix_core.config import BackendConfig
from scalix_core.messages import DESCRIPTOR_BYTES, Frames, Keyframe, Keypoints, SessionInfo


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
                    )
                )
            session.finish(Frames(), full_ba=False)
