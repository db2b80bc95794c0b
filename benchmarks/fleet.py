"""What robots cost a backend: `python -m benchmarks.fleet`.

Sixteen robots each replay a stretch of a real sequence, half of them `kitchen` and half KITTI 00. The
stretches overlap, so their maps merge. Paced, the first N run at their real keyframe rate. Flat out, all
sixteen run, N at a time and each group on a site of its own, so that every row handles the same keyframes.
"""

import argparse
import math
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.served.recording import Recording, load, record
from benchmarks.served.replay import Replay, replay
from benchmarks.served.sequences import DATA
from scalix_core.messages import Keyframe
from tests.serving.processes import Service

SEQUENCES = {"kitchen": 1000, "kitti_00_loop": 500}  # frames to record
ROBOTS = 16
HEADROOM = 0.7  # the share of a core or of a backend that a plan may fill
FLEETS = (100, 1000)


@dataclass(frozen=True)
class Row:
    robots: int
    idle_megabytes: float
    paced: Replay
    disk_bytes: int  # of the paced site
    flat_out: list[Replay]

    @property
    def latencies(self) -> list[float]:
        return [latency for each in self.flat_out for latency in each.latencies]

    @property
    def throughput(self) -> float:
        return len(self.latencies) / sum(each.seconds for each in self.flat_out)

    @property
    def cost(self) -> float:
        """CPU seconds for a keyframe."""
        return sum(each.cpu_seconds for each in self.flat_out) / len(self.latencies)


def measure(streams: list[list[Keyframe]], robots: int) -> Row:
    with tempfile.TemporaryDirectory() as data, Service("backend", "--data", data) as backend:
        idle = backend.ready().megabytes
        paced = replay(backend, streams[:robots], paced=True)
        (file,) = Path(data).glob("*.scalix")
        groups = [streams[first : first + robots] for first in range(0, len(streams), robots)]
        flat_out = [replay(backend, group, paced=False) for group in groups]
        backend.terminate()
        return Row(robots, idle, paced, file.stat().st_size, flat_out)


def print_table(header: str, rows: list[list[object]]) -> None:
    print(f"\n| {header} |\n|{'---|' * len(rows[0])}")
    for row in rows:
        print("|", " | ".join(f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in row), "|")


def print_figures(rows: list[Row]) -> None:
    def milliseconds(latencies: list[float]) -> list[float]:
        return (1e3 * np.percentile(latencies, (50, 99))).tolist()

    paced: list[list[object]] = []
    for row in rows:
        run, count = row.paced, len(row.paced.latencies)
        megabits = [8e-6 * size / run.seconds for size in (run.bytes_up, run.bytes_down)]
        pace = [count / run.seconds, *milliseconds(run.latencies), 1e3 * run.cpu_seconds / count]
        paced.append([row.robots, *pace, round(run.megabytes), *megabits, run.maps])
    common = "Keyframes/s | p50 ms | p99 ms | CPU ms a keyframe"
    print_table(f"Robots, paced | {common} | Memory MB | Mbit/s in | Mbit/s out | Maps", paced)
    print_table(
        f"Robots, flat out | {common} | Against one robot",
        [
            [
                r.robots,
                r.throughput,
                *milliseconds(r.latencies),
                1e3 * r.cost,
                f"{r.cost / rows[0].cost:.2f}×",
            ]
            for r in rows
        ],
    )


def print_sizing(row: Row, recordings: list[Recording], seconds: float) -> None:
    run, count = row.paced, len(row.paced.latencies)
    rate = count / seconds / row.robots  # by the footage, as a backlog stretches the replay
    per_backend = max(math.floor(HEADROOM * row.throughput / rate), 1)
    print(f"\nA robot makes {rate:.1f} keyframes a second; a backend serves {per_backend} at {HEADROOM:.0%}.")
    per_robot = {
        "Backend processes": 1 / per_backend,
        "Backend cores": rate * row.cost / HEADROOM,
        "Backend memory at the start, GB": 1e-3
        * (row.idle_megabytes / per_backend + (run.megabytes - row.idle_megabytes) / row.robots),
        "Tracker to backend, Mbit/s": 8e-6 * rate * run.bytes_up / count,
        "Map files while exploring, GB an hour": 3600e-9 * rate * row.disk_bytes / count,
        "Tracker cores": np.mean([each.tracker_cores for each in recordings]) / HEADROOM,
        "Depth cores, without a GPU": np.mean([each.depth_cores for each in recordings]) / HEADROOM,
    }
    sizes = [[name, *(math.ceil(fleet * need) for fleet in FLEETS)] for name, need in per_robot.items()]
    print_table(" | ".join(["Need", *(f"{fleet:,} robots" for fleet in FLEETS)]), sizes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--cache", type=Path, default=Path.home() / ".cache" / "scalix" / "fleet")
    parser.add_argument("--record", action="store_true", help="record the streams again, as after a change")
    parser.add_argument("--seconds", type=float, default=10, help="of footage for each robot")
    parser.add_argument(
        "--robots", type=int, nargs="+", default=[1, 2, 4, 8, 16], choices=range(1, ROBOTS + 1)
    )
    given = parser.parse_args()
    recordings = []
    for name, count in SEQUENCES.items():
        if given.record or not (given.cache / f"{name}.zip").exists():
            record(given.data / "sequences" / name, count, given.cache / f"{name}.zip")
        recordings.append(load(given.cache / f"{name}.zip"))
    shares = np.linspace(0, 1, ROBOTS // len(recordings))
    streams = [recording.stretch(share, given.seconds) for share in shares for recording in recordings]
    rows = [measure(streams, robots) for robots in given.robots]
    print_figures(rows)
    print_sizing(rows[-1], recordings, given.seconds)


if __name__ == "__main__":
    main()
