"""From a container's packets to frames in order of time, with a place kept for each that is damaged."""

import heapq
from collections.abc import Iterator

import av
from av.container import InputContainer

# Ticks of the time base, if any, and the frame, if it is whole.
Slot = tuple[int | None, av.VideoFrame | None]


def packets(
    container: InputContainer, track: av.VideoStream, faults: list[str]
) -> Iterator[av.Packet | None]:
    """Ends with None, which drains the decoder. Why reading failed, if it did, is added to `faults`."""
    # AVI only counts its packets, so with B-frames their times are not those of the frames.
    timeless = container.format.name == "avi" and track.codec_context.has_b_frames
    try:
        for packet in container.demux(track):
            if timeless:
                packet.pts = packet.dts = None
            if packet.size:
                yield packet
    except av.FFmpegError as error:
        faults.append("no more data came" if isinstance(error, av.ExitError) else str(error.strerror))
    yield None


def slots(
    track: av.VideoStream, source: Iterator[av.Packet | None], start: float | None = None
) -> Iterator[Slot]:
    """Frames before the last key frame before the tick `start` are not decoded, and come without a frame."""
    awaited: list[int] = []  # a heap of the times of packets whose frames are still to come
    held: list[av.Packet | None] = []  # those since the last key frame, until the start is reached
    for packet in source:
        held.append(packet)
        if packet is not None and packet.pts is not None:
            if not packet.is_discard:
                heapq.heappush(awaited, packet.pts)
            if start is not None and packet.pts <= start:
                held = [packet] if packet.is_keyframe else held
                continue
        for waiting in held:
            yield from _decoded(track, waiting, awaited)
        start, held = None, []
    yield from ((lost, None) for lost in sorted(awaited))


def _decoded(track: av.VideoStream, packet: av.Packet | None, awaited: list[int]) -> Iterator[Slot]:
    try:
        frames = track.codec_context.decode(packet)
    except av.FFmpegError:
        if packet is not None and packet.pts is None:
            yield None, None
        return
    for frame in frames:
        while awaited and frame.pts is not None and awaited[0] <= frame.pts:
            lost = heapq.heappop(awaited)
            # An interlaced frame may take two packets, so the one before it need not be a loss.
            if lost < frame.pts and not (frame.interlaced_frame and frame.pts - lost < frame.duration):
                yield lost, None
        yield frame.pts, None if frame.is_corrupt else frame
