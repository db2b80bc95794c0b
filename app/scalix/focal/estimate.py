"""Joins the evidence of many stretches into one lens, and stops reading once that is sure enough."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from scalix.focal.stretch import Evidence, evidence
from scalix.focal.tracks import stretches
from scalix.readers.footage import Size
from scalix.readers.metadata import FILM_DIAGONAL
from scalix_core.arrays import Array

WORK_PIXELS = 200_000
TYPICAL_LENS = np.array([math.log(28 / FILM_DIAGONAL), 0.0])  # a phone's main camera, as 35 mm film has it
TYPICAL_SIGMAS = np.array([0.3, 0.5])
# A track's errors add up from view to view, so a stretch's own sigma is this much too small.
CORRELATION = 3.0
STRETCH_SIGMAS = np.array([0.02, 0.02])  # what no stretch can beat: rolling shutter, blur, things that move
SHARED_SIGMA = 0.02  # what all stretches get wrong alike: the principal point, the lens's true shape
SURE_SIGMA, FEWEST_STRETCHES = 0.012, 8  # when to stop
SEARCHED_STRETCHES = 3  # after these, the estimate so far is a safe start
VAGUE_SIGMA = 0.12  # above this, the footage has added little to the typical lens


@dataclass(frozen=True)
class FocalEstimate:
    focal: float  # in diagonals of the image
    sigma: float  # relative
    k1: float  # radial distortion
    revealed: bool  # False if the motion says too little, and the focal length is a typical one


def estimate_focal(images: Iterable[tuple[Array, Array | None]], size: Size) -> FocalEstimate:
    """From grey images of this size, with square pixels, and their masks. Reads no more than it needs."""
    centre, diagonal = (np.array(size) - 1) / 2, math.hypot(*size)
    found: list[Evidence] = []
    lens, sigma = TYPICAL_LENS, float(TYPICAL_SIGMAS[0])
    for pixels in stretches(images):
        if new := evidence((pixels - centre) / diagonal, lens, search=len(found) < SEARCHED_STRETCHES):
            found.append(new)
            lens, sigma = joined(found)
            if sigma < SURE_SIGMA and len(found) >= FEWEST_STRETCHES:
                break
    if sigma > VAGUE_SIGMA:
        return FocalEstimate(math.exp(TYPICAL_LENS[0]), float(TYPICAL_SIGMAS[0]), 0.0, revealed=False)
    focal = math.exp(lens[0])
    return FocalEstimate(focal, math.hypot(sigma, SHARED_SIGMA), float(lens[1]) * focal**2, revealed=True)


def joined(found: list[Evidence]) -> tuple[Array, float]:
    """The lens that most stretches agree on, and the sigma of its log focal length.

    Distortion is joined too: within one stretch it can stand in for the focal length, across several not.
    """
    means = np.array([item.lens for item in found])
    information = np.linalg.inv(
        [CORRELATION**2 * item.covariance + np.diag(STRETCH_SIGMAS**2) for item in found]
    )
    prior = np.diag(TYPICAL_SIGMAS**-2.0)
    lens = np.median(means, axis=0)
    for _ in range(20):
        squared = np.einsum("ni,nij,nj->n", means - lens, information, means - lens)
        # Cauchy: a stretch 2 sigmas off counts half.
        weighted = information / (1 + squared / 4)[:, None, None]
        covariance = np.linalg.inv(prior + weighted.sum(0))
        lens = covariance @ (prior @ TYPICAL_LENS + np.einsum("nij,nj->i", weighted, means))
    return lens, math.sqrt(covariance[0, 0])
