"""Folders of images."""

import re
from collections import Counter
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from scalix.readers import listing
from scalix.readers.footage import Clock, DamagedFrame, Footage, Scan, Shot, Size
from scalix.readers.images import PROBED_FRAMES, EightBit, read_image
from scalix.readers.metadata import photo_tags
from scalix.readers.timestamps import TimeList, as_seconds, read_times
from scalix_api.errors import InputError
from scalix_core.arrays import Array

DEFAULT_FPS = 30.0
TIME_LISTS = ("times.txt", "timestamps.txt", "times.csv", "timestamps.csv")
CLOCK_NAME = re.compile(r"\D*(1\d{9}(?:(?:\d{3}){0,3}|\.\d+)|\d+\.\d{3,})")  # a Unix time, or 12.250.png
VIDEO_SUFFIXES = {".avi", ".mkv", ".mov", ".mp4", ".webm"}  # only for a hint
ODD_STEP = 5.0  # seconds between frames; more are likelier to be milliseconds
VOTING_FRAMES = 3  # so that one odd image at the start does not set the size


def open_folder(folder: Path, fps: float | None = None) -> Footage:
    """Timed by `fps`, or else a list of times in the folder, or else names that are times."""
    images, strays = listing.sequence(listing.files(folder))
    if not images:
        inner = [path for path in sorted(folder.iterdir()) if path.is_dir() and listing.files(path)]
        others = listing.files(folder, VIDEO_SUFFIXES) + inner
        raise InputError(
            f"{folder} holds no images" + (f"; did you mean {_some(others)} in it?" if others else "")
        )
    notes = (
        [f"These images are not named like the rest, and were left out: {_some(strays)}."] if strays else []
    )
    clocks = [CLOCK_NAME.fullmatch(image.stem) for image in images]
    if fps is None and (path := listing.child(folder, *TIME_LISTS)):
        footage = open_listed(str(folder), folder, path)
        if (step := (footage.duration or 0) / (footage.count or 1)) >= ODD_STEP:
            notes.append(
                f"By {path.name}, the frames are {step:.0f} s apart. "
                "If it does not count seconds, give it a heading such as 'time [ms]'."
            )
    elif fps is None and all(clocks):
        times = as_seconds(np.array([float(clock[1]) for clock in clocks if clock]))
        footage = open_images(str(folder), [images[i] for i in np.argsort(times)], np.sort(times))
    else:
        footage = open_images(str(folder), images, np.arange(len(images)) / (fps or DEFAULT_FPS))
        footage = replace(footage, clock=Clock("rate"))
        if fps is None:
            notes.append(
                f"The images have no times, so {DEFAULT_FPS:g} frames a second are assumed; see --fps."
            )
    return replace(footage, notes=tuple(notes))


def open_listed(name: str, folder: Path, time_list: Path) -> Footage:
    """The images that a list of times names, or the folder's in order if it names none."""
    times: TimeList = read_times(time_list)
    present = listing.files(folder)
    if times.files is None:
        images = listing.sequence(present)[0]
        if len(images) != len(times.seconds):
            raise InputError(f"{time_list} has {len(times.seconds)} times, for {len(images)} images")
    else:
        by_name = {image.name.lower(): image for image in present}
        names = (re.split(r"[/\\]", file)[-1] for file in times.files)
        images = [by_name.get(file.lower(), folder / file) for file in names]
    return open_images(name, images, times.seconds)


def open_images(name: str, images: list[Path], times: Array) -> Footage:
    path, first = _typical(name, images)
    focal, turns, mirrored = photo_tags(path)

    def scan(start: float) -> Scan:
        convert = EightBit(first)

        def load(image: Path, size: Size) -> Array:
            return convert(read_image(image), size)

        for index, image in enumerate(images):
            yield Shot(index, float(times[index]), partial(load, image))

    return Footage(
        name,
        (first.shape[1], first.shape[0]),
        scan,
        origin=float(times[0]),
        count=len(images),
        duration=float(np.ptp(times)) * len(times) / max(1, len(times) - 1),
        stems=tuple(image.stem for image in images),
        turns=turns,
        mirrored=mirrored,
        focal=focal,
        clock=Clock("stamps"),
    )


def _typical(name: str, images: list[Path]) -> tuple[Path, Array]:
    found: list[tuple[Path, Array]] = []
    faults: list[str] = []
    for path in islice(images, PROBED_FRAMES):
        try:
            found.append((path, read_image(path)))
        except DamagedFrame as damage:
            faults.append(str(damage))
        if len(found) == VOTING_FRAMES:
            break
    if not found:
        raise InputError(f"no image of {name} can be used: {faults[0]}")
    votes = Counter(image.shape[:2] for _, image in found)
    return max(found, key=lambda pair: votes[pair[1].shape[:2]])


def _some(paths: list[Path]) -> str:
    return ", ".join(path.name for path in paths[:3]) + (f" and {len(paths) - 3} more" if paths[3:] else "")
