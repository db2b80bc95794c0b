"""A video as footage."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import islice
from pathlib import Path

import av
from av.container import InputContainer
from av.video.reformatter import VideoReformatter

from scalix.readers.footage import Clock, Cut, Footage, Scan, Shot
from scalix.readers.metadata import creation_time, video_focal
from scalix.readers.video.container import (
    Source,
    has_an_end,
    has_times,
    open_container,
    stated_duration,
    video_track,
)
from scalix.readers.video.decoding import packets, slots
from scalix.readers.video.picture import Picture
from scalix_api.errors import InputError

DEFAULT_RATE = 30  # frames a second, for a stream that has neither times nor a rate
LONGEST_GROUP = 1000  # frames that may pass before the first key frame
MISSING_END = 0.5  # seconds by which a whole video may fall short of its stated length


@dataclass(frozen=True)
class _Video:
    source: Source
    picture: Picture
    first_tick: int | None  # None if the frames carry no times
    duration: float | None
    fps: float | None  # in place of its own times


def open_video(source: str, is_url: bool = False, fps: float | None = None) -> Footage:
    """A file or a URL. What a web server sends is a recording if it has an end; any other URL is live."""
    return _opened(Source.of(source, is_url), fps)


def _opened(source: Source, fps: float | None) -> Footage:
    with open_container(source) as container:
        if source.address.startswith("http") and has_an_end(container):
            source = replace(source, live=False)
        track, size = video_track(container, source.name), container.size
        origin, first = _first(container, track)
        if first is not None:
            duration = None if source.live else stated_duration(container, track, origin)
            return _footage(
                _Video(source, Picture.of(first, source.name), origin, duration, fps), container, track
            )
    if source.is_file or source.live or not size:
        raise InputError(f"{source.name} holds no frame that can be decoded")
    from scalix.readers.video.download import downloaded  # HTTP is slow to load

    return _opened(downloaded(source, size), fps)  # its index is at its end, and the server cannot go back


def _first(container: InputContainer, track: av.VideoStream) -> tuple[int | None, av.VideoFrame | None]:
    """The time of the first frame, damaged or not, and the first that is whole."""
    origin = None
    for index, (ticks, frame) in enumerate(
        islice(slots(track, packets(container, track, [])), LONGEST_GROUP)
    ):
        origin = origin if index else ticks
        if frame is not None:
            return origin, frame
    return None, None


def _footage(video: _Video, container: InputContainer, track: av.VideoStream) -> Footage:
    source, picture, tags = video.source, video.picture, container.metadata | track.metadata
    count = track.frames or round((video.duration or 0) * (track.average_rate or 0)) or None
    aspect, notes = float(track.sample_aspect_ratio or 1), picture.notes(source.name)
    timed = video.first_tick is not None and has_times(container)
    if not has_times(container) and video.fps is None:
        rate = float(1 / _period(track))
        notes.append(f"{source.name} has no times, so {rate:g} frames a second are assumed; see --fps.")
    track_start = float((video.first_tick or 0) * (track.time_base or 0))
    footage = Footage(
        source.name,
        picture.size,
        partial(_scan, video),
        count=count,
        duration=video.duration if video.fps is None else count and count / video.fps,
        live=source.live,
        turns=picture.turns,
        mirrored=picture.mirrored,
        notes=tuple(notes),
        clock=Clock("elapsed" if timed and video.fps is None else "rate", track_start, creation_time(tags)),
        file=Path(source.address.removeprefix("file:")) if source.is_file else None,
    )
    if sphere := picture.sphere:
        return replace(footage, camera=lambda: (sphere.camera, []), view=sphere.view)
    aspect = 1 / aspect if picture.turns % 2 else aspect
    return replace(footage, pixel_aspect=aspect, focal=video_focal(tags, picture.size))


def _scan(video: _Video, start: float) -> Scan:
    name, live = video.source.name, video.source.live
    with open_container(video.source) as container:
        track = video_track(container, name)
        tick, period = track.time_base or Fraction(1), _period(track)
        origin: Fraction | int | None = None if live else video.first_tick
        first_wanted = origin + start / tick if start and origin is not None and not video.fps else None
        reformatter = VideoReformatter()  # keeps its tables between frames
        faults: list[str] = []
        count, time, end = 0, -period, 0.0
        for ticks, frame in slots(track, packets(container, track, faults), first_wanted):
            if live and frame is None and not count:
                continue  # we joined between two key frames
            time += period
            if ticks is not None:
                origin = ticks - time / tick if origin is None else origin
                time = (ticks - origin) * tick
            timestamp = count / video.fps if video.fps else float(time)
            yield Shot(count, timestamp, partial(video.picture.load, reformatter, frame))
            count, end = count + 1, float(time + max(period, frame.duration * tick if frame else 0))
        missing = (video.duration or 0) - end
        # An edit list can hide frames that the header counts, so the time has to fall short too.
        if missing > MISSING_END or (count < track.frames and missing > period / 2):
            faults.append(f"it should last {video.duration:.1f} s")
        if faults or live:
            ended = f"{name} {'stopped' if live else 'is cut off'} at {end:.1f} s"
            yield Cut(f"{ended}{f' ({faults[0]})' if faults else ''}. The result covers what came before.")


def _period(track: av.VideoStream) -> Fraction:
    return 1 / Fraction(track.guessed_rate or DEFAULT_RATE)
