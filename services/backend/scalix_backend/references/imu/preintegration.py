"""What the IMU felt over each two consecutive steps of the path."""

from dataclasses import dataclass

import numpy as np

from scalix_backend.references.imu.generated import factors
from scalix_backend.references.motion.series import Series
from scalix_backend.references.motion.steps import Steps
from scalix_core import geometry
from scalix_core.arrays import Array
from scalix_core.kernels import kernel

SLICES = 8  # of a step, each with the mean of the samples in it
COLUMNS = 14  # the residual, and its Jacobian by the scale, gravity, the bias and `camera_T_imu`


@dataclass(frozen=True)
class Triples:
    """Three frames each, as `symbolic.inertial` takes them."""

    piece: Array  # (T,)
    start: Array  # (T,), seconds; halfway to the frame before the middle one
    end: Array
    known: Array  # (T,) bool; the log has no gap here
    world_T_camera: Array  # (T, 3, 4, 4)
    seconds: Array  # (T, 2)
    motion: Array  # (T, 3, 3): the first step's velocity and position, and the second one's position

    def __len__(self) -> int:
        return len(self.piece)


def preintegrate(steps: Steps, imu: Series) -> Triples:
    """`imu` is on the camera's clock, in SI units and without the gyroscope's bias."""
    edges = steps.start[:, None] + steps.seconds[:, None] * np.linspace(0, 1, SLICES + 1)
    means, dt = imu.mean(edges[:, :-1], edges[:, 1:]), steps.seconds[:, None] / SLICES
    known, means = np.isfinite(means.sum(axis=(1, 2))), np.nan_to_num(means)
    half_turns = geometry.exp_rotation(means[:, :, :3] * dt[:, None] / 2)
    rotation, velocity, position = np.eye(3), np.zeros((len(steps), 3)), np.zeros((len(steps), 3))
    for k in range(SLICES):
        halfway = rotation @ half_turns[:, k]
        gained = (halfway @ means[:, k, 3:, None])[:, :, 0] * dt
        position += (velocity + gained / 2) * dt
        velocity += gained
        rotation = halfway @ half_turns[:, k]
    first = np.flatnonzero(np.diff(steps.piece) == 0)
    second = first + 1
    return Triples(
        steps.piece[first],
        steps.middle[first],
        steps.middle[second],
        known[first] & known[second],
        np.stack(
            [steps.world_T_start[first], steps.world_T_start[second], steps.world_T_end[second]], axis=1
        ),
        np.c_[steps.seconds[first], steps.seconds[second]],
        np.stack([velocity[first], position[first], position[second]], axis=1),
    )


def linearise(
    triples: Triples, units_per_metre: float, gravity: Array, bias: Array, camera_T_imu: Array
) -> Array:
    """(T, 3, `COLUMNS`)."""
    out = np.empty((len(triples), 3, COLUMNS))
    _linearise(
        triples.world_T_camera,
        triples.seconds,
        triples.motion,
        units_per_metre,
        gravity,
        bias,
        camera_T_imu,
        out,
    )
    return out


@kernel
def _linearise(
    poses: Array,
    seconds: Array,
    motion: Array,
    scale: float,
    gravity: Array,
    bias: Array,
    mounting: Array,
    out: Array,
) -> None:
    for k in range(len(out)):
        p, s, m = poses[k], seconds[k], motion[k]
        factors.inertial(
            p[0], p[1], p[2], s[0], s[1], m[0], m[1], m[2], scale, gravity, bias, mounting, out[k]
        )
