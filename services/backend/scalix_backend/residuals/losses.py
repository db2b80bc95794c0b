"""Robust losses."""

from collections.abc import Callable

import numpy as np

from scalix_core.arrays import Array

Loss = Callable[[Array], tuple[Array, Array]]
"""From errors in sigmas to their weights and their costs."""


def huber(corner: float) -> Loss:
    def loss(error: Array) -> tuple[Array, Array]:
        weight = corner / np.maximum(np.abs(error), corner)
        return weight, error**2 * weight * (2 - weight)

    return loss


def cauchy(chi2_at_half_weight: float) -> Loss:
    def loss(error: Array) -> tuple[Array, Array]:
        share = error**2 / chi2_at_half_weight
        return 1 / (1 + share), chi2_at_half_weight * np.log1p(share)

    return loss
