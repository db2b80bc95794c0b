"""The depth network as a witness of a map's size."""

from dataclasses import dataclass

import numpy as np

from scalix_backend.residuals.terms import SCALE_CORRELATION
from scalix_backend.scene.tables import SHARED_BIAS, Nodes
from scalix_core.arrays import Array

LEAST_OWN = 0.01  # relative sigma that a frame's scale has beyond its place's, whatever the network says


@dataclass(frozen=True)
class Opinion:
    """By what a witness would have a map multiplied."""

    log_factor: float
    sigma: float

    def sigmas_from(self, other: "Opinion") -> float:
        return abs(self.log_factor - other.log_factor) / float(np.hypot(self.sigma, other.sigma))


def own_sigma(nodes: Nodes, which: Array) -> Array:
    """The part of each node's scale sigma that averages out, as the online check has corrected it."""
    variance = nodes.scale_sigma[which] ** 2 - nodes.shared_sigma[which] ** 2
    return np.sqrt(np.maximum(variance, LEAST_OWN**2)) * nodes.scale_gain[which]


def shared_sigma(nodes: Nodes, which: Array) -> float:
    """The median, so that a few confident frames do not vouch for a place that the rest find strange.

    Scales that scatter more than the network said are taken to hide a larger steady error too.
    """
    scatter = SHARED_BIAS * own_sigma(nodes, which) / (1 - SHARED_BIAS**2) ** 0.5
    stated = nodes.shared_sigma[which]
    return float(np.median(np.where(nodes.scale_gain[which] > 1, np.maximum(stated, scatter), stated)))


def with_depth(nodes: Nodes, among: Array) -> Array:
    return np.flatnonzero(among & np.isfinite(nodes.scale_sigma))


def opinion(nodes: Nodes, which: Array) -> Opinion:
    """Of these nodes with depth. The sigma is the graph's in closed form, which a stiff shape allows."""
    if not len(which):
        return Opinion(0.0, np.inf)
    weight = own_sigma(nodes, which) ** -2
    averaged = SCALE_CORRELATION / (len(which) + SCALE_CORRELATION - 1) / weight.mean()
    sigma = float(np.sqrt(averaged + shared_sigma(nodes, which) ** 2))
    return Opinion(-float(np.average(np.log(nodes.scale[which]), weights=weight)), sigma)
