"""What counts as a failure, how much doubt it casts on the lengths, and what most likely caused it."""

import math
from dataclasses import dataclass

from scalix_backend.health.agreement import Agreement
from scalix_backend.window.lens import PARAMETERS, Lens

SCALE_SIGMAS, SCALE_ERROR = 3.5, 0.25  # a scale must be off by both: in sigmas, and in its log
SCATTER, SCATTER_SIGMAS = 0.3, 1.1  # likewise; sound footage scatters by 0.05 to 0.25
GROSS_SHARE = 0.25
FLAT = 0.4  # share of the predicted relief below which the triangulated scene is a plane
FLAT_SCATTER, FLAT_SIGMAS = 0.08, 2.5  # the network is sure that it is none
FOCAL_ERROR, FOCAL_SIGMAS = 0.12, 3.0  # a focal length must be off by both: in its log, and in sigmas
RUNAWAY = 0.07  # relative correction of the focal length; the lens refinement stops at 0.08
RUNAWAY_DOUBT = 0.15  # relative; how far beyond that the truth lies is not known
HARDEST_BRAKING = 4.0  # m/s², kept up
SPEED_JUMP, SLOWEST = 1.5, 1.0  # a factor, between speeds of at least so many m/s
MOST_DOUBT = 1.0


@dataclass(frozen=True)
class Symptom:
    doubt: float  # relative sigma
    sign: str
    cause: str
    passing: bool = False  # sound footage has it too, for a few keyframes


def of_depth(found: Agreement) -> Symptom | None:
    scattered = found.scatter > SCATTER and found.scatter_sigmas > SCATTER_SIGMAS
    strayed = abs(found.scale_sigmas) > SCALE_SIGMAS and abs(found.scale_error) > SCALE_ERROR
    doubt = min(max(found.scatter, found.gross, strayed * abs(found.scale_error)), MOST_DOUBT)
    if found.relief < FLAT and found.scatter > FLAT_SCATTER and found.scatter_sigmas > FLAT_SIGMAS:
        cause = "a zoom, or a picture or a screen that fills the view"
        return Symptom(MOST_DOUBT, "the scene has depth, but its motion shows no parallax", cause)
    if strayed:
        cause = "something large that moves, or that keeps pace with the camera"
        return Symptom(doubt, "the map's size strays far from the depth network's", cause)
    if found.gross > GROSS_SHARE:
        cause = "something that moves or is fixed to the camera, which --mask can hide"
        return Symptom(doubt, "part of the view does not move with the rest", cause)
    if scattered:
        cause = "a picture that is not upright (see --rotate), or a scene unlike any that the network knows"
        return Symptom(doubt, "the network's depth and the parallax disagree", cause, passing=True)
    return None


def of_focal(error: float, sigma: float) -> Symptom | None:
    """From the log of the measured focal length over the given one."""
    if abs(error) < max(FOCAL_ERROR, FOCAL_SIGMAS * sigma):
        return None
    cause = (
        f"a focal length that is too {'short' if error > 0 else 'long'}: the motion suggests about "
        f"{math.exp(error):.1f} times the one given. Check the calibration, and the image size that it is for"
    )
    return Symptom(min(abs(error), MOST_DOUBT), "the camera's turns do not fit its lens", cause)


def of_lens(lens: Lens) -> Symptom | None:
    if abs(lens.parameters[list(PARAMETERS).index("focal length")]) < RUNAWAY:
        return None
    cause = "a wrong focal length in the calibration, a zoom, or strong stabilisation"
    return Symptom(RUNAWAY_DOUBT, "the lens correction runs away", cause)


def of_restart(speed_before: float, speed_after: float, seconds: float) -> Symptom | None:
    """A camera keeps its speed through a short loss, so a jump is one of scale. Either side may be wrong."""
    slower, faster = sorted((speed_before, speed_after))
    if slower < SLOWEST or faster < SPEED_JUMP * slower or faster - slower < HARDEST_BRAKING * seconds:
        return None
    doubt = min(math.log(faster / slower) / 2, MOST_DOUBT)
    return Symptom(doubt, "the speed jumps across a short loss", "a change of lens or zoom, or a cut")
