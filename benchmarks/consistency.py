"""`python -m benchmarks.consistency` compares the reported uncertainty with the errors of simulated runs.

A pose's NEES is eᵀ P⁻¹ e. For an exact covariance its mean is 6, and 95% of values lie under 12.59.
"""

from dataclasses import dataclass

import numpy as np
import typer

from benchmarks.simulation import Robot, Sensor, World, circle, line
from scalix.evaluation import score
from scalix_backend.backend import Backend
from scalix_core import geometry
from scalix_core.arrays import Array
from scalix_core.config import BackendConfig
from scalix_core.messages import SessionInfo

NEES_QUANTILE = 12.59  # χ², six degrees of freedom, 95%


def street(keyframes: int) -> Array:
    """Forwards in 2.5 m steps, through a bend to each side."""
    heading = 0.6 * np.sin(np.linspace(0, 2 * np.pi, keyframes))
    rotation = geometry.exp_rotation(np.outer(heading, (0, 1, 0)))
    return geometry.pose(rotation, np.cumsum(2.5 * rotation[:, :, 2], axis=0))


SCENARIOS = {
    "along a wall, 16 m": (8.0, line(0, 16)),
    "round a room, with a loop": (8.0, circle(1.3)),
    "down a street, 150 m": (45.0, street(60)),
}


@dataclass(frozen=True)
class Errors:
    """Of each run, and of each of its keyframes but the first, which defines the frame."""

    nees: Array  # (runs, keyframes)
    position: Array  # the NEES of the 3×3 block alone
    rotation: Array
    scale: Array  # (runs,), the final map's error in its own sigmas


def measure(reach: float, path: Array, seeds: range, sensor: Sensor) -> Errors:
    return Errors(*map(np.array, zip(*(_run(reach, path, sensor, seed) for seed in seeds), strict=True)))


def _run(reach: float, path: Array, sensor: Sensor, seed: int) -> tuple[Array, Array, Array, float]:
    robot = Robot(World(seed, reach), sensor, seed)
    with Backend(None, BackendConfig()) as site:
        session = site.open_session(SessionInfo("robot", "key"))
        updates = robot.drive(session, path)[1:]
        trajectory = session.finish(robot.frames(), full_ba=False).trajectory
    truth = geometry.inverse(path[0]) @ path[1:]
    poses, covariance = (
        np.array([getattr(u, name) for u in updates]) for name in ("world_T_camera", "covariance")
    )
    turn = geometry.log_rotation(poses[:, :3, :3] @ truth[:, :3, :3].swapaxes(1, 2))
    error = np.hstack([poses[:, :3, 3] - truth[:, :3, 3], turn])

    def nees(part: slice) -> Array:
        e = error[:, part, None]
        return (e * np.linalg.solve(covariance[:, part, part], e)).sum(axis=(1, 2))

    scale = np.log(score(robot.truth, trajectory).scale) / trajectory.scale_sigma
    return nees(slice(6)), nees(slice(3)), nees(slice(3, 6)), scale


def main(runs: int = 30, keypoints: int = 200, wander: float = 1.0) -> None:
    print("| Path | NEES | Position | Rotation | Inside 95% | Scale error in σ, RMS | Inside 2σ |")
    print("|---" * 7 + "|")
    for k, (name, (reach, path)) in enumerate(SCENARIOS.items()):
        found = measure(
            reach,
            path,
            range(k * runs, (k + 1) * runs),
            Sensor(keypoints=keypoints, depth_every=2, wander=wander),
        )
        means = " | ".join(f"{x.mean():.1f}" for x in (found.nees, found.position, found.rotation))
        print(
            f"| {name} | {means} | {np.mean(found.nees < NEES_QUANTILE):.0%} | "
            f"{np.sqrt(np.mean(found.scale**2)):.2f} | {np.mean(np.abs(found.scale) < 2):.0%} |",
            flush=True,
        )


if __name__ == "__main__":
    typer.run(main)
