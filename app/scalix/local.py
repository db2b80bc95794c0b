"""The three engines wired together in one process."""

import uuid
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from scalix.loading import warm_up
from scalix_api.errors import InputError
from scalix_backend.backend import Backend
from scalix_backend.local.link import ThreadedBackend
from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.config import Config
from scalix_core.messages import KeyframeView, SessionInfo, TrackResult
from scalix_core.references import References, Samples
from scalix_core.results import RunResult
from scalix_depth.engine import DepthEngine
from scalix_depth.link import ThreadedDepth
from scalix_tracker.tracker import Tracker


class LocalRun:
    """What `Slam` and `scalix run` are made of."""

    def __init__(
        self,
        camera: Camera,
        config: Config,
        depth: DepthEngine,
        *,
        map_file: Path | None = None,
        localize: bool = False,
        robot: str = "robot",
        live: bool = False,
        on_keyframe: Callable[[KeyframeView], None] | None = None,
        references: References | None = None,
    ) -> None:
        if localize and map_file is None:
            raise InputError("localising needs a stored map")
        with ExitStack() as stack:
            self._site = site = stack.enter_context(Backend(map_file, config.backend, read_only=localize))
            warm_up()
            session = site.open_session(
                SessionInfo(
                    robot=robot, key=uuid.uuid4().hex, live=live, localize=localize, references=references
                )
            )
            backend = stack.enter_context(closing(ThreadedBackend(session)))
            self._depth = stack.enter_context(closing(ThreadedDepth(depth)))
            self._tracker = Tracker(
                camera,
                self._depth,
                backend,
                config.tracker,
                live=live,
                on_keyframe=on_keyframe,
                references=references,
            )
            self._cleanup = stack.pop_all()
        self._closed = False

    def track(self, image: Array, timestamp: float, mask: Array | None = None) -> TrackResult:
        self._check_open()
        return self._tracker.track(image, timestamp, mask)

    def add_samples(self, samples: Samples) -> None:
        self._check_open()
        self._tracker.add_samples(samples)

    def save_map(self, path: Path) -> None:
        self._check_open()
        self._site.save_copy(path)

    def finish(self, full_ba: bool = False) -> RunResult:
        self._check_open()
        result = self._tracker.finish(full_ba)
        return replace(result, seconds=result.seconds | self._depth.seconds)

    def close(self) -> None:
        """Frames that `finish` was not called for still reach the map file."""
        if not self._closed:
            self._closed = True
            with self._cleanup:
                self._tracker.finish()

    def _check_open(self) -> None:
        if self._closed:
            raise InputError("this run is closed")
