"""`scalix train`: fit the depth network, or variance heads for another one."""

import os
import sys
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from scalix_api.errors import InputError, UnavailableError

INTERRUPTED = 130


def command(
    data: Annotated[
        list[Path], Argument(help="CSV indexes, TUM RGB-D or ScanNet folders, or runs with a reference.")
    ],
    out: Annotated[
        Path, Option(metavar="DIR", help="Folder for the model. Run again with it to resume.")
    ] = Path("model"),
    init: Annotated[
        str | None, Option(metavar="MODEL", help="Fine-tune 'builtin' or a trained model.")
    ] = None,
    base: Annotated[
        str | None, Option(metavar="MODEL", help="Keep it frozen; fit its variance heads.")
    ] = None,
    measure: Annotated[str | None, Option(metavar="MODEL", help="Train nothing; print its table.")] = None,
    camera: Annotated[
        Path | None, Option(metavar="FILE", help="Calibration for TUM or ScanNet folders.")
    ] = None,
    epochs: Annotated[int, Option(min=1, help="Passes of the decoder over the views.")] = 12,
    views: Annotated[int, Option(min=1, help="Augmented views of each frame, 0.65 MB each.")] = 5,
    rendered: Annotated[int, Option(min=0, help="Rendered frames to add, of many kinds of place.")] = 0,
    rehearse: Annotated[
        list[Path] | None, Option(metavar="DATA", help="Data that --init has seen, and must not forget.")
    ] = None,
    movable: Annotated[
        Path | None, Option(metavar="INDEX", help="Photos with masks of what can move, to teach that.")
    ] = None,
    depth_gain: Annotated[
        list[str] | None, Option(metavar="PATTERN=FACTOR", help="Multiply the true depth of matching images.")
    ] = None,
    threads: Annotated[int | None, Option(min=1, help="CPU threads.", show_default="all")] = None,
) -> None:
    """Train the depth network on images with true depth, and measure it."""
    from scalix.training.rendered import rendered_frames
    from scalix.training.runs import is_run, run_frames
    from scalix_core.camera import Camera
    from scalix_depth.engine import load_engine
    from scalix_depth.training.data.datasets import list_frames, with_gains
    from scalix_depth.training.data.outlines import list_outlines, movable_iou
    from scalix_depth.training.measuring.evaluation import score_frames
    from scalix_depth.training.measuring.report import report, report_left_out
    from scalix_depth.training.progress import track

    if measure and (init or base):
        raise InputError("--measure trains nothing, so it takes neither --init nor --base")
    if rehearse and not (init or base or measure):
        raise InputError("--rehearse is for data that the model of --init has seen: give that too")
    if not measure and not find_spec("torch"):
        raise UnavailableError("training needs PyTorch: install Scalix with its `train` extra")
    lens = Camera.load(camera) if camera else None
    frames = [
        replace(frame, rehearsed=seen)
        for seen, paths in ((False, data), (True, rehearse or []))
        for path in paths
        for frame in (run_frames(path) if is_run(path) else list_frames(path, lens))
    ]
    frames = with_gains(frames, depth_gain or []) + (list_outlines(movable) if movable else [])
    frames += rendered_frames(rendered, frames)
    threads = threads or (len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1)
    model: str | Path | None = measure
    if not measure:
        from scalix_depth.training.pipeline import Settings, train

        try:
            model = train(frames, out, Settings(epochs, views, init, base, threads))
        except KeyboardInterrupt:
            print("\nStopped. The same command resumes.", file=sys.stderr)
            raise Exit(INTERRUPTED) from None
        report_left_out(out)
        print(f"Wrote {model}. Use it with --depth-model {model}")
    engine, validation = load_engine(model, threads=threads), [frame for frame in frames if frame.validation]
    if (iou := movable_iou(engine, [frame for frame in validation if frame.outlined])) is not None:
        print(f"What can move: IoU {iou:.2f} on the validation photos")
    if scores := score_frames(
        engine, track([frame for frame in validation if not frame.outlined], "Measuring")
    ):
        report(scores, out)
    else:
        print("There is no validation frame with depth, so nothing was measured.", file=sys.stderr)
