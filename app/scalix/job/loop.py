"""Hands each frame to the estimator, and each answer to the recorder, in the order of the frames."""

import time
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from contextlib import ExitStack, closing
from pathlib import Path

from scalix.job.estimator import load_estimator
from scalix.job.feed import Feed
from scalix.job.plan import Plan
from scalix.job.salvage import ReportedPoses
from scalix.job.speed import Speed
from scalix.job.uncertainty import widened_frame
from scalix.readers.footage import Cut, Frame, Gap
from scalix.view import LiveView
from scalix.writers.recorder import Recorder
from scalix_api.errors import InputError
from scalix_core.messages import KeyframeView, TrackResult
from scalix_core.references import Samples


class Loop:
    """The parts of one run. `stack` closes them."""

    def __init__(self, plan: Plan, stack: ExitStack) -> None:
        self.reported, self.speed = ReportedPoses(), Speed()
        self._plan, options = plan, plan.options
        self._waiting: deque[Gap | tuple[Frame, Future[TrackResult | None]]] = deque()
        self._indices: dict[float, int] = {}  # of the frames, by timestamp; kept only for --depth-dir
        self._warnings: list[str] = []
        self._unmasked = 0

        start = load_estimator(plan, self._indices.__getitem__, self._on_keyframe)
        # A server or a stored map may refuse us, and that must not disturb an earlier result.
        may_refuse = options.server is not None or options.map is not None
        if may_refuse:
            self.estimator = stack.enter_context(closing(start(options.map or options.out / "map.scalix")))
        inputs = (
            Path(plan.footage.name),
            options.map,
            options.camera,
            options.truth,
            options.mask,
            options.config,
            options.imu_calibration,
            *(Path(log) for log in (options.imu, options.gps, options.odometry) if log),
        )
        self.recorder = stack.enter_context(Recorder(options.out, keep=inputs))
        if not may_refuse:
            self.estimator = stack.enter_context(closing(start(self.recorder.map_file)))
        self._feed = Feed(plan.sensing.samples, self.estimator.add_samples)
        self.view = stack.enter_context(closing(LiveView(options.out))) if options.view else None
        if self.view and options.server and options.site:
            self.view.watch(options.server, options.site, token=options.token, tls_ca=options.tls_ca)

    @property
    def warnings(self) -> list[str]:
        unmasked = f"Frames that had no usable mask, and were tracked without one: {self._unmasked}."
        return [*self._warnings, unmasked] if self._unmasked else self._warnings

    def run(self, items: Iterable[Frame | Gap | Cut], advance: Callable[[str], None]) -> None:
        try:
            for item in items:
                if isinstance(item, Cut):
                    self._warnings.append(item.warning)
                else:
                    self._waiting.append(item if isinstance(item, Gap) else (item, self._submit(item)))
                self._collect(advance, wait=False)
        except Exception:
            self._collect(advance, wait=False)
            raise
        self._collect(advance, wait=True)

    def _on_keyframe(self, keyframe: KeyframeView) -> None:
        self.recorder.add_keyframe(keyframe)
        if self.view:
            self.view.add_keyframe(keyframe)

    def _submit(self, frame: Frame) -> Future[TrackResult | None]:
        since = time.monotonic() if frame.due is None else frame.due
        masks = self._plan.masks
        mask = masks.of(frame.index, self._plan.size) if masks else None
        self._unmasked += masks is not None and mask is None
        if self._plan.options.depth_dir:
            self._indices[frame.timestamp] = frame.index
        self._add_samples(frame.timestamp)
        answer = self.estimator.submit(frame.image, frame.timestamp, mask)
        self.speed.await_answer(answer, since)
        return answer

    def _add_samples(self, timestamp: float) -> None:
        try:
            self._feed.advance(timestamp)
        except InputError as error:
            if self._plan.sensing.asked:
                raise
            self._feed = Feed(Samples(), self.estimator.add_samples)
            self._warnings.append(f"The video's own telemetry is left out: {error}.")

    def _collect(self, advance: Callable[[str], None], *, wait: bool) -> None:
        while self._waiting and (wait or isinstance(self._waiting[0], Gap) or self._waiting[0][1].done()):
            head = self._waiting.popleft()
            advance(self._skipped(head) if isinstance(head, Gap) else self._answered(*head))

    def _answered(self, frame: Frame, answer: Future[TrackResult | None]) -> str:
        try:
            result = answer.result()
        except InputError as error:
            return self._skipped(Gap(frame.index, frame.timestamp, "damaged", str(error)))
        if result is None:
            return self._skipped(Gap(frame.index, frame.timestamp, "dropped"))
        result = widened_frame(result, self._plan.lens.sigma)
        self.reported.add(result)
        self.recorder.add_frame(frame.index, result)
        if self.view:
            self.view.add_frame(frame.image, result)
        return result.status

    def _skipped(self, gap: Gap) -> str:
        self.recorder.add_skipped(gap.index, gap.timestamp, gap.reason, gap.detail)
        return gap.reason
