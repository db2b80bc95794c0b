"""What robots cost a backend: `python -m benchmarks.fleet`.

Each robot replays a stretch of a real sequence, half of them `kitchen` and half KITTI 00. The stretches
overlap, so their maps merge. Paced, they run at their real keyframe rate. Flat out, sixteen run, N at a time
and each group on a site of its own, so that every row handles the same keyframes.
"""

import argparse
import math
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.served.recording import Recording, load, record
from benchmarks.served.replay import Replay, replay
from benchmarks.served.sequences import DATA
from scalix_core.messages import Keyframe
from tests.serving.processes import Service

SEQUENCES = {"kitchen": 1000, "kitti_00_loop": 500}  # frames to record
ROBOTS = 16  # flat out
HEADROOM = 0.7  # the share of a core or of a backend that a plan may fill
FLEETS = (100, 1000)
COMMON = "Keyframes/s | p50 ms | p99 ms | CPU ms a keyframe"


@dataclass(frozen=True)
class Row:
    """One backend process, and the groups of robots that it served one after another."""

    robots: int
    idle_megabytes: float
    disk_bytes: int
    groups: list[Replay]

    @property
    def latencies(self) -> list[float]:
        return [latency for each in self.groups for latency in each.latencies]

    @property
    def throughput(self) -> float:
        return len(self.latencies) / sum(each.seconds for each in self.groups)

    @property
    def cost(self) -> float:
        """CPU seconds for a keyframe."""
        return sum(each.cpu_seconds for each in self.groups) / len(self.latencies)

    @property
    def cells(self) -> list[object]:
        return [self.robots, self.throughput, *1e3 * np.percentile(self.latencies, (50, 99)), 1e3 * self.cost]


def streams_of(recordings: list[Recording], robots: int, seconds: float) -> list[list[Keyframe]]:
    shares = np.linspace(0, 1, math.ceil(max(robots, ROBOTS) / len(recordings)))
    return [recording.stretch(share, seconds) for share in shares for recording in recordings][:robots]


def measure(streams: list[list[Keyframe]], robots: int, paced: bool) -> Row:
    with tempfile.TemporaryDirectory() as data, Service("backend", "--data", data) as backend:
        idle, firsts = backend.ready().megabytes, range(0, len(streams), robots)
        groups = [replay(backend, streams[first : first + robots], paced) for first in firsts]
        backend.terminate()
        return Row(robots, idle, sum(file.stat().st_size for file in Path(data).glob("*.scalix")), groups)


def print_table(header: str, rows: list[list[object]]) -> None:
    print(f"\n| {header} |\n|{'---|' * len(rows[0])}")
    for row in rows:
        print("|", " | ".join(f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in row), "|")


def print_paced(rows: list[Row]) -> None:
    def more(run: Replay) -> list[object]:
        megabits = [8e-6 * size / run.seconds for size in (run.bytes_up, run.bytes_down)]
        return [round(run.megabytes), *megabits, run.maps]

    header = f"Robots, paced | {COMMON} | Memory MB | Mbit/s in | Mbit/s out | Maps"
    print_table(header, [row.cells + more(*row.groups) for row in rows])


def print_flat_out(rows: list[Row]) -> None:
    header = f"Robots, flat out | {COMMON} | Against the first row"
    print_table(header, [[*row.cells, f"{row.throughput / rows[0].throughput:.2f}×"] for row in rows])


def print_sizing(row: Row, flat_out: Row, recordings: list[Recording], seconds: float) -> None:
    (run,), count = row.groups, len(row.latencies)
    rate = count / seconds / row.robots  # by the footage, as a backlog stretches the replay
    per_backend = max(math.floor(HEADROOM * flat_out.throughput / rate), 1)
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
    counts: dict[str, Any] = {"type": int, "nargs": "*", "choices": range(1, 33), "metavar": "ROBOTS"}
    parser.add_argument("--paced", default=[8, 12, 16], **counts)
    parser.add_argument("--flat-out", default=[1, 16], **counts)
    given = parser.parse_args()
    recordings = []
    for name, count in SEQUENCES.items():
        if given.record or not (given.cache / f"{name}.zip").exists():
            record(given.data / "sequences" / name, count, given.cache / f"{name}.zip")
        recordings.append(load(given.cache / f"{name}.zip"))
    paced = [measure(streams_of(recordings, n, given.seconds), n, paced=True) for n in given.paced]
    flat_out = [
        measure(streams_of(recordings, ROBOTS, given.seconds), n, paced=False) for n in given.flat_out
    ]
    if paced:
        print_paced(paced)
    if flat_out:
        print_flat_out(flat_out)
    if paced and flat_out:
        print_sizing(paced[-1], flat_out[-1], recordings, given.seconds)


if __name__ == "__main__":
    main()
