"""The rotation between two sets of vectors."""

import numpy as np

from scalix_core.arrays import Array


def best_rotation(to: Array, origin: Array) -> Array:
    """Turns the vectors `origin` (N, 3) onto `to` with the least squared error. Never a mirror."""
    u, _, vt = np.linalg.svd(to.T @ origin)
    return u * (1, 1, np.sign(np.linalg.det(u @ vt))) @ vt
