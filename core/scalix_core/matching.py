"""Matching binary descriptors by Hamming distance."""

from typing import Any

import numpy as np
from numba.extending import intrinsic

from scalix_core.arrays import Array
from scalix_core.kernels import kernel

MAX_DISTANCE = 100  # bits of BRISK's 512
MAX_RATIO = 0.85  # of the best distance to the second best


@intrinsic
def popcount(_typing_context: Any, word: Any) -> Any:
    return word(word), lambda _context, builder, _signature, arguments: builder.ctpop(arguments[0])


def as_words(descriptors: Array) -> Array:
    return np.require(descriptors, np.uint8, ["C", "A", "W"]).view(np.uint64)


def match(first: Array, second: Array) -> tuple[Array, Array]:
    """Rows of `first` and of `second` that clearly match, one to one."""
    return match_near(first, np.zeros((len(first), 2)), second, np.zeros((len(second), 2)), 1.0)


def match_near(
    first: Array, first_at: Array, second: Array, second_at: Array, radius: float
) -> tuple[Array, Array]:
    """As `match`, among pairs whose positions (N, 2) lie within `radius` of each other."""
    first_at, second_at = (np.array(at, np.float32, order="C") for at in (first_at, second_at))
    partner = np.full(len(second), -1)
    _pair(as_words(first), first_at, as_words(second), second_at, float(radius), partner)
    found = np.flatnonzero(partner >= 0)
    return partner[found], found


@kernel
def _pair(
    first: Array, first_at: Array, second: Array, second_at: Array, radius: float, partner: Array
) -> None:
    claimed = np.full(len(second), MAX_DISTANCE + 1)
    for i in range(len(first)):
        best, runner_up, choice = 512, 512, -1
        for j in range(len(second)):
            dx, dy = first_at[i, 0] - second_at[j, 0], first_at[i, 1] - second_at[j, 1]
            if dx * dx + dy * dy > radius * radius:
                continue
            distance: Any = 0
            for word in range(8):
                distance += np.int64(popcount(first[i, word] ^ second[j, word]))
            if distance < best:
                best, runner_up, choice = distance, best, j
            elif distance < runner_up:
                runner_up = distance
        if choice >= 0 and best < MAX_RATIO * runner_up and best < claimed[choice]:
            claimed[choice], partner[choice] = best, i
