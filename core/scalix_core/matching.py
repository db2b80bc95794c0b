"""Matching binary descriptors by Hamming distance."""

from typing import Any

import numpy as np
from numba.extending import intrinsic

from scalix_core.arrays import Array
from scalix_core.kernels import kernel
from scalix_core.messages import DESCRIPTOR_BYTES

MAX_DISTANCE = 100  # bits of BRISK's 512
MAX_PLACE_DISTANCE = 32  # bits of a place descriptor's 128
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
    order = np.argsort(second_at[:, 0], kind="stable")  # so that each row of `first` looks at one strip
    x, y = np.array(second_at[order].T, np.float32, order="C")
    partner, words = np.full(len(second), -1), (0,) * (first.shape[1] // 8)
    limit = MAX_DISTANCE if first.shape[1] == DESCRIPTOR_BYTES else MAX_PLACE_DISTANCE
    first_at, second = np.array(first_at, np.float32, order="C"), second.take(order, axis=0)
    _pair(as_words(first), first_at, as_words(second), x, y, order, float(radius), limit, words, partner)
    found = np.flatnonzero(partner >= 0)
    return partner[found], found


@kernel
def _pair(
    first: Array,
    first_at: Array,
    second: Array,
    x: Array,
    y: Array,
    rows: Array,
    radius: float,
    limit: int,
    words: tuple[int, ...],
    partner: Array,
) -> None:
    """`words` is a tuple because its length is then compiled in, and the innermost loop unrolled."""
    claimed, squared = np.full(len(second), limit + 1), np.float32(radius * radius)
    for i in range(len(first)):
        best = runner_up = 64 * len(words)
        choice, here_x, here_y = -1, first_at[i, 0], first_at[i, 1]
        start, stop = np.searchsorted(x, here_x - radius), np.searchsorted(x, here_x + radius, "right")
        for j in range(np.uint64(start), np.uint64(stop)):
            if not (here_x - x[j]) ** 2 + (here_y - y[j]) ** 2 <= squared:
                continue
            distance: Any = 0
            for word in range(len(words)):
                distance += np.int64(popcount(first[i, word] ^ second[j, word]))
            if distance < runner_up:
                if distance < best:
                    best, runner_up, choice = distance, best, int(np.int64(j))
                else:
                    runner_up = distance
        if choice >= 0 and best < MAX_RATIO * runner_up and best < claimed[choice]:
            claimed[choice], partner[rows[choice]] = best, i
