"""Tracks a sequence as `scalix run` does, but writes no files and can reuse the network's answers."""

import hashlib
import io
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import cv2
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.scored.catalogue import Sequence
from scalix.job.options import Options
from scalix.job.plan import make_plan
from scalix.local import LocalRun
from scalix.readers.footage import Frame
from scalix.readers.frames import Selection, frames
from scalix.readers.source import open_footage
from scalix_core.arrays import Array
from scalix_core.messages import DepthEstimate, DepthRequest
from scalix_core.results import RunResult
from scalix_depth.cache import write_whole
from scalix_depth.engine import DepthEngine, load_engine
from scalix_depth.model import load_model


class RememberedDepth:
    """The built-in network is deterministic, so each image needs it once. Processes may share the folder."""

    def __init__(self, folder: Path, direct: bool) -> None:
        self._engine = load_engine(direct=direct)
        self._folder = folder / load_model(None, direct=direct).graphs["network"].stem  # named by its weights

    def estimate(self, request: DepthRequest) -> DepthEstimate:
        key = hashlib.sha256(request.image.tobytes() + repr(request.camera).encode()).hexdigest()
        file = self._folder / f"{key}.npz"
        if file.is_file():
            with np.load(file) as kept:
                return DepthEstimate(**{k: kept[k] if kept[k].ndim else float(kept[k]) for k in kept})
        estimate, content = self._engine.estimate(request), io.BytesIO()
        np.savez(content, **{k: v for k, v in vars(estimate).items() if v is not None})
        write_whole(file, content.getvalue())
        return estimate


def track(
    sequence: Sequence,
    overrides: tuple[str, ...] = (),
    *,
    start: int = 0,
    full_ba: bool = False,
    remember_in: Path | None = None,
    image_of: Callable[[Frame], Array] = lambda frame: frame.image,
) -> RunResult:
    plan = make_plan(open_footage(str(sequence.source)), Options(camera=sequence.camera, overrides=overrides))
    direct = plan.config.depth.direct_variance
    depth: DepthEngine = RememberedDepth(remember_in, direct) if remember_in else load_engine(direct=direct)
    cv2.setNumThreads(1)
    with threadpool_limits(1), closing(LocalRun(plan.camera, plan.config, depth)) as run:
        for frame in frames(plan.footage, Selection(sequence.time_of(start)[1]), plan.size):
            run.track(image_of(frame), frame.timestamp)
        return run.finish(full_ba)
