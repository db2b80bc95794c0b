"""What the training data looks like, so that an image unlike it can be told.

A head cannot learn this from its training frames, since none of them is unlike the rest.
"""

import torch
from torch import Tensor

PROTOTYPES = 512  # at most
LOOKS_A_PROTOTYPE = 6  # at least, on average
ITERATIONS = 8
AERIAL_SHARE = 0.1  # of the weight in the fit, however few such views there are
RIDGE = 0.3  # in units of a feature's variance; a strong one carries over from renderings to photographs


def fit_prototypes(looks: Tensor) -> Tensor:
    """k-means. Where there are too few looks for all the rows, rows repeat."""
    count = min(max(len(looks) // LOOKS_A_PROTOTYPE, 1), PROTOTYPES)
    centres = looks[torch.randperm(len(looks), generator=torch.Generator().manual_seed(0))[:count]]
    for _ in range(ITERATIONS):
        nearest = torch.cdist(looks, centres).argmin(1)
        centres = centres.scatter_reduce(
            0, nearest[:, None].expand_as(looks), looks, "mean", include_self=False
        )
    return centres[torch.arange(PROTOTYPES) % count]


def fit_aerial(looks: Tensor, aerial: Tensor) -> tuple[Tensor, Tensor]:
    """Weight and bias of a score near 1 for the looks marked `aerial`, and near 0 for the rest."""
    if aerial.all() or not aerial.any():
        return torch.zeros(looks.shape[1]), torch.zeros(())
    weights = torch.where(aerial, AERIAL_SHARE / aerial.sum(), (1 - AERIAL_SHARE) / (~aerial).sum())
    mean = weights @ looks
    weighted = (looks - mean).T * weights
    normal = weighted @ (looks - mean) + RIDGE * torch.eye(looks.shape[1])
    weight = torch.linalg.solve(normal, weighted @ (aerial.float() - AERIAL_SHARE))
    return weight, AERIAL_SHARE - weight @ mean
