"""Frames by place: how many views each gets, and in which round its place joins the training."""

import math
import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from scalix_depth.training.data.features import Job
from scalix_depth.training.data.frames import Frame

FOLDS = 4
MOST_BOOST = 2.5  # a small place gets up to this many times the views of the largest
REHEARSED_VIEWS = 0.3  # of the views that a new frame would get
TURNED_VIEWS = 0.25  # of a frame's views, so many more are on their side or upside down
RENDERED_LEFT_OUT = 7  # one rendered scene in this many waits for a later round


def with_places(frames: Sequence[Frame]) -> list[Frame]:
    """Every frame gets a place, with a name of its own among all sources.

    Frames that name none are grouped with their neighbours in the list. New data of fewer places than there
    are folds is cut into stretches, so that something can be left out.
    """
    named = []
    for run, (_, group) in enumerate(groupby(frames, lambda f: (f.source, f.validation, f.rehearsed))):
        named += [replace(frame, place=f"{frame.source}/{frame.place or run}") for frame in group]
    sizes, passed = Counter(frame.place for frame in named if _is_new(frame)), Counter[str]()
    if len(sizes) >= FOLDS:
        return named
    for index, frame in enumerate(named):
        if _is_new(frame):
            named[index] = replace(
                frame, place=f"{frame.place}/{passed[frame.place] * FOLDS // sizes[frame.place]}"
            )
            passed[frame.place] += 1
    return named


def place_folds(frames: Sequence[Frame]) -> dict[str, int]:
    """The first round that trains on each place. Each source's places are dealt out in turn."""
    new = sorted({frame.place for frame in frames if _is_new(frame)})
    first = int(any(frame.rehearsed and not frame.validation for frame in frames))
    folds = {place: first + index % (FOLDS - first) for index, place in enumerate(new)}
    scenes = list(dict.fromkeys(frame.place for frame in frames if frame.rendered))
    for index, scene in enumerate(scenes[RENDERED_LEFT_OUT - 1 :: RENDERED_LEFT_OUT]):
        folds[scene] = 1 + index % (FOLDS - 1)
    return {frame.place: 0 for frame in frames} | folds


def view_jobs(frames: Sequence[Frame], views: int) -> list[Job]:
    """A place of n frames weighs √n. Rehearsed frames are weighed so by source, and get fewer views."""
    new = Counter(frame.place for frame in frames if _is_new(frame))
    rehearsed = Counter(frame.source for frame in frames if frame.rehearsed and not frame.validation)
    turn = any(frame.rendered for frame in frames)  # only renderings show every pitch, and teach the way up
    jobs = []
    for frame in frames:
        if frame.rendered:
            count = 1.0
        elif frame.outlined:
            count = views
        elif frame.validation:
            count = 2.0  # of which one keeps the frame's own lens
        elif frame.rehearsed:
            count = max(REHEARSED_VIEWS * views * _boost(rehearsed, frame.source), 1)
        else:
            count = views * _boost(new, frame.place)
        turned = TURNED_VIEWS * count if turn and not (frame.outlined or frame.validation) else 0
        upright_draw, turned_draw = (byte / 256 for byte in zlib.crc32(frame.name.encode()).to_bytes(4)[:2])
        jobs.append(Job(frame, int(count + upright_draw), int(min(turned, 2) + turned_draw)))
    return jobs


def _boost(sizes: Counter[str], key: str) -> float:
    return min(math.sqrt(max(sizes.values()) / sizes[key]), MOST_BOOST)


def _is_new(frame: Frame) -> bool:
    return not (frame.rendered or frame.rehearsed or frame.outlined or frame.validation)
