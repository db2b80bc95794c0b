"""Runs of real sequences with the real network. Each is made once, whichever test or worker asks first."""

import fcntl
import hashlib
import json
import subprocess
import sys

import numpy as np

from benchmarks.scored.catalogue import Sequence
from benchmarks.scored.processes import scalix_command
from scalix.readers.trajectory import read_trajectory

HALFWAY = {"kitchen": 500 / 30, "kitti_00_loop": 85.0}  # seconds


def first_half(name):
    return "--end", HALFWAY[name]


def second_half(name):
    return "--start", HALFWAY[name]


def summary_of(out):
    return json.loads((out / "summary.json").read_bytes())


def poses_of(out):
    return read_trajectory(out / "trajectory.txt")


def true_poses(truth, times):
    return truth.world_T_camera[np.abs(truth.timestamps - np.reshape(times, (-1, 1))).argmin(1)]


class Runs:
    def __init__(self, data, folder):
        self._data, self._folder = data, folder
        folder.mkdir(exist_ok=True)

    def sequence(self, name):
        return Sequence(name, self._data / "sequences" / name)

    def out(self, name, *flags):
        """The folder that `scalix run` wrote."""
        out = self._folder / f"{name}-{hashlib.sha256(repr(flags).encode()).hexdigest()[:8]}"
        with out.with_suffix(".lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not (out / "report.html").exists():
                subprocess.run(scalix_command(self.sequence(name), out, *flags), check=True)
        return out

    def score(self, name, trajectory_file):
        """By the scorer that comes with the data, which shares no code with Scalix."""
        scorer, truth = (
            self._data.parent / "tools" / "score.py",
            self.sequence(name).folder / "groundtruth.txt",
        )
        score = json.loads(subprocess.check_output([sys.executable, scorer, truth, trajectory_file]))
        print(name, score)
        return score
