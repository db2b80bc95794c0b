"""Tracks a sequence once, and then gives the same keyframes to the backend with one log after another."""

import pickle
from concurrent.futures import Future
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path

from benchmarks.scored.catalogue import Sequence
from scalix.job.options import Options
from scalix.job.plan import make_plan
from scalix.readers.frames import frames
from scalix.readers.source import open_footage
from scalix_backend.backend import Backend
from scalix_backend.local.link import ThreadedBackend
from scalix_core.config import BackendConfig
from scalix_core.messages import Frames, Keyframe, KeyframeUpdate, SessionInfo
from scalix_core.references import ImuCalibration, References, Samples
from scalix_core.results import SessionResult, Trajectory
from scalix_depth.engine import load_engine
from scalix_depth.link import ThreadedDepth
from scalix_tracker.tracker import Tracker


@dataclass
class Recording:
    keyframes: list[Keyframe] = field(default_factory=list)
    tail: Frames = field(default_factory=Frames)

    def replay(self, samples: Samples, imu: ImuCalibration | None = None) -> Trajectory:
        """The logs are handed over whole, with the first keyframe."""
        first, *others = self.keyframes
        with Backend(None, BackendConfig()) as site:
            session = site.open_session(SessionInfo("robot", "key", references=References(imu=imu)))
            for keyframe in [replace(first, frames=replace(first.frames, samples=samples or None)), *others]:
                session.add_keyframe(keyframe)
            return session.finish(self.tail, full_ba=False).trajectory


class _Recorder(ThreadedBackend):
    recording: Recording

    def submit(self, keyframe: Keyframe) -> Future[KeyframeUpdate]:
        self.recording.keyframes.append(keyframe)
        return super().submit(keyframe)

    def finish(self, frames: Frames, full_ba: bool) -> SessionResult:
        self.recording.tail = frames
        return super().finish(frames, full_ba)


def record(sequence: Sequence, folder: Path) -> Recording:
    """With the camera alone. A recording that is in the folder is not made again."""
    file = folder / f"{sequence.name}.pickle"
    if not file.is_file():
        plan = make_plan(open_footage(str(sequence.source)), Options(camera=sequence.camera))
        with (
            Backend(None, plan.config.backend) as site,
            closing(_Recorder(site.open_session(SessionInfo("robot", "key")))) as backend,
            closing(ThreadedDepth(load_engine())) as depth,
        ):
            backend.recording = Recording()
            tracker = Tracker(plan.camera, depth, backend, plan.config.tracker)
            for frame in frames(plan.footage, size=plan.size):
                tracker.track(frame.image, frame.timestamp)
            tracker.finish()
        folder.mkdir(parents=True, exist_ok=True)
        file.write_bytes(pickle.dumps(backend.recording))
    return pickle.loads(file.read_bytes())
