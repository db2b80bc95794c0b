"""The footage of every release: once round a rendered room and on past the start.

It is stored, not rendered, so that old maps stay true to it when the renderer changes.
"""

import io
import sys
from contextlib import redirect_stdout
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from unittest.mock import patch

import av
import numpy as np

FOLDER = Path(__file__).with_name("footage")
VIDEO, CAMERA, TRUTH, PHOTO = (FOLDER / name for name in ("walk.mp4", "camera.yaml", "truth.txt", "0.jpg"))
RATE = 16  # Hz
LARGEST_ERROR = 0.15  # metres; a run that is misplaced in this room is off by more than one


@cache
def images():
    with av.open(VIDEO) as video:
        return [frame.to_ndarray(format="bgr24") for frame in video.decode(video=0)]


def track(slam, numbers):
    """Runs a `Slam` or a `Client` to its end, and gives rows of time and position."""
    with slam:
        for number in numbers:
            slam.track(images()[number], number / RATE)
        trajectory = slam.finish()
    return np.column_stack(
        [trajectory.timestamps, np.reshape(trajectory.world_T_camera, (-1, 4, 4))[:, :3, 3]]
    )


def error(*paths):
    """The RMS distance in metres from the truth of rows of time and position, all under one similarity."""
    rows = np.concatenate([path[:, :4] for path in paths])
    truth = np.loadtxt(TRUTH)[np.round(rows[:, 0] * RATE).astype(int), 1:4]
    truth, estimate = truth - truth.mean(0), rows[:, 1:] - rows[:, 1:].mean(0)
    u, singular, vt = np.linalg.svd(truth.T @ estimate)
    signs = [1, 1, np.linalg.det(u @ vt)]
    fitted = singular @ signs / np.sum(estimate**2) * estimate @ (u * signs @ vt).T
    return float(np.sqrt(np.mean(np.sum((fitted - truth) ** 2, axis=1))))


def scalix(*arguments):
    """Runs the installed command in this process, and gives what it printed."""
    (command,) = entry_points(group="console_scripts", name="scalix")
    with (
        patch.object(sys, "argv", ["scalix", *map(str, arguments)]),
        redirect_stdout(io.StringIO()) as printed,
    ):
        try:
            command.load()()
        except SystemExit as end:
            assert not end.code, end.code
    return printed.getvalue()
