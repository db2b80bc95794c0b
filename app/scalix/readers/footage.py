"""What every reader gives: footage that can be scanned from its start, any number of times."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.results import Trajectory

if TYPE_CHECKING:
    from scalix.readers.bags.recording import Recording

Size = tuple[int, int]  # width and height in pixels


class DamagedFrame(Exception):
    """One frame cannot be used. The text says why."""


@dataclass(frozen=True)
class Shot:
    """A frame that is not yet an array, so that passing over it costs little."""

    index: int  # counts the source's frames from 0
    timestamp: float
    load: Callable[[Size], Array]  # upright, uint8, grey or BGR, at that size; may raise `DamagedFrame`


@dataclass(frozen=True)
class Frame:
    index: int
    timestamp: float
    image: Array
    due: float | None = None  # live input: when the camera gave it, by `time.monotonic`


@dataclass(frozen=True)
class Gap:
    """A frame that the tracker never sees."""

    index: int
    timestamp: float
    reason: Literal["damaged", "dropped"]
    detail: str = ""


@dataclass(frozen=True)
class Cut:
    """The footage ends before it should, or a part of it is missing."""

    warning: str


Scan = Generator[Shot | Cut, None, None]


@dataclass(frozen=True)
class Clock:
    """What the frames' timestamps count, for whoever must bring another sensor's times to them."""

    # "stamps": the source's own times, unchanged. "recorder": when a bag's recorder got each frame.
    # "elapsed": measured seconds since the first frame. "rate": frame numbers over a given or assumed rate.
    kind: Literal["stamps", "recorder", "elapsed", "rate"] = "elapsed"
    track_start: float = 0.0  # seconds at which a video's first frame lies among the file's other tracks
    created: float | None = None  # Unix time in a video's tags: whole seconds, and often local time


@dataclass(frozen=True)
class Footage:
    name: str
    size: Size  # upright
    scan: Callable[[float], Scan]  # may leave out frames in so many seconds after the first
    origin: float = 0.0  # the first frame's timestamp
    count: int | None = None  # frames, where known
    duration: float | None = None  # seconds, where known
    live: bool = False
    stems: tuple[str, ...] = ()  # each frame's file name without its extension, if it has one
    turns: int = 0  # anticlockwise quarter turns that make the stored images upright
    mirrored: bool = False  # whether left and right are then swapped too
    # Cuts the frames, whose `camera` is then exact, from a wider picture. It serves for a mask as well.
    view: Callable[[Array, Size], Array] | None = None
    pixel_aspect: float = 1.0  # a pixel's width over its height
    focal: float | None = None  # pixels, by the metadata
    camera: Callable[[], tuple[Camera, list[str]]] | None = None  # the calibration it came with, and notes
    truth: Callable[[], Trajectory] | None = None  # for the report alone
    notes: tuple[str, ...] = ()
    clock: Clock = Clock()
    file: Path | None = None  # a video's, which may hold other sensors' tracks
    bag: "Recording | None" = None  # likewise, for its other topics
