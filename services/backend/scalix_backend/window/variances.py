"""The online check of the network's pixel variances."""

from scalix_backend.solver.bundle import Bundle
from scalix_backend.window.member import Member
from scalix_core.arrays import Array
from scalix_core.kernels import robust_sigma
from scalix_core.landmarks import well_placed

GAIN_LIMITS = (0.7, 5.0)  # of the factor on the network's pixel sigmas
GAIN_RATE = 0.2  # share of the way to the measured factor, for each keyframe
FEWEST_FOR_GAIN = 30  # triangulated landmarks with depth
BY_RAYS = 0.5  # share of the network's sigma below which a landmark's own must lie


def next_gain(gain: float, member: Member, observation: Array, bundle: Bundle, errors: Array) -> float | None:
    """From the depth errors, in sigmas, of a member's observations. None if too few can be judged."""
    seen = member.features
    rows = ((observation >= 0) & (seen.depth > 0)).nonzero()[0]
    mine = observation[rows]
    claimed = bundle.depth_sigma[mine] / bundle.depth[mine]
    judged = mine[well_placed(seen.points[rows, 2], seen.sigma[rows] / claimed, BY_RAYS)]
    if len(judged) < FEWEST_FOR_GAIN:
        return None
    wanted = min(max(member.depth_gain * robust_sigma(errors[judged]), GAIN_LIMITS[0]), GAIN_LIMITS[1])
    return gain + GAIN_RATE * (wanted - gain)
