"""Moves each view's depth towards the views that agree with it, and drops what they do not confirm."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from scalix.surface.views import DepthView, thinned

CANDIDATES = 24  # views that look at the nearest places, of which
WITNESSES = 10  # those that overlap most are asked
PROBES = 60  # samples that measure an overlap
AGREEMENT = 0.05  # share of the depth
PULL = 0.25  # of the way to their mean; most of a disagreement is in the poses, and going far opens gaps
CONFIRMATIONS = 1  # unless no other view sees the place; views lie far apart, so few see each
OUTVOTING = 2  # confirmations that outweigh one view that sees through a point


def fused(views: Sequence[DepthView]) -> list[DepthView]:
    """Views that are left with no depth are left out."""
    views = [view for view in views if view.depth.any()]
    if len(views) < 2:
        return views
    probes = [thinned(view.points, PROBES) for view in views]
    centres = np.array([np.median(points, axis=0) for points in probes])
    nearby = KDTree(centres).query(centres, min(CANDIDATES + 1, len(views)))[1]
    checked = []
    for index, view in enumerate(views):
        others = [views[other] for other in nearby[index] if other != index]
        others.sort(key=lambda other: -np.count_nonzero(other.look_at(probes[index])[2]))
        checked.append(_confirmed(view, others[:WITNESSES]))
    return [view for view in checked if view.depth.any()]


def _confirmed(view: DepthView, witnesses: Sequence[DepthView]) -> DepthView:
    known, points = view.depth > 0, view.points
    own = view.depth[known]
    depth, seen = np.array([witness.look_at(points)[1:] for witness in witnesses], np.float32).swapaxes(0, 1)
    asked = seen > 0
    with np.errstate(all="ignore"):
        beyond = np.where(asked, np.log(seen / depth), 0)  # how far behind the point each sees a surface
        weight = np.where(asked, (own / seen) ** 2, 0)  # errors grow with the distance
    shift = np.zeros_like(own)
    for _ in range(2):  # the second round is centred on the consensus, not on this view
        agrees = asked & (np.abs(beyond - shift) < AGREEMENT)
        shift = (agrees * weight * beyond).sum(axis=0) / (1 + (agrees * weight).sum(axis=0))
    confirmations, denials = agrees.sum(axis=0), (asked & (beyond - shift > AGREEMENT)).sum(axis=0)
    needed = np.maximum(np.minimum(asked.sum(axis=0), CONFIRMATIONS), OUTVOTING * denials)
    result = np.zeros_like(view.depth)
    result[known] = np.where(confirmations >= needed, own * np.exp(PULL * shift), 0)
    return replace(view, depth=result)
