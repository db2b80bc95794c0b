"""How much of a view matches a mapped one. It tells a place from a poster that hangs in two."""

import numpy as np

from scalix_core.arrays import Array

CELLS = 8  # along the longer side of the view
STRAY = 0.25  # share of a usual cell's matches, below which a wide search counts a cell only in part
EASY_TURN = 0.5  # radians by which a line of sight may turn, and its landmark still be expected to match
FURTHEST_MATCHES = 0.9  # quantile of the matches' turns, which shows what the descriptors can bear


def share(seen: Array, expected: Array, matched: Array, wide: bool) -> float:
    """Of the cells where both keyframes have keypoints, from rays (N, 2) in the new one.

    A wide search also matches a few keypoints around a poster's rim, whose patches reach into it.
    """
    low, high = seen.min(axis=0), seen.max(axis=0)
    size = (high - low).max() / CELLS + 1e-9

    def counts(rays: Array) -> Array:
        index = ((rays[((rays >= low) & (rays <= high)).all(axis=1)] - low) // size).astype(int)
        return np.bincount(index @ (1, CELLS + 1), minlength=(CELLS + 1) ** 2)

    matches, shared = counts(matched), np.count_nonzero(counts(seen) * counts(expected))
    enough = max(STRAY * (matches @ matches) / matches.sum(), 1) if wide else 1
    return float(np.minimum(matches / enough, 1).sum() / max(shared, 1))


def within_reach(points: Array, position: Array, matched: Array) -> Array:
    """The landmarks whose line of sight, from this position, has turned no more than the matched ones'.

    That the others do not match, as on the floor nearby, says nothing against the place.
    """
    before = np.column_stack([points[:, :2], np.ones(len(points))])
    after = before - points[:, 2:] * position
    turn = np.arctan2(np.linalg.norm(np.cross(before, after), axis=1), (before * after).sum(axis=1))
    return turn <= max(EASY_TURN, np.quantile(turn[matched], FURTHEST_MATCHES))
