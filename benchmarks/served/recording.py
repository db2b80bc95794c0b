"""Records the keyframes that the tracker makes of a real sequence, to replay them without it."""

import json
import time
import zipfile
from concurrent.futures import Future
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from benchmarks.served.sequences import video
from scalix.loading import warm_up
from scalix_api.v1 import backend_pb2
from scalix_backend.backend import Backend
from scalix_backend.local.link import ThreadedBackend
from scalix_backend.session import Session
from scalix_core.camera import Camera
from scalix_core.config import Config
from scalix_core.messages import DepthEstimate, DepthRequest, Frames, Keyframe, KeyframeUpdate, SessionInfo
from scalix_core.rpc.codec import decode, encode
from scalix_depth.engine import load_engine
from scalix_depth.link import ThreadedDepth
from scalix_tracker.tracker import Tracker


@dataclass(frozen=True)
class Recording:
    keyframes: list[Keyframe]
    tracker_cores: float  # CPU seconds for each second of footage
    depth_cores: float

    def stretch(self, share: float, seconds: float) -> list[Keyframe]:
        """A robot of its own that starts this share of the way through, on a keyframe with depth."""
        first, last = self.keyframes[0].timestamp, self.keyframes[-1].timestamp
        wanted = first + share * max(last - first - seconds, 0)
        start = max(
            k.index for k in self.keyframes if k.timestamp <= wanted and (k.scale_variance or not k.index)
        )
        head, *rest = (
            k for k in self.keyframes[start:] if k.timestamp < self.keyframes[start].timestamp + seconds
        )
        head = replace(head, previous_T_camera=None, frames=Frames())
        return [replace(keyframe, index=index) for index, keyframe in enumerate((head, *rest))]


class RecordingBackend(ThreadedBackend):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.keyframes: list[bytes] = []

    def submit(self, keyframe: Keyframe) -> Future[KeyframeUpdate]:
        self.keyframes.append(encode(keyframe, backend_pb2.Keyframe()).SerializeToString())
        return super().submit(keyframe)


class TimedDepth:
    def __init__(self) -> None:
        self._engine, self.seconds = load_engine(), 0.0

    def estimate(self, request: DepthRequest) -> DepthEstimate:
        started = time.thread_time()
        estimate = self._engine.estimate(request)
        self.seconds += time.thread_time() - started
        return estimate


def record(sequence: Path, count: int, file: Path) -> None:
    warm_up()
    config, engine, tracking, timestamps = Config(), TimedDepth(), 0.0, []
    with (
        Backend(None, config.backend) as site,
        closing(RecordingBackend(site.open_session(SessionInfo("robot", "key")))) as backend,
        closing(ThreadedDepth(engine)) as depth,
    ):
        tracker = Tracker(Camera.load(sequence / "camera.yaml"), depth, backend, config.tracker)
        for image, timestamp in video(sequence, count):
            started = time.thread_time()
            tracker.track(image, timestamp)
            tracking += time.thread_time() - started
            timestamps.append(timestamp)
        tracker.finish()
    seconds = timestamps[-1] - timestamps[0]
    file.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(file, "w") as archive:
        archive.comment = json.dumps([tracking / seconds, engine.seconds / seconds]).encode()
        for index, data in enumerate(backend.keyframes):
            archive.writestr(str(index), data)


def load(file: Path) -> Recording:
    with zipfile.ZipFile(file) as archive:
        messages = (backend_pb2.Keyframe.FromString(archive.read(name)) for name in archive.namelist())
        return Recording([decode(Keyframe, message) for message in messages], *json.loads(archive.comment))
