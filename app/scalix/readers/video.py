"""Video files and network streams, through PyAV."""

import heapq
import re
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import av
from av.container import InputContainer
from av.video.reformatter import VideoReformatter

from scalix.readers.footage import Cut, DamagedFrame, Footage, Scan, Shot, Size
from scalix.readers.images import check_shape, turned
from scalix.readers.metadata import video_focal
from scalix_api.errors import InputError
from scalix_core.arrays import Array

DEFAULT_RATE = 30  # frames a second, for a stream that has neither times nor a rate
NETWORK_TIMEOUT = 10.0  # seconds of silence after which a stream has ended
LIVE_OPTIONS = {"rtsp_flags": "prefer_tcp", "analyzeduration": "500000"}  # UDP loses parts of frames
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
        first = next((f for p in _packets(container, track, []) for f in _decoded(track, p)), None)
        if first is None:
            raise InputError(f"{name} holds no frame that can be decoded")
        turns = round(first.rotation / 90) % 4
        duration = None if live else _duration(container, track)
        video = _Video(source, name, live, (first.width, first.height), turns, first.pts, duration)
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


def _duration(container: InputContainer, track: av.VideoStream) -> float | None:
    """Of the video alone: the sound may go on longer."""
    if track.duration and track.time_base:
        return float(track.duration * track.time_base)
    if tag := re.fullmatch(r"(\d+):(\d+):([\d.]+)", track.metadata.get("DURATION", "")):  # Matroska's
        start = float((track.start_time or 0) * (track.time_base or 0))
        return 3600 * int(tag[1]) + 60 * int(tag[2]) + float(tag[3]) - start
    return container.duration / av.time_base if container.duration and len(container.streams) == 1 else None


def _packets(
    container: InputContainer, track: av.VideoStream, faults: list[str]
) -> Iterator[av.Packet | None]:
    """Ends with None, which drains the decoder."""
    try:
        yield from (packet for packet in container.demux(track) if packet.size)
    except av.FFmpegError as error:
        faults.append("no more data came" if isinstance(error, av.ExitError) else str(error.strerror))
    yield None


def _decoded(track: av.VideoStream, packet: av.Packet | None) -> list[av.VideoFrame]:
    try:
        return track.codec_context.decode(packet)
    except av.FFmpegError:
        return []


def _scan(video: _Video, start: float) -> Scan:
    with _container(video.source, video.name, video.live) as container:
        track = _track(container)
        tick, period = track.time_base or Fraction(1), 1 / Fraction(track.guessed_rate or DEFAULT_RATE)
        origin = None if video.live else video.first_tick
        reformatter = VideoReformatter()  # keeps its tables between frames
        faults: list[str] = []
        index, time, end = 0, -period, 0.0
        for ticks, frame in _frames(track, _packets(container, track, faults), origin, start / tick):
            origin = ticks if origin is None else origin
            time = time + period if ticks is None or origin is None else (ticks - origin) * tick
            yield Shot(index, float(time), partial(_load, video, reformatter, frame))
            index, end = index + 1, float(time + max(period, (frame.duration or 0) * tick if frame else 0))
        listed = track.frames  # an edit list can hide some of these, so the time has to fall short too
        missing = (video.duration or 0) - end
        if missing > MISSING_END or (index < listed and missing > period / 2):
            faults.append(f"it should last {video.duration:.1f} s")
        if faults:
            yield Cut(
                f"{video.name} is cut off at {end:.1f} s ({faults[0]}). The result covers what came before."
            )


def _frames(
    track: av.VideoStream, packets: Iterator[av.Packet | None], origin: int | None, skipped_ticks: float
) -> Iterator[tuple[int | None, av.VideoFrame | None]]:
    """Each frame in order of time, or None where a packet gave none, so that later ones keep their index."""
    awaited: list[int] = []  # a heap of the times of packets whose frames are still to come
    held: list[av.Packet | None] = []  # since the last key frame, while the start has not been reached
    seeking = origin is not None and skipped_ticks > 0
    for packet in packets:
        ticks = None if packet is None else packet.pts
        if packet is not None and ticks is not None and not packet.is_discard:
            heapq.heappush(awaited, ticks)
        seeking = seeking and ticks is not None and ticks - (origin or 0) <= skipped_ticks
        if seeking and packet is not None and packet.is_keyframe:
            held.clear()
        held.append(packet)
        if seeking:
            continue
        for frame in (frame for waiting in held for frame in _decoded(track, waiting)):
            origin = frame.pts if origin is None else origin
            while awaited and frame.pts is not None and origin is not None and awaited[0] <= frame.pts:
                lost = heapq.heappop(awaited)
                if origin <= lost < frame.pts and not frame.interlaced_frame:  # two fields, one frame
                    yield lost, None
            yield frame.pts, frame
        held.clear()
    yield from ((lost, None) for lost in sorted(awaited) if origin is not None and lost >= origin)


def _load(video: _Video, reformatter: VideoReformatter, frame: av.VideoFrame | None, size: Size) -> Array:
    if frame is None or frame.is_corrupt:
        raise DamagedFrame("it cannot be decoded")
    check_shape((frame.width, frame.height), video.size)
    width, height = size[::-1] if video.turns % 2 else size
    pixels = "gray" if frame.format.name.startswith("gray") else "bgr24"
    # Shrinking before the colours are converted spares most of the work on a 4K frame.
    small = reformatter.reformat(frame, width, height, pixels, interpolation="AREA", threads=1)
    return turned(small.to_ndarray(), video.turns)
