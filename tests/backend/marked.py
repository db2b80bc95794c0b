"""Simulated robots whose network is wrong by a factor, and who may see a marker or carry an odometer."""

from dataclasses import dataclass, field, replace

import numpy as np

from benchmarks.simulation import FOCAL, HALF_VIEW, Robot, Sensor, World
from scalix_core import geometry
from scalix_core.messages import SessionInfo
from scalix_core.references import Cues, References
from tests.backend.sites import Run

SIDE = 0.5
SQUARE = SIDE / 2 * np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]])


def cues_of(markers, world_T_camera, random):
    """`markers` are pairs of an id and four corners in the world."""
    ids, corners = [], []
    for number, square in markers:
        local = geometry.transform(geometry.inverse(world_T_camera), square)
        rays = local[:, :2] / local[:, 2:]
        if (local[:, 2] > 0).all() and (np.abs(rays) < HALF_VIEW).all():
            ids.append(number)
            corners.append(rays + random.normal(0, 0.2 / FOCAL, (4, 2)))
    return Cues(None, np.empty((0, 4), np.float32), np.int64(ids), np.float32(corners).reshape(-1, 4, 2))


@dataclass
class MarkedRun(Run):
    markers: list = field(default_factory=list)

    def go(self, path, stride=1):
        for keyframe in self.robot.follow(path, stride):
            cues = cues_of(self.markers, self.robot.truth.world_T_camera[-1], self.robot.random)
            self.updates.append(self.robot.hear(self.session.add_keyframe(replace(keyframe, cues=cues))))
        return self

    @property
    def trajectory(self):
        return self.result.trajectory


def start(
    site, name="robot", *, wrong_by=1.0, given=SIDE, at=((1.2, 0, 3),), seed=0, localize=False, **sensor
):
    """The network's metres must be multiplied by `wrong_by`. The user gives this side for a marker."""
    robot = Robot(World(), Sensor(keypoints=100, **sensor), seed)
    robot.bias = np.log(wrong_by)
    info = SessionInfo(name, f"{name}-{seed}", localize=localize, references=References(marker=given))
    return MarkedRun(robot, site.open_session(info), [], [(k, SQUARE + place) for k, place in enumerate(at)])
