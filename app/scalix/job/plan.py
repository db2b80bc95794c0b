"""Reads and checks everything that a run needs, before a model is loaded or a file is written."""

import os
from contextlib import closing
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

import numpy as np

from scalix.job.lens import Lens, find_lens
from scalix.job.options import Options
from scalix.job.sensing import Sensing, gather
from scalix.readers.footage import Footage, Shot, Size
from scalix.readers.frames import frames
from scalix.readers.masks import Masks
from scalix.readers.trajectory import read_poses, read_trajectory
from scalix_api.errors import InputError
from scalix_core.camera import Camera
from scalix_core.config import Config
from scalix_core.config_file import load_config
from scalix_core.rectifier import working_camera
from scalix_core.results import Trajectory

SMALLEST_SIDE = 64  # pixels; a smaller image has no room for keypoints


@dataclass(frozen=True)
class Plan:
    footage: Footage
    options: Options
    config: Config
    lens: Lens
    camera: Camera  # of the frames as the reader hands them on
    masks: Masks | None
    truth: Trajectory | None  # for the report alone
    sensing: Sensing
    notes: tuple[str, ...]

    @property
    def size(self) -> Size:
        return self.camera.width, self.camera.height


def make_plan(footage: Footage, options: Options) -> Plan:
    """The quick checks come first, since finding the lens can take a while."""
    config = load_config(options.config, options.settings)
    _check_writable(options.out)
    if options.depth_dir is not None and not options.depth_dir.is_dir():
        raise InputError(f"--depth-dir {options.depth_dir} is not a folder")
    if options.depth_dir is not None and config.depth.direct_variance:
        raise InputError("depth.direct_variance picks a head of the network, and --depth-dir runs none")
    if options.view:
        import_module("scalix.view.window")  # which says so if the extra is missing
    _check_frames(footage, options)
    masks = Masks(options.mask, footage) if options.mask else None
    truth, truth_notes = _truth(footage, options.truth)
    sensing = gather(footage, options)
    lens = find_lens(footage, options, masks)
    camera = working_camera(lens.camera, config.tracker.max_pixels)
    notes = (*footage.notes, *truth_notes, *sensing.notes, *lens.notes)
    return Plan(footage, options, config, lens, camera, masks, truth, sensing, notes)


def _check_writable(out: Path) -> None:
    nearest = next(folder for folder in (out.absolute(), *out.absolute().parents) if folder.exists())
    if not nearest.is_dir():
        raise InputError(f"cannot write to {out}: {nearest} is a file")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"cannot write to {out}: permission denied")


def _check_frames(footage: Footage, options: Options) -> None:
    if min(footage.size) < SMALLEST_SIDE:
        raise InputError(f"{footage.name} is {footage.size[0]}×{footage.size[1]} pixels, too small to track")
    if footage.live and options.paced:
        raise InputError(f"--paced is for recordings, and {footage.name} is live already")
    if not footage.live:
        with closing(frames(footage, options.selection)) as selected:
            if next(selected, None) is None:
                length = f", and it lasts {footage.duration:.1f} s" if footage.duration else ""
                raise InputError(
                    f"{footage.name} has no usable frame between --start and --end: "
                    f"they count seconds from its first frame{length}"
                )


def _truth(footage: Footage, path: Path | None) -> tuple[Trajectory | None, list[str]]:
    if path is not None:
        if read_poses(path)[0] is not None or footage.live:
            return read_trajectory(path), []
        # A file without times has a row for each frame.
        times = [shot.timestamp for shot in footage.scan(0.0) if isinstance(shot, Shot)]
        return read_trajectory(path, np.array(times)), []
    try:
        return footage.truth() if footage.truth else None, []
    except InputError as error:  # nobody asked for it, so it must not stop the run
        return None, [f"The ground truth is left out: {error}."]
