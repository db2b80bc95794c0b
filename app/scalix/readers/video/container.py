"""Opens a video's file or address, and reads what its header says."""

import re
from dataclasses import dataclass
from typing import Self

import av
from av.container import InputContainer

from scalix_api.errors import InputError
from scalix_core.reading.limits import MOST_PIXELS, check_pixels

NETWORK_TIMEOUT = 10.0  # seconds for each read; a silent stream ends after about two of these
BOUNDED = {"max_pixels": str(MOST_PIXELS)}
LIVE_OPTIONS = {"rtsp_flags": "prefer_tcp", "analyzeduration": "500000"}  # UDP loses parts of frames
# A server may hang up while the tracker keeps it waiting.
RECORDING_OPTIONS = {"reconnect": "1", "reconnect_delay_max": "3"}
NO_TIMESTAMPS = 0x80  # among a format's flags
STILL_FORMATS = re.compile(r"image2|tty|(?!mjpeg|jpeg).*_pipe")  # FFmpeg plays even text files as video


@dataclass(frozen=True)
class Source:
    address: str  # as FFmpeg takes it
    name: str  # as messages give it
    live: bool = False

    @classmethod
    def of(cls, source: str, is_url: bool) -> Self:
        if not is_url:  # without the prefix, a colon in a file's name would be taken for a protocol
            return cls(f"file:{source}", source)
        return cls(source, re.sub(r"(?<=://)[^/]*@|\?.*", "", source), live=True)  # it may hold a password

    @property
    def is_file(self) -> bool:
        return self.address.startswith("file:")


def open_container(source: Source) -> InputContainer:
    options = BOUNDED | ({} if source.is_file else LIVE_OPTIONS if source.live else RECORDING_OPTIONS)
    timeout = None if source.is_file else NETWORK_TIMEOUT
    try:
        container = av.open(source.address, options=options, timeout=timeout, metadata_errors="replace")
    except av.FFmpegError as error:
        if isinstance(error, av.InvalidDataError | av.EOFError) and source.is_file:
            raise InputError(
                f"{source.name} is not a video or a bag, or it was cut off before its index"
            ) from None
        reason = "no answer" if isinstance(error, av.ExitError) else error.strerror
        raise InputError(f"cannot open {source.name}: {reason}") from None
    if not container.streams.video or STILL_FORMATS.fullmatch(container.format.name):
        container.close()
        raise InputError(f"{source.name} is not a video: give a video, a folder of images or a bag")
    return container


def video_track(container: InputContainer, name: str) -> av.VideoStream:
    track = container.streams.best("video") or container.streams.video[0]
    assert isinstance(track, av.VideoStream)
    if track.codec_context is None:
        raise InputError(f"{name} uses a video codec that cannot be decoded")
    check_pixels(track.codec_context.width, track.codec_context.height, name)
    track.codec_context.thread_count = 1
    track.codec_context.options = dict(BOUNDED)
    return track


def has_times(container: InputContainer) -> bool:
    """A bare run of pictures has none, and FFmpeg numbers them at some rate."""
    bare = container.format.flags & NO_TIMESTAMPS
    return not bare and not container.format.name.endswith("_pipe")


def has_an_end(container: InputContainer) -> bool:
    """Whether what a web server sends is a recording. Some cameras state a length for their endless JPEGs."""
    playlist = container.format.name in ("hls", "dash")  # whose size is that of the list
    return bool(container.duration) or (
        bool(container.size) and container.format.name != "mpjpeg" and not playlist
    )


def stated_duration(container: InputContainer, track: av.VideoStream, origin: int | None) -> float | None:
    """What the file's header promises of the video alone: the sound may go on longer."""
    tick = track.time_base or 0
    if tag := re.fullmatch(
        r"(\d{1,6}):(\d\d?):(\d\d?\.?\d*)", track.metadata.get("DURATION", "")
    ):  # Matroska's
        end = 3600 * int(tag[1]) + 60 * int(tag[2]) + float(tag[3])
    elif length := track.frames if container.format.name == "avi" else track.duration:
        return float(length * tick)
    else:
        end = (container.duration or 0) / av.time_base * (len(container.streams) == 1)
    return max(0.0, end - float((origin or 0) * tick)) or None
