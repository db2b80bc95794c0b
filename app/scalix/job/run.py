"""One run from start to end. Whatever ends it, what was tracked is written."""

import math
import signal
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import cv2
from threadpoolctl import threadpool_limits

from scalix.job.interrupt import Interrupt
from scalix.job.options import Options
from scalix.job.plan import Plan, make_plan
from scalix.job.progress import progress_bar, say
from scalix.job.uncertainty import widened_run
from scalix.job.witnesses import accounted
from scalix.readers.ahead import ReadAhead, paced
from scalix.readers.footage import Footage
from scalix.readers.frames import stream
from scalix.writers.summary import Summary, describe
from scalix_api.errors import InputError
from scalix_core.heap import loading
from scalix_core.rectifier import Rectifier
from scalix_core.results import RunResult

if TYPE_CHECKING:
    from scalix.job.loop import Loop

SIGNAL_EXIT = 128  # plus the signal's number, as a shell reports it


def run_job(footage: Footage, options: Options) -> Summary:
    """Track the footage, write the results and say how it went. Gives the content of summary.json."""
    cv2.setNumThreads(1)  # the stages run side by side, and threads within them only contend
    with ExitStack() as stack:
        stack.enter_context(threadpool_limits(1))
        plan = make_plan(footage, options)
        for note in plan.notes:
            say(f"note: {note}")
        with loading():
            from scalix.job.loop import Loop  # slow to load, which a refused request need not wait for

            loop = Loop(plan, stack)
        if plan.lens.sigma:
            loop.recorder.save_camera(plan.lens.camera)
        interrupt = stack.enter_context(Interrupt())
        with loop.speed.running():
            reading, failure = _track(plan, loop, interrupt)
        full_ba = options.full_ba and failure is None and (footage.live or not interrupt.requested())
        warnings = [*plan.notes, *loop.warnings, *_ending(plan, interrupt, failure)]
        stopped_by = None if footage.live else interrupt.signal  # a live run has no other way to end
        try:
            with loop.speed.running():
                result = loop.estimator.finish(full_ba)
        except (Exception, KeyboardInterrupt) as error:
            result = loop.reported.result(Rectifier(plan.camera, plan.config.tracker.max_pixels).camera)
            failure = failure or error
        seconds = {"reading": reading, "total": loop.speed.wall_seconds}
        result = widened_run(accounted(result, plan.sensing), plan.lens.sigma)
        summary = _write(plan, loop, result, warnings, seconds)
    if failure is not None:
        raise failure
    if stopped_by is not None:
        raise SystemExit(SIGNAL_EXIT + stopped_by)
    if not summary["poses"]:
        raise InputError(
            f"no frame of {footage.name} could be placed in {'the' if options.localize else 'a'} map"
        )
    return summary


def _track(plan: Plan, loop: "Loop", interrupt: Interrupt) -> tuple[float, BaseException | None]:
    """Gives the CPU time spent reading, and the error that ended the run, if one did."""
    footage, options = plan.footage, plan.options
    items, failure = stream(footage, options.selection, plan.size), None
    with ReadAhead(paced(items) if options.paced else items, live=footage.live or options.paced) as ahead:
        try:
            with progress_bar("Tracking", options.selection.count(footage)) as advance:
                loop.run(ahead.until(interrupt.requested), advance)
        except (Exception, KeyboardInterrupt) as error:
            failure = error
    if interrupt.requested() and failure is None:
        say("Stopping, and writing what was tracked. Ctrl-C again skips the final optimisation.")
    return ahead.seconds, failure


def _ending(plan: Plan, interrupt: Interrupt, failure: BaseException | None) -> list[str]:
    if isinstance(failure, Exception):
        return [f"The run ended early on an error ({failure}). The result covers what came before."]
    if interrupt.signal is not None and not plan.footage.live:
        cause = "Ctrl-C" if interrupt.signal == signal.SIGINT else signal.Signals(interrupt.signal).name
        return [f"The run was stopped by {cause}. The result covers what came before."]
    return []


def _write(
    plan: Plan, loop: "Loop", result: RunResult, warnings: list[str], seconds: dict[str, float]
) -> Summary:
    summary = loop.recorder.write(
        result,
        plan.config,
        source=_source(plan),
        warnings=warnings,
        seconds=seconds,
        speed=loop.speed.summary(),
        truth=plan.truth,
        focal_sigma=plan.lens.sigma,
        frame=plan.options.frame,
    )
    unsaid = [warning for warning in summary["warnings"] if warning not in plan.notes]
    print(describe({**summary, "warnings": unsaid}))
    print(f"Results are in {plan.options.out}; open {plan.options.out / 'report.html'} to see them.")
    if loop.view:
        loop.view.finish(result)
    return summary


def _source(plan: Plan) -> dict[str, Any]:
    footage, selection = plan.footage, plan.options.selection
    return {
        "name": footage.name,
        "width": footage.size[0],
        "height": footage.size[1],
        "live": footage.live or plan.options.paced,
        "start": selection.start,
        "end": selection.end if math.isfinite(selection.end) else None,
        "stride": selection.stride,
        "focal": plan.lens.camera.focal,
        "focal_source": plan.lens.source,
        "map": plan.options.map and plan.options.map.resolve(),
    }
