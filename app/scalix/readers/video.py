"""Video files and network streams, through PyAV."""

import re
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import islice
from pathlib import Path

import av
from av.container import InputContainer
from av.video.reformatter import VideoReformatter

from scalix.readers.decoding import packets, slots
from scalix.readers.footage import Clock, Cut, DamagedFrame, Footage, Scan, Shot, Size
from scalix.readers.images import check_shape, turned
from scalix.readers.metadata import creation_time, video_focal
from scalix_api.errors import InputError
from scalix_core.arrays import Array

DEFAULT_RATE = 30  # frames a second, for a stream that has neither times nor a rate
NETWORK_TIMEOUT = 10.0  # seconds for each read; a silent stream ends after about two of these
LIVE_OPTIONS = {"rtsp_flags": "prefer_tcp", "analyzeduration": "500000"}  # UDP loses parts of frames
LONGEST_GROUP = 1000  # frames that may pass before the first key frame
MISSING_END = 0.5  # seconds by which a whole video may fall short of its stated length
STILL_FORMATS = re.compile(r"image2|tty|(?!mjpeg|jpeg).*_pipe")  # FFmpeg plays even text files as video


@dataclass(frozen=True)
class _Video:
    source: str
    name: str
    live: bool
    size: Size  # as stored
    turns: int
    first_tick: int | None  # None if the frames carry no times
    duration: float | None


def open_video(source: str, live: bool = False) -> Footage:
    """A file's path or, if `live`, a stream's URL."""
    name = re.sub(r"(?<=://)[^/]*@|\?.*", "", source) if live else source  # a URL may hold a password
    with _container(source, name, live) as container:
        track = _track(container)
        origin, first = _first(container, track)
        if first is None:
            raise InputError(f"{name} holds no frame that can be decoded")
        turns = round(first.rotation / 90) % 4
        duration = None if live else _duration(container, track, origin)
        video = _Video(source, name, live, (first.width, first.height), turns, origin, duration)
        aspect = float(track.sample_aspect_ratio or 1)
        size = (first.height, first.width) if turns % 2 else video.size
        return Footage(
            name,
            size,
            partial(_scan, video),
            count=track.frames or round((duration or 0) * (track.average_rate or 0)) or None,
            duration=duration,
            live=live,
            turns=turns,
            pixel_aspect=1 / aspect if turns % 2 else aspect,
            focal=video_focal(container.metadata | track.metadata, size),
            clock=Clock(
                "rate" if origin is None else "elapsed",
                float((origin or 0) * (track.time_base or 0)),
                creation_time(track.metadata | container.metadata),
            ),
            file=None if live else Path(source),
        )


def _container(source: str, name: str, live: bool) -> InputContainer:
    try:
        if live:
            container = av.open(
                source, options=LIVE_OPTIONS, timeout=NETWORK_TIMEOUT, metadata_errors="replace"
            )
        else:  # without the prefix, a colon in a file's name would be taken for a protocol
            container = av.open(f"file:{source}", metadata_errors="replace")
    except av.FFmpegError as error:
        if isinstance(error, av.InvalidDataError | av.EOFError) and not live:
            raise InputError(f"{name} is not a video or a bag, or it was cut off before its index") from None
        reason = "no answer" if isinstance(error, av.ExitError) else error.strerror
        raise InputError(f"cannot open {name}: {reason}") from None
    if not container.streams.video or STILL_FORMATS.fullmatch(container.format.name):
        container.close()
        raise InputError(f"{name} is not a video: give a video, a folder of images or a bag")
    return container


def _track(container: InputContainer) -> av.VideoStream:
    track = container.streams.best("video")
    assert isinstance(track, av.VideoStream)
    if track.codec_context is None:
        raise InputError(f"{container.name} uses a video codec that cannot be decoded")
    track.codec_context.thread_count = 1
    track.codec_context.options = {"err_detect": "explode"}  # or damage is painted over in silence
    return track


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


def _duration(container: InputContainer, track: av.VideoStream, origin: int | None) -> float | None:
    """What the file's header promises of the video alone: the sound may go on longer."""
    tick = track.time_base or 0
    if tag := re.fullmatch(r"(\d+):(\d+):([\d.]+)", track.metadata.get("DURATION", "")):  # Matroska's
        end = 3600 * int(tag[1]) + 60 * int(tag[2]) + float(tag[3])
    elif length := track.frames if container.format.name == "avi" else track.duration:
        return float(length * tick)
    else:
        end = (container.duration or 0) / av.time_base * (len(container.streams) == 1)
    return max(0.0, end - float((origin or 0) * tick)) or None


def _scan(video: _Video, start: float) -> Scan:
    with _container(video.source, video.name, video.live) as container:
        track = _track(container)
        tick, period = track.time_base or Fraction(1), 1 / Fraction(track.guessed_rate or DEFAULT_RATE)
        origin: Fraction | int | None = None if video.live else video.first_tick
        first_wanted = origin + start / tick if start and origin is not None else None
        reformatter = VideoReformatter()  # keeps its tables between frames
        faults: list[str] = []
        count, time, end = 0, -period, 0.0
        for ticks, frame in slots(track, packets(container, track, faults), first_wanted):
            if video.live and frame is None and not count:
                continue  # we joined between two key frames
            time += period
            if ticks is not None:
                origin = ticks - time / tick if origin is None else origin
                time = (ticks - origin) * tick
            yield Shot(count, float(time), partial(_load, video, reformatter, frame))
            count, end = count + 1, float(time + max(period, frame.duration * tick if frame else 0))
        missing = (video.duration or 0) - end
        # An edit list can hide frames that the header counts, so the time has to fall short too.
        if missing > MISSING_END or (count < track.frames and missing > period / 2):
            faults.append(f"it should last {video.duration:.1f} s")
        if faults or video.live:
            ended = f"{video.name} {'stopped' if video.live else 'is cut off'} at {end:.1f} s"
            yield Cut(f"{ended}{f' ({faults[0]})' if faults else ''}. The result covers what came before.")


def _load(video: _Video, reformatter: VideoReformatter, frame: av.VideoFrame | None, size: Size) -> Array:
    if frame is None:
        raise DamagedFrame("it cannot be decoded")
    check_shape((frame.width, frame.height), video.size)
    width, height = size[::-1] if video.turns % 2 else size
    pixels = "gray" if frame.format.name.startswith("gray") else "bgr24"
    # Shrinking before the colours are converted spares most of the work on a 4K frame.
    small = reformatter.reformat(frame, width, height, pixels, interpolation="AREA", threads=1)
    return turned(small.to_ndarray(), video.turns)
