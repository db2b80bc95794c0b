"""`python -m benchmarks.growth KITTI_PATHS` measures the backend's time and memory as its map grows.

The path is KITTI 00 with its loops, as in the paper. `--lengths 10` drives ten copies, on new ground each.
Times are a thread's CPU time. Other load still slows a core, so a small new map is run in turns with the
large one over the same keyframes, as a yardstick.
"""

import ctypes
import gc
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import typer

from benchmarks.simulation import Robot, Sensor, World, circle
from scalix.evaluation import score
from scalix.readers.trajectory import read_trajectory
from scalix_backend.backend import Backend
from scalix_backend.local.warm_up import warm_up
from scalix_backend.session import Session
from scalix_core import geometry
from scalix_core.arrays import Array
from scalix_core.config import BackendConfig
from scalix_core.messages import SessionInfo

STRIDE = 3  # frames for each keyframe, about 2.5 m
STREET = World(reach=45.0)
COMPARED = 200  # keyframes
CLIMB = 60.0  # metres between two copies of the path, which is more than any camera sees
EXIT = 200  # frames of road from one copy to the next


def route(path: Array, lengths: int) -> Array:
    """Copies of the path one above the other, joined by a ramp so that tracking never breaks."""
    path = geometry.orthonormalised(path)
    ramp = np.tile(np.eye(4), (EXIT, 1, 1))
    share = np.arange(1, EXIT + 1) / EXIT
    ramp[:, 1, 3], ramp[:, 2, 3] = -CLIMB * share, 0.8 * EXIT * share
    ramp = path[-1] @ ramp
    step = geometry.pose(np.eye(3), ramp[-1, :3, 3] - path[0, :3, 3] + (0, 0, 0.8))
    parts = [path]
    for copy in range(1, lengths):
        parts += [np.linalg.matrix_power(step, copy - 1) @ ramp, np.linalg.matrix_power(step, copy) @ path]
    return np.concatenate(parts)


def resident() -> int:
    """Bytes. The allocator is first asked to return what is free, where it can."""
    gc.collect()
    with suppress(AttributeError, OSError):
        ctypes.CDLL(None).malloc_trim(0)
    return psutil.Process().memory_info().rss


def timed(robot: Robot, session: Session, path: Array, stride: int) -> Iterator[dict[str, float]]:
    """Seconds for each keyframe: in all on its thread, and in the window."""
    for keyframe in robot.follow(path, stride):
        window, start = session.seconds.get("window", 0), time.thread_time()
        update = session.add_keyframe(keyframe)
        yield {"all": time.thread_time() - start, "window": session.seconds["window"] - window}
        robot.hear(update)


def drive(path: Array, lengths: int, sensor: Sensor) -> None:
    whole, before = route(path, lengths), resident()
    with Backend(None, BackendConfig()) as site:
        robot, session = Robot(STREET, sensor), site.open_session(SessionInfo("robot", "key"))
        times = [step["all"] for step in timed(robot, session, whole, STRIDE)]
        memory, graph, [found, *others] = resident() - before, site.background.seconds, site.describe().maps
        print(f"{len(times)} keyframes, {len(site.atlas)} nodes, {1 + len(others)} map, {found.loops} loops")
        print(
            "ms a keyframe, by tenth of the run:",
            *(f"{1e3 * t.mean():.1f}" for t in np.array_split(times, 10)),
        )
        print(f"p99 {1e3 * np.quantile(times, 0.99):.0f} ms, longest {1e3 * max(times):.0f} ms")
        print(f"graph thread: {1e3 * graph / len(times):.1f} ms a keyframe")
        print(f"memory: {memory / len(times) / 1e3:.1f} kB a keyframe")
        print(f"file: {site.atlas.store.path.stat().st_size / len(site.atlas) / 1e3:.0f} kB a node")
        result = score(robot.truth, session.finish(robot.frames(), full_ba=False).trajectory)
        print(f"{result.path / 1e3:.1f} km; ATE {result.sim3:.2f} m in Sim(3), {result.se3:.2f} m in SE(3)")
        compare(site, path[: STRIDE * COMPARED], sensor)


def compare(large: Backend, path: Array, sensor: Sensor) -> None:
    """The same new ground, mapped on this site and on an empty one."""
    seconds: dict[str, Array] = defaultdict(lambda: np.zeros(2))
    with Backend(None, BackendConfig()) as empty:
        elsewhere, info = World(seed=1, reach=STREET.reach), SessionInfo("yardstick", "yardstick")
        runs = [
            timed(Robot(elsewhere, sensor), site.open_session(info), path, STRIDE) for site in (empty, large)
        ]
        for pair in zip(*runs, strict=True):
            for stage in pair[0]:
                seconds[stage] += [1e3 * step[stage] / COMPARED for step in pair]
    for stage, (small, big) in seconds.items():
        print(
            f"{stage}: {small:.1f} ms a keyframe on an empty site, {big:.1f} on this one, {big / small:.2f}×"
        )


def linger(name: str, lap: Array, laps: int, sensor: Sensor) -> None:
    sizes = []
    with Backend(None, BackendConfig()) as site:
        robot, session = Robot(World(), sensor), site.open_session(SessionInfo("robot", "key"))
        for _ in range(laps):
            robot.drive(session, lap)
            sizes.append((len(site.atlas), resident()))
    (nodes, memory), (last_nodes, last_memory), settled = sizes[2], sizes[-1], 3 * len(lap)
    print(
        f"{name}: from keyframe {settled} to {laps * len(lap)}, {nodes} to {last_nodes} nodes, "
        f"{(last_memory - memory) / (laps * len(lap) - settled) / 1e3:.2f} kB a keyframe"
    )


def main(
    kitti_paths: Path, lengths: int = 1, keypoints: int = 600, laps: int = 20, frames: int = 4541
) -> None:
    warm_up()
    sensor = Sensor(keypoints=keypoints, depth_every=2)
    drive(read_trajectory(kitti_paths / "00.txt").world_T_camera[:frames], lengths, sensor)
    if laps > 3:
        linger("standing", np.tile(np.eye(4), (48, 1, 1)), laps, sensor)
        linger("circling", circle(1), laps, sensor)


if __name__ == "__main__":
    typer.run(main)
