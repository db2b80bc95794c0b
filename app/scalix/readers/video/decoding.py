"""From a container's packets to frames in order of time, with a place kept for each that is damaged."""

from collections.abc import Iterator

import av
from av.container import InputContainer

from scalix.readers.video.hevc import without_sei
from scalix.readers.video.timeline import Slot, Timeline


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
    decoder, timeline = _Decoder(track), Timeline()
    held: list[av.Packet | None] = []  # those since the last key frame, until the start is reached
    for packet in source:
        held.append(packet)
        if packet is not None and packet.pts is not None:
            if not packet.is_discard:
                timeline.expect(packet.pts)
            if start is not None and packet.pts <= start:
                held = [packet] if packet.is_keyframe else held
                continue
        for waiting in held:
            yield from decoder.slots(waiting, timeline)
        start, held = None, []
    yield from timeline.rest()


class _Decoder:
    """Tells damage to the picture from a fault in the notes beside it (SEI), which many cameras get wrong."""

    def __init__(self, track: av.VideoStream) -> None:
        self._codec = track.codec_context
        # Only H.264's decoder marks what it paints over. The others must be strict, and then stop at bad SEI.
        if self._codec.name != "h264":
            self._codec.options = self._codec.options | {"err_detect": "explode"}

    def slots(self, packet: av.Packet | None, timeline: Timeline) -> Iterator[Slot]:
        ticks = None if packet is None else packet.pts
        if packet is not None and self._codec.name == "hevc":
            packet = without_sei(packet, self._codec.extradata)
        try:
            frames = self._codec.decode(packet)
        except av.FFmpegError:
            if ticks is not None:
                timeline.fail(ticks)
            elif packet is not None:
                yield None, None
            return
        for frame in frames:
            yield from timeline.place(frame, self._codec.reorder_depth)
