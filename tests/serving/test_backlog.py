"""What a client keeps for a tracker that is restarted."""

import struct

import pytest

from scalix_api.backlog import Backlog
from scalix_api.outbox import KEPT_SECONDS
from scalix_api.v1.tracker_pb2 import TrackRequest, TrackResponse


@pytest.mark.parametrize("unit", [1, 1e9], ids=["seconds", "a first stamp in nanoseconds"])
@pytest.mark.parametrize(("last", "keyframe"), [(105, 100), (155, 150)])
def test_it_keeps_the_frames_from_the_stored_keyframe_on_and_the_latest_samples(unit, last, keyframe):
    backlog, stamps = Backlog(32, live=False), {second: float(second) for second in range(100, last + 1)}
    stamps[100] *= unit
    backlog.start_stream(in_pieces=True)
    for second, stamp in stamps.items():
        backlog.samples.add("odometry", struct.pack("<2d", second, 1))
        backlog.add(request := TrackRequest(frame={"timestamp": stamp}))
        backlog.next_message()
        stored = stamps[second // 10 * 10]
        backlog.answer(
            TrackResponse(sequence=request.sequence, result={"timestamp": stamp}, stored_until=stored)
        )
    backlog.start_part()
    again = [each.request.frame.timestamp for each in backlog.pending.values()]
    assert again == [second for second in range(keyframe, last + 1) if stamps[second] == second]
    kept = backlog.samples.mark()["odometry"] - backlog.samples.delivered["odometry"]
    assert kept == pytest.approx(min(len(stamps), KEPT_SECONDS + 1), abs=1)
