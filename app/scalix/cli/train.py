"""`scalix train`: fit the depth network, or variance heads for another one."""

import os
import sys
from functools import lru_cache, partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from scalix_api.errors import InputError, UnavailableError

if TYPE_CHECKING:
    from scalix_depth.training.frames import Frame, Sample

SCENE_KINDS = ("room", "hall", "room", "street")  # in turn
FRAMES_A_SCENE = 4
RENDERED_PIXELS = 440 * 330
RENDERED_VALIDATION = 0.04  # this share more is rendered, of other scenes
FIRST_VALIDATION_SEED = 1_000_000
INTERRUPTED = 130


def command(
    data: Annotated[list[Path], Argument(help="CSV indexes, TUM RGB-D folders or ScanNet folders.")],
    out: Annotated[Path, Option(help="Folder for the model. Run again with it to resume.")] = Path("model"),
    init: Annotated[
        str | None, Option(metavar="MODEL", help="Fine-tune 'builtin' or a trained model.")
    ] = None,
    base: Annotated[
        str | None, Option(metavar="MODEL", help="Keep it frozen; fit its variance heads.")
    ] = None,
    measure: Annotated[str | None, Option(metavar="MODEL", help="Train nothing; print its table.")] = None,
    camera: Annotated[Path | None, Option(help="Calibration for TUM or ScanNet folders.")] = None,
    epochs: Annotated[int, Option(min=1, help="Passes of the decoder over the views.")] = 12,
    views: Annotated[int, Option(min=1, help="Augmented views of each frame, 0.65 MB each.")] = 5,
    rendered: Annotated[int, Option(min=0, help="Rendered frames to add: rooms, halls, streets.")] = 0,
    depth_gain: Annotated[
        list[str] | None, Option(metavar="PATTERN=FACTOR", help="Multiply the true depth of matching images.")
    ] = None,
    threads: Annotated[int | None, Option(min=1, help="CPU threads.", show_default="all")] = None,
) -> None:
    """Train the depth network on images with true depth, and measure it."""
    from scalix_core.camera import Camera
    from scalix_depth.engine import load_engine
    from scalix_depth.training.datasets import list_frames, with_gains
    from scalix_depth.training.evaluation import score_frames
    from scalix_depth.training.progress import track
    from scalix_depth.training.report import report

    if measure and (init or base):
        raise InputError("--measure trains nothing, so it takes neither --init nor --base")
    if not measure and not find_spec("torch"):
        raise UnavailableError("training needs PyTorch: install Scalix with its `train` extra")
    lens = Camera.load(camera) if camera else None
    frames = with_gains([frame for path in data for frame in list_frames(path, lens)], depth_gain or [])
    frames += rendered_frames(rendered)
    threads = threads or (len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1)
    model: str | Path | None = measure
    if not measure:
        from scalix_depth.training.pipeline import Settings, train

        try:
            model = train(frames, out, Settings(epochs, views, init, base, threads))
        except KeyboardInterrupt:
            print("\nStopped. The same command resumes.", file=sys.stderr)
            raise Exit(INTERRUPTED) from None
        print(f"Wrote {model}. Use it with --depth-model {model}")
    validation = [frame for frame in frames if frame.validation]
    if scores := score_frames(load_engine(model, threads=threads), track(validation, "Measuring")):
        report(scores, out)
    else:
        print("There is no validation frame with depth, so nothing was measured.", file=sys.stderr)


def rendered_frames(count: int) -> list["Frame"]:
    from scalix_depth.training.frames import Frame

    frames = []
    for first, total in ((0, count), (FIRST_VALIDATION_SEED, int(count * RENDERED_VALIDATION))):
        for number in range(total):
            scene, index = divmod(number, FRAMES_A_SCENE)
            kind, seed = SCENE_KINDS[scene % len(SCENE_KINDS)], first + scene
            load = partial(_rendered, kind, seed, index)
            frames.append(Frame(f"{kind}/{seed}/{index}", "rendered", "", load, first > 0, rendered=True))
    return frames


def _rendered(kind: str, seed: int, index: int) -> "Sample":
    return _scene(kind, seed)[index]


@lru_cache(maxsize=1)
def _scene(kind: str, seed: int) -> list["Sample"]:
    import numpy as np

    from scalix.scenes import training_views
    from scalix_depth.training.frames import SKY_DEPTH, Sample

    return [
        Sample(
            view.image, np.where((view.depth > 0) & (view.depth < SKY_DEPTH), view.depth, np.inf), view.camera
        )
        for view in training_views(kind, seed, FRAMES_A_SCENE, RENDERED_PIXELS)
    ]
