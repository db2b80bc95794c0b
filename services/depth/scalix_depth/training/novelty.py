"""How unlike the training data an image is: the Mahalanobis distance of its class token.

A head cannot learn this from its training frames, since none of them is unlike the rest.
"""

from collections.abc import Sequence

import numpy as np
from safetensors import safe_open

from scalix_core.arrays import Array
from scalix_depth.network.encoder import WIDTH
from scalix_depth.training.features import LEVELS, View

SHRINKAGE = 0.02  # of the mean variance, added to every direction
FAMILIAR_SHARE = 0.9  # of the held-out views count as familiar


def fit_novelty(seen: Sequence[View], held_out: Sequence[View]) -> tuple[Array, Array]:
    """Weight and bias of a linear map whose output is longer than 1 for an unfamiliar class token."""
    tokens = class_tokens(seen)
    mean = tokens.mean(axis=0)
    variances, directions = np.linalg.eigh(np.cov(tokens.T))
    weight = (directions / np.sqrt(variances + SHRINKAGE * variances.mean())).T
    weight /= np.quantile(np.linalg.norm((class_tokens(held_out) - mean) @ weight.T, axis=1), FAMILIAR_SHARE)
    return weight, -weight @ mean


def class_tokens(views: Sequence[View]) -> Array:
    tokens = np.empty((len(views), WIDTH))
    for token, view in zip(tokens, views, strict=True):
        with safe_open(view.path, "numpy") as stored:
            token[:] = stored.get_slice("features")[:1][0, -WIDTH:] / LEVELS
    return tokens
