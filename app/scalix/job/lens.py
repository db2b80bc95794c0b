"""Finds the camera: given, brought by the footage, in its metadata, or estimated from its motion."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import TYPE_CHECKING

import cv2

from scalix.job.options import Options
from scalix.job.progress import progress_bar, say
from scalix.readers.ahead import ReadAhead
from scalix.readers.footage import Footage, Frame
from scalix.readers.frames import stream
from scalix.readers.masks import Masks
from scalix.readers.metadata import FILM_DIAGONAL
from scalix_api.errors import InputError
from scalix_core.arrays import Array
from scalix_core.camera import Camera, load_camera
from scalix_core.rectifier import working_camera

if TYPE_CHECKING:
    from scalix.focal.estimate import FocalEstimate

METADATA_SIGMA = 0.08  # relative; stabilisation crops the picture, and the tag does not say by how much
MOST_FRAMES = 1800  # that the estimate reads
LIVE_SECONDS = 20.0  # for which it watches a live camera at most
STRONG_DISTORTION = 0.08  # k1; a weaker estimate is within what rolling shutter and drift produce
WIDEST_PINHOLE = 145.0  # degrees from corner to corner; the widest such lenses have 135°
ADVICE = "--camera, --focal or --fov gives a surer scale."


@dataclass(frozen=True)
class Lens:
    camera: Camera  # of the footage's upright, full-size images
    source: str  # "calibration", "given", "metadata", "estimated" or "assumed"
    sigma: float = 0.0  # of the focal length, relative
    notes: tuple[str, ...] = ()


def find_lens(footage: Footage, options: Options, masks: Masks | None) -> Lens:
    if footage.view is not None and footage.camera is not None:
        given = options.camera or options.focal or options.fov
        unused = ("--camera, --focal and --fov are not used: the view's camera is known exactly.",)
        return Lens(footage.camera()[0], "calibration", notes=unused if given else ())
    if options.camera is not None:
        camera, notes = load_camera(
            options.camera, options.camera_name, footage.size, footage.turns, footage.mirrored
        )
        return Lens(camera, "calibration", notes=tuple(notes))
    if options.camera_name is not None and footage.camera is None:
        raise InputError("--camera-name picks from a calibration, and there is none: give --camera")
    if options.focal is not None:
        _check_focal(footage, options.focal)
        return Lens(_centred(footage, options.focal), "given")
    if options.fov is not None:
        return Lens(_centred(footage, footage.size[0] / 2 / math.tan(math.radians(options.fov) / 2)), "given")
    if footage.camera is not None:
        camera, notes = footage.camera()
        return Lens(camera, "calibration", notes=tuple(notes))
    if footage.focal is not None:
        camera = _centred(footage, footage.focal)
        note = f"No calibration: the metadata gives a focal length of {_described(camera, METADATA_SIGMA)}."
        return Lens(camera, "metadata", METADATA_SIGMA, (f"{note} {ADVICE}",))
    return _estimated(footage, _from_motion(footage, options, masks))


def _check_focal(footage: Footage, focal: float) -> None:
    """A phone's 26 mm, taken as pixels, is a view that no lens without distortion has."""
    view = math.degrees(2 * math.atan(math.hypot(*footage.size) / 2 / focal))
    if view > WIDEST_PINHOLE:
        pixels = focal / FILM_DIAGONAL * math.hypot(*footage.size)
        fov = math.degrees(2 * math.atan(footage.size[0] / 2 / pixels))
        raise InputError(
            f"--focal is in pixels, and {focal:g} would be a view of {view:.0f}° from corner to corner. "
            f"If you mean {focal:g} mm in 35 mm terms, give --fov {fov:.0f}; a fisheye lens needs --camera"
        )


def _estimated(footage: Footage, estimate: "FocalEstimate") -> Lens:
    width, height = footage.size
    camera = _centred(footage, estimate.focal * math.hypot(width, height / footage.pixel_aspect))
    focal = _described(camera, estimate.sigma)
    if not estimate.revealed:
        note = (
            "No calibration, and the motion cannot reveal the focal length: that takes a camera that turns. "
            f"A typical {focal} is assumed, so lengths may be as far off. {ADVICE}"
        )
        return Lens(camera, "assumed", estimate.sigma, (note,))
    if abs(estimate.k1) > STRONG_DISTORTION:
        camera = replace(camera, model="radtan", distortion=(estimate.k1, 0, 0, 0, 0))
        focal += f", with radial distortion {estimate.k1:.2f}"
    note = f"No calibration: the footage gives a focal length of {focal}. {ADVICE}"
    return Lens(camera, "estimated", estimate.sigma, (note,))


def _from_motion(footage: Footage, options: Options, masks: Masks | None) -> "FocalEstimate":
    from scalix.focal.estimate import WORK_PIXELS, estimate_focal  # loads Numba, which a refusal need not

    small = working_camera(_centred(footage, footage.size[0]), WORK_PIXELS)
    size = small.width, small.height
    selection = replace(options.selection, stride=1)  # optical flow likes small steps
    if footage.live:
        say(f"No calibration: turn the camera slowly left, right, up and down for up to {LIVE_SECONDS:g} s.")
        selection = replace(selection, start=0.0, end=LIVE_SECONDS)
    total = min(selection.count(footage) or MOST_FRAMES, MOST_FRAMES)
    with (
        ReadAhead(stream(footage, selection, size), live=footage.live) as ahead,
        progress_bar("Focal length", total) as advance,
    ):

        def images() -> Iterator[tuple[Array, Array | None]]:
            for frame in islice(ahead.until(lambda: False), MOST_FRAMES):
                advance("")
                if isinstance(frame, Frame):
                    grey = (
                        frame.image
                        if frame.image.ndim == 2
                        else cv2.cvtColor(frame.image, cv2.COLOR_BGR2GRAY)
                    )
                    yield grey, masks.of(frame.index, size) if masks else None

        return estimate_focal(images(), size)


def _centred(footage: Footage, fx: float) -> Camera:
    return replace(Camera.from_focal(*footage.size, fx), fy=fx * footage.pixel_aspect)


def _described(camera: Camera, sigma: float) -> str:
    fov = math.degrees(2 * math.atan(camera.width / 2 / camera.fx))
    return f"{camera.fx:.0f} px ± {sigma:.0%} ({fov:.0f}° across)"
