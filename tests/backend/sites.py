"""Short ways to run simulated robots on a site, and to judge what comes out."""

from dataclasses import dataclass, replace

import numpy as np

from benchmarks.simulation import FOCAL, Robot, Sensor, World
from scalix.evaluation import score
from scalix_backend.backend import Backend
from scalix_core.config import BackendConfig
from scalix_core.messages import SessionInfo
from scalix_core.results import Trajectory


def open_site(path=None, read_only=False, **settings):
    return Backend(path, BackendConfig(**settings), read_only=read_only)


@dataclass
class Run:
    robot: Robot
    session: object
    updates: list

    def go(self, path, stride=1):
        self.updates += self.robot.drive(self.session, path, stride)
        return self

    def jump(self, path):
        self.robot.lose_track()
        return self.go(path)

    def resume(self, site):
        self.session = site.open_session(self.session.info)
        return self

    def finish(self, full_ba=False):
        self.result = self.session.finish(self.robot.frames(), full_ba)
        self.session.close()
        return self

    @property
    def events(self):
        return [update.event for update in self.updates if update.event]

    @property
    def score(self):
        return score(self.robot.truth, self.result.trajectory)


def start(site, name="robot", *, world=None, seed=0, key=None, localize=False, live=False, **sensor):
    session = site.open_session(SessionInfo(name, key or f"{name}-{seed}", live, localize))
    return Run(Robot(world or World(), Sensor(**sensor), seed), session, [])


def joint_score(truths, estimates):
    """Of several runs under one alignment."""

    def joined(parts):
        times = np.concatenate([part.timestamps + 1000 * k for k, part in enumerate(parts)])
        return Trajectory(times, np.concatenate([part.world_T_camera for part in parts]), 0, 0.0)

    return score(joined(truths), joined(estimates))


def pixel_error(result):
    """The mean distance between a point of the cloud and where it was seen, outliers capped."""
    seen, poses = result.sightings, result.keyframes.world_T_camera[result.sightings.keyframes]
    local = np.einsum("ni,nij->nj", result.cloud.points[seen.points] - poses[:, :3, 3], poses[:, :3, :3])
    return np.minimum(FOCAL * np.linalg.norm(local[:, :2] / local[:, 2:] - seen.rays, axis=1), 5).mean()


def with_keypoints(keyframe, **columns):
    return replace(keyframe, keypoints=replace(keyframe.keypoints, **columns))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}
