"""`python -m benchmarks.footage DATA` runs the hard clips that `DATA/field/make.sh` derives. Needs ffmpeg.

Each is run as it is, and again with the specific corrections off, when the self-check alone must speak.
"""

import json
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from benchmarks.scored.catalogue import Sequence, chosen
from benchmarks.scored.command import Only, launch
from benchmarks.scored.markdown import table
from benchmarks.scored.processes import SCALIX
from scalix.readers.trajectory import read_trajectory

DRIVE, ROOM = "kitti_drive_0095", "kitchen"
FOCALS = {DRIVE: 721.5, ROOM: 525}
CORRECTIONS = ("tracker.reframe", "tracker.reject_moving", "tracker.follow_zoom")
DASHCAM_LENGTH = 45.0  # metres, by its lane markings


@dataclass(frozen=True)
class Clip:
    source: str | None  # the sequence that it is made from
    frames: int = 0  # of that sequence; none if the camera stands still


CLIPS = {
    "dashcam": Clip(None),
    "lorry": Clip(DRIVE),
    "dashboard": Clip(DRIVE, 120),
    "upside_down": Clip(DRIVE, 60),
    "on_its_side": Clip(DRIVE, 60),
    "zoom": Clip(ROOM),
    "lens_switch": Clip(DRIVE, 90),
    "black_bars": Clip(ROOM, 300),
}


@dataclass(frozen=True)
class Outcome:
    length: float
    farthest: float  # from the first pose
    sigma: float | None
    warnings: list[str]


def run(video: Path, *flags: object) -> Outcome:
    with tempfile.TemporaryDirectory() as folder:
        command = [SCALIX, "run", video, "--out", out := Path(folder) / "out", *flags]
        subprocess.run(list(map(str, command)), check=True, capture_output=True)
        summary = json.loads((out / "summary.json").read_bytes())
        positions = read_trajectory(out / "trajectory.txt").world_T_camera[:, :3, 3]
    farthest = float(np.linalg.norm(positions - positions[0], axis=1).max())
    return Outcome(summary["path_length"], farthest, summary["scale"]["sigma"], summary["warnings"])


def row(data: Path, name: str, folder: Path) -> list[str]:
    clip, field = CLIPS[name], data.resolve() / "field"
    if clip.source is None:
        video, lens = field / f"{name}.mp4", ("--camera", field / f"{name}_camera.yaml")
    else:
        subprocess.run(["bash", field / "make.sh", name], cwd=folder, check=True)
        video, lens = folder / f"{name}.mp4", ("--focal", FOCALS[clip.source])
    found = run(video, *lens)
    if clip.source is None:
        result = f"{found.length:.1f} m of about {DASHCAM_LENGTH:.0f}"
    elif clip.frames:
        whole = Sequence(clip.source, data / "sequences" / clip.source)
        clean = run(whole.source, *lens, "--end", whole.time_of(clip.frames - 1)[1])
        result = f"{found.length / clean.length:.3f} of the clean clip's length"
    else:
        result = f"moves {found.farthest:.3f} m; live, {run(video, *lens, '--paced').farthest:.3f} m"
    alone = run(video, *lens, *(word for key in CORRECTIONS for word in ("--set", f"{key}=false")))
    return [f"`{name}`", result, *(_said(outcome) for outcome in (found, alone))]


def _said(outcome: Outcome) -> str:
    return f"σ {'null' if outcome.sigma is None else f'{outcome.sigma:.0%}'}. {' '.join(outcome.warnings)}"


def main(data: Annotated[Path, typer.Argument(help="Holds field/ and sequences/.")], only: Only = "") -> None:
    with tempfile.TemporaryDirectory() as folder:
        rows = [row(data, name, Path(folder)) for name in chosen(only, list(CLIPS), "clip")]
    print(table("Hard footage", ["Clip", "Result", "It says", "Without the corrections"], rows))


if __name__ == "__main__":
    launch(main)
