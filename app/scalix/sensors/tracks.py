"""The tracks that cameras put beside the picture in an MP4 or a QuickTime file."""

from collections.abc import Generator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import av

from scalix.sensors.log import LOG
from scalix_core.reading.limits import MEGABYTE

FIRST_BOXES = (b"ftyp", b"moov", b"mdat", b"wide", b"free")


@dataclass(frozen=True)
class Packet:
    start: float  # seconds after the first frame
    duration: float
    data: bytes


def is_movie(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(8)[4:] in FIRST_BOXES


def packets(path: Path, kind: Literal["data", "subtitle"]) -> Generator[Packet, None, None]:
    """Those of every such track, as far as the file can be read. The pictures are passed over unread."""
    with suppress(av.FFmpegError), av.open(f"file:{path}", format="mov", metadata_errors="replace") as movie:
        tracks = [track for track in movie.streams if track.type == kind]
        for track in movie.streams:
            if track.type != kind:
                track.discard = av.stream.Discard.all
        video = movie.streams.best("video")
        origin = (video.start_time or 0) * (video.time_base or 0) if video else 0
        size = 0
        for packet in movie.demux(tracks) if tracks else ():
            if (size := size + packet.size) > LOG.megabytes * MEGABYTE:
                raise LOG.exceeded("its telemetry", f"{LOG.megabytes} MB")
            if packet.pts is not None and (tick := packet.time_base):
                yield Packet(
                    float(packet.pts * tick - origin), float((packet.duration or 0) * tick), bytes(packet)
                )
