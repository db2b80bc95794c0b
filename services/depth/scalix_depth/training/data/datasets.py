"""Lists the frames of a CSV index, a TUM RGB-D folder or a ScanNet folder."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from scalix_api.errors import InputError
from scalix_core.camera import Camera
from scalix_core.reading.images import read_image
from scalix_core.reading.text import read_text, rows
from scalix_core.rectifier import Rectifier
from scalix_depth.images import MILLIMETRES, read_depth
from scalix_depth.training.data.frames import Frame, Sample, with_sky
from scalix_depth.training.data.index import file_stamp, read_index
from scalix_depth.training.data.upright import up_from_depth

COLUMNS = ("image", "depth", "depth_units_per_metre", "fx", "fy", "cx", "cy")
MAX_PIXELS = 400_000  # larger images are scaled down: the encoder sees a fifth of this
TUM_UNITS = 5000.0  # per metre
TUM_LENS = (525.0, 525.0, 319.5, 239.5)  # what the benchmark recommends for its registered images
TUM_GAP = 0.02  # seconds between an image and its depth map, at most
VIDEO_STEP = 10  # frames; those between add time and little else
VALIDATION_SHARE = 0.1  # the end of each source that has no split of its own

Lens = tuple[float, ...] | Camera  # fx, fy, cx and cy of the stored image, or a whole calibration


def list_frames(path: Path, camera: Camera | None = None) -> list[Frame]:
    """`path` may also be a folder of TUM or ScanNet folders. `camera` replaces their calibration."""
    if not path.exists():
        raise InputError(f"{path} does not exist")
    if path.is_file() or (path / "index.csv").is_file():
        if camera is not None:
            raise InputError("a CSV index gives each image's intrinsics, so --camera does not apply")
        frames = _index(path if path.is_file() else path / "index.csv")
    else:
        folders = [path, *sorted(child for child in path.iterdir() if child.is_dir())]
        frames = [frame for folder in folders for frame in _recording(folder, path.resolve().name, camera)]
        frames = with_validation(frames)
    if not frames:
        raise InputError(f"no frames in {path}: give a CSV index, a TUM RGB-D folder or a ScanNet folder")
    return frames


def with_gains(frames: Sequence[Frame], rules: Sequence[str]) -> list[Frame]:
    """Apply rules such as `kitti/road_*=0.98`, which multiply the true depth of matching images."""
    for rule in rules:
        pattern, _, text = rule.rpartition("=")
        try:
            gain = float(text)
        except ValueError:
            gain = math.nan
        if not pattern or not 0 < gain < math.inf:
            raise InputError(f"'{rule}' is not PATTERN=FACTOR with a positive factor")
        if not any(fnmatchcase(frame.name, pattern) for frame in frames):
            raise InputError(f"no image matches '{pattern}'; they have names like {frames[0].name}")
        frames = [replace(f, gain=gain) if fnmatchcase(f.name, pattern) else f for f in frames]
    return list(frames)


def _index(path: Path) -> list[Frame]:
    frames = []
    for line, row in read_index(path, COLUMNS):
        try:
            units, *lens = (float(row[column].replace(",", ".")) for column in COLUMNS[2:])
        except ValueError:
            units, lens = math.nan, []
        if not all(0 < value < math.inf for value in (units, *lens)):
            raise InputError(f"{path}, line {line}: {', '.join(COLUMNS[2:])} must be positive numbers")
        source = row.get("source") or path.resolve().parent.name
        frame = _frame(path.parent, row["image"], row["depth"], units, tuple(lens), source)
        frames.append(replace(frame, validation=row["split"] == "val", place=row.get("place", "")))
    return frames if any(frame.validation for frame in frames) else with_validation(frames)


def _recording(folder: Path, source: str, camera: Camera | None) -> list[Frame]:
    lens: Lens
    if (folder / "rgb.txt").is_file():
        pairs, units, lens = _tum_pairs(folder), TUM_UNITS, camera or TUM_LENS
    elif (folder / "color").is_dir():
        images = sorted((folder / "color").glob("[!.]*"), key=lambda image: (len(image.stem), image.stem))
        pairs = [(f"color/{image.name}", f"depth/{image.stem}.png") for image in images]
        units, lens = MILLIMETRES, camera or _scannet_lens(folder / "intrinsic" / "intrinsic_color.txt")
    else:
        return []
    frames = [_frame(folder, image, depth, units, lens, source) for image, depth in pairs[::VIDEO_STEP]]
    place = folder.resolve().name
    return [replace(frame, name=f"{place}/{frame.name}", place=place) for frame in frames]


def _tum_pairs(folder: Path) -> list[tuple[str, str]]:
    images, depths = (_tum_list(folder / name) for name in ("rgb.txt", "depth.txt"))
    times = np.array([time for time, _ in depths])
    nearest = ((time, image, depths[np.abs(times - time).argmin()]) for time, image in images if depths)
    return [(image, depth) for time, image, (when, depth) in nearest if abs(when - time) <= TUM_GAP]


def _tum_list(path: Path) -> list[tuple[float, str]]:
    try:
        return [(float(fields[0]), fields[1]) for _, fields in rows(read_text(path))]
    except (ValueError, IndexError):
        raise InputError(f"each line of {path} must be a time and a file name") from None


def _scannet_lens(path: Path) -> Lens:
    try:
        matrix = np.array([fields for _, fields in rows(read_text(path))], float)
        return tuple(float(value) for value in matrix[(0, 1, 0, 1), (0, 1, 2, 2)])
    except (ValueError, IndexError):
        raise InputError(f"{path} must hold a 4×4 camera matrix") from None


def with_validation(frames: list[Frame]) -> list[Frame]:
    """The end of each source, since frames spread through a recording have near twins in training."""
    marked = []
    for source in dict.fromkeys(frame.source for frame in frames):
        own = [frame for frame in frames if frame.source == source]
        first = len(own) - round(len(own) * VALIDATION_SHARE)
        marked += [replace(frame, validation=index >= first) for index, frame in enumerate(own)]
    return marked


def _frame(folder: Path, image: str, depth: str, units: float, lens: Lens, source: str) -> Frame:
    image, depth = image.replace("\\", "/"), depth.replace("\\", "/")
    paths = folder / image, folder / depth
    stamp = repr([*file_stamp(paths), units, lens])
    return Frame(image, source, stamp, partial(_load, *paths, units, lens))


def _load(image_file: Path, depth_file: Path, units: float, lens: Lens) -> Sample:
    image, depth = read_image(image_file, cv2.IMREAD_COLOR), read_depth(depth_file, units)
    height, width = image.shape[:2]
    try:
        camera = (
            lens if isinstance(lens, Camera) else Camera(width, height, lens[0], lens[1], lens[2], lens[3])
        )
    except InputError as error:
        raise InputError(f"{image_file}: {error}") from None
    if (camera.width, camera.height) != (width, height):
        raise InputError(
            f"{image_file} is {width}×{height}, but the camera is {camera.width}×{camera.height}"
        )
    rectifier = Rectifier(camera, MAX_PIXELS)
    if rectifier.valid is not None:
        depth = rectifier.labels(depth)
    elif depth.size > MAX_PIXELS:
        size = (rectifier.camera.width, rectifier.camera.height)
        depth = cv2.resize(depth, size, interpolation=cv2.INTER_NEAREST_EXACT)
    up = up_from_depth(depth, rectifier.camera)
    return with_sky(Sample(rectifier.image(image), depth, rectifier.camera, up))
