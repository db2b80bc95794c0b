"""Finds the sequences below a folder, and scores a trajectory against one's ground truth."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from scalix import evaluation
from scalix.readers.datasets import kitti, numbered_frames
from scalix.readers.frames import frames
from scalix.readers.source import open_footage
from scalix.readers.trajectory import read_trajectory
from scalix_api.errors import InputError
from scalix_core.results import Trajectory

OWN_FILES = ("video.mp4", "camera.yaml", "groundtruth.txt")
DOWNLOADS = (kitti.open_odometry, kitti.open_raw, numbered_frames.open_frames)


@dataclass(frozen=True)
class Sequence:
    """A folder with `OWN_FILES`, or one of KITTI or 7-Scenes as it was downloaded."""

    name: str
    folder: Path

    @property
    def is_video(self) -> bool:
        return all((self.folder / name).is_file() for name in OWN_FILES)

    @property
    def source(self) -> Path:
        return self.folder / "video.mp4" if self.is_video else self.folder

    @property
    def camera(self) -> Path | None:
        return self.folder / "camera.yaml" if self.is_video else None

    def truth(self) -> Trajectory:
        if self.is_video:
            return read_trajectory(self.folder / "groundtruth.txt")
        read = open_footage(str(self.folder)).truth
        assert read is not None
        return read()

    def time_of(self, start: int) -> tuple[float, float]:
        """This frame's timestamp, and its seconds after the first frame."""
        footage = open_footage(str(self.source))
        with closing(frames(footage)) as every:
            if (frame := next(islice(every, start, None), None)) is None:
                raise InputError(f"{self.name} has no frame {start} to start on")
        return frame.timestamp, frame.timestamp - footage.origin

    def score(self, estimate: Trajectory | None, start: int = 0) -> dict[str, float]:
        """A run with too few poses to align has tracked nothing, and has no error to give."""
        if estimate is None or len(estimate) < evaluation.FEWEST_PAIRS:
            return {"tracked": 0.0}
        truth = self.truth()
        if start:
            offered = truth.timestamps >= self.time_of(start)[0] - evaluation.MAX_GAP
            truth = Trajectory(truth.timestamps[offered], truth.world_T_camera[offered], 0, 0.0)
        score = evaluation.score(truth, estimate)
        return {"tracked": score.tracked, "sim3": score.sim3, "se3": score.se3, "scale": score.scale}


def find_sequences(root: Path, only: str = "") -> list[Sequence]:
    """Those with ground truth. `only` holds names, separated by commas."""
    if not root.is_dir():
        raise InputError(f"{root} is not a folder")
    root = root.resolve()
    names = {"-".join(folder.relative_to(root).parts) or root.name: folder for folder in _folders(root)}
    if not names:
        raise InputError(f"{root} holds no folder with {', '.join(OWN_FILES)}, and none of KITTI or 7-Scenes")
    return [Sequence(name, names[name]) for name in chosen(only, list(names), "sequence")]


def chosen(text: str, known: list[str], kind: str) -> list[str]:
    names = [name.strip() for name in text.split(",") if name.strip()]
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"there is no {kind} '{unknown[0]}': choose from {', '.join(known)}")
    return names or known


def _folders(folder: Path) -> Iterator[Path]:
    if Sequence("", folder).is_video:
        yield folder
    elif footage := next(filter(None, (opener(folder, None) for opener in DOWNLOADS)), None):
        if footage.truth:
            yield folder
    else:
        for child in sorted(filter(Path.is_dir, folder.iterdir())):
            yield from _folders(child)
