"""The estimator as the loop sees it, whether it runs in this process or on a server."""

from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from scalix.job.plan import Plan
from scalix_api.errors import InputError
from scalix_core.arrays import Array
from scalix_core.messages import KeyframeView, TrackResult
from scalix_core.references import Samples
from scalix_core.results import RunResult

if TYPE_CHECKING:
    from scalix.local import LocalRun


class Estimator(Protocol):
    def submit(self, image: Array, timestamp: float, mask: Array | None) -> Future[TrackResult | None]:
        """Futures end in order: with None if a live frame was dropped, with an `InputError` if it is bad."""
        ...

    def add_samples(self, samples: Samples) -> None: ...

    def finish(self, full_ba: bool) -> RunResult: ...

    def close(self) -> None: ...


class _InProcess:
    def __init__(self, run: "LocalRun") -> None:
        self._run = run

    def submit(self, image: Array, timestamp: float, mask: Array | None) -> Future[TrackResult | None]:
        future: Future[TrackResult | None] = Future()
        try:
            future.set_result(self._run.track(image, timestamp, mask))
        except InputError as error:
            future.set_exception(error)
        return future

    def add_samples(self, samples: Samples) -> None:
        self._run.add_samples(samples)

    def finish(self, full_ba: bool) -> RunResult:
        return self._run.finish(full_ba)

    def close(self) -> None:
        self._run.close()


def load_estimator(
    plan: Plan, index_of: Callable[[float], int], on_keyframe: Callable[[KeyframeView], None]
) -> Callable[[Path], Estimator]:
    """Does the slow loading, and gives a function that starts the estimator on a map file."""
    options, stems = plan.options, plan.footage.stems
    shared: dict[str, Any] = {
        "robot": options.robot,
        "localize": options.localize,
        "live": plan.footage.live or options.paced,
        "on_keyframe": on_keyframe,
    }
    if options.server is not None:
        from scalix.remote import RemoteRun

        access: dict[str, Any] = {"site": options.site, "token": options.token, "tls_ca": options.tls_ca}
        remote = partial(RemoteRun, options.server, plan.camera, plan.config, **access, **shared)

        def connect(map_file: Path) -> Estimator:
            try:
                return remote(map_file=map_file, references=plan.sensing.references)
            except InputError:
                if plan.sensing.asked or not plan.sensing.kinds:
                    raise
                return remote(map_file=map_file)  # an older server, and telemetry that nobody asked for

        return connect

    from scalix.loading import load_engines, warm_up
    from scalix_depth.directory import DirectoryDepth
    from scalix_depth.engine import DepthEngine

    def frame_of(timestamp: float) -> tuple[int, str | None]:
        index = index_of(timestamp)
        return index, stems[index] if stems else None

    depth: DepthEngine
    if options.depth_dir is not None:
        depth = DirectoryDepth(options.depth_dir, plan.lens.camera, frame_of)
        warm_up()
    else:
        depth = load_engines(options.depth_model, plan.config.depth.direct_variance, shared["live"])
    from scalix.local import LocalRun

    local = partial(LocalRun, plan.camera, plan.config, depth, references=plan.sensing.references, **shared)
    return lambda map_file: _InProcess(local(map_file=map_file))
