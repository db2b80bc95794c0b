"""How well one keyframe's depth from the network agrees with its parallax and with its neighbours."""

import math
from dataclasses import dataclass

import numpy as np

from scalix_backend.window.member import Member
from scalix_core.kernels import median, robust_sigma

FEWEST = 20  # landmarks that rays have placed
BY_RAYS = 0.6  # share of the network's sigma below which a landmark's own must lie
FARTHEST = 20.0  # times the network's depth; stands in for infinity
GROSS = 2.5  # factor from which a depth is not inexact but another thing's


@dataclass(frozen=True)
class Agreement:
    scale_error: float  # the log of the factor on the network's depth
    scale_sigmas: float  # the same, in the network's own sigmas
    # The rest are 0 where there is too little parallax to judge.
    scatter: float = 0.0  # of the log of triangulated over predicted depth
    scatter_sigmas: float = 0.0  # the same, in the network's own sigmas
    gross: float = 0.0  # share of the landmarks
    relief: float = 1.0  # the triangulated depths' spread over the predicted ones'


def agreement(member: Member, metres_per_unit: float) -> Agreement:
    assert member.scale_variance is not None
    seen, error = member.features, math.log(member.scale * metres_per_unit)
    sigmas = error / member.scale_variance**0.5
    judged = (seen.depth > 0) & (seen.sigma * seen.depth**2 < BY_RAYS * seen.depth_sigma)
    if judged.sum() < FEWEST:
        return Agreement(scale_error=error, scale_sigmas=sigmas)
    depth = seen.depth[judged].astype(float)
    triangulated = -np.log(np.maximum(seen.points[judged, 2], 1 / (FARTHEST * depth)))
    errors = triangulated - np.log(depth)
    errors -= median(errors)
    return Agreement(
        scale_error=error,
        scale_sigmas=sigmas,
        scatter=robust_sigma(errors),
        scatter_sigmas=robust_sigma(errors * depth / seen.depth_sigma[judged]),
        gross=float(np.mean(np.abs(errors) > math.log(GROSS))),
        relief=float(triangulated.std() / (np.log(depth).std() + 1e-9)),
    )
