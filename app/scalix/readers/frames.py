"""Turns footage into the frames that a run asked for."""

import math
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass

from scalix.readers.footage import Cut, DamagedFrame, Footage, Frame, Gap, Scan, Shot, Size
from scalix_api.errors import InputError
from scalix_core.arrays import Array

TIME_TOLERANCE = 1e-5  # seconds; a frame this close to a bound lies on it
LEAP = 1.0  # seconds; after a longer step, the next frame shows whether it was a pause

Stream = Generator[Frame | Gap | Cut, None, None]


@dataclass(frozen=True)
class Selection:
    """Every `stride`-th frame from `start` until just before `end`, in seconds after the first frame."""

    start: float = 0.0
    end: float = math.inf
    stride: int = 1

    def __post_init__(self) -> None:
        if not 0 <= self.start < self.end:
            raise InputError(
                f"--start ({self.start:g} s) must be at least 0, and less than --end ({self.end:g} s)"
            )
        if self.stride < 1:
            raise InputError(f"--stride must be at least 1, not {self.stride}")

    def count(self, footage: Footage) -> int | None:
        """About how many frames it takes, for a progress bar."""
        if not footage.count:
            return None
        share = (min(self.end, footage.duration) - self.start) / footage.duration if footage.duration else 1
        return max(1, math.ceil(round(footage.count * share) / self.stride))


EVERYTHING = Selection()


def stream(footage: Footage, selection: Selection = EVERYTHING, size: Size | None = None) -> Stream:
    """Frames with rising timestamps, resized to `size`, and a `Gap` in place of each that cannot be used."""
    seen, latest = 0, -math.inf
    with closing(footage.scan(selection.start)) as shots:
        for shot in shots if footage.live else _without_leaps(shots):
            if isinstance(shot, Cut):
                yield shot
                continue
            elapsed = shot.timestamp - footage.origin + TIME_TOLERANCE
            if elapsed >= selection.end:
                return
            if elapsed < selection.start and not seen:
                continue
            seen += 1
            if (seen - 1) % selection.stride:
                continue
            try:
                if not shot.timestamp > latest:
                    raise DamagedFrame("its time is not after that of the frame before")
                image = shot.load(size or footage.size)
            except DamagedFrame as damage:
                yield Gap(shot.index, shot.timestamp, "damaged", str(damage))
            else:
                latest = shot.timestamp
                yield Frame(shot.index, shot.timestamp, image)


def _without_leaps(shots: Scan) -> Iterator[Shot | Cut]:
    """One time far ahead of its neighbours would make all that follow look stale. It counts as damage."""

    def refuse(_: Size) -> Array:
        raise DamagedFrame("its time is far after that of the next frame")

    latest, held = math.inf, None
    for shot in shots:
        if held is not None:
            if isinstance(shot, Shot) and latest < shot.timestamp < held.timestamp - LEAP:
                held = Shot(held.index, (latest + shot.timestamp) / 2, refuse)
            yield held
            latest, held = held.timestamp, None
        if isinstance(shot, Shot) and shot.timestamp > latest + LEAP:
            held = shot
        else:
            latest = shot.timestamp if isinstance(shot, Shot) else latest
            yield shot
    if held is not None:
        yield held


def frames(
    footage: Footage, selection: Selection = EVERYTHING, size: Size | None = None
) -> Generator[Frame, None, None]:
    """The usable frames alone."""
    with closing(stream(footage, selection, size)) as items:
        yield from (item for item in items if isinstance(item, Frame))
