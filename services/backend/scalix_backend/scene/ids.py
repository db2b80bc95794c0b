"""Looking landmarks up by their ids."""

import numpy as np

from scalix_core.arrays import Array
from scalix_core.kernels import brief_kernel

SCATTER = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio, which spreads runs of ids evenly


def find(ids: Array, among: Array) -> Array:
    """For each id its first row in `among`, or −1."""
    found = np.empty(len(ids), np.int64)
    _find(np.ascontiguousarray(ids, np.int64), np.ascontiguousarray(among, np.int64), found)
    return found


def common(first: Array, second: Array) -> tuple[Array, Array]:
    """The rows of the ids that two arrays of distinct ids share."""
    found = find(first, second)
    mine = (found >= 0).nonzero()[0]
    return mine, found[mine]


@brief_kernel
def _find(ids: Array, among: Array, found: Array) -> None:
    bits = 1
    while 1 << bits < 3 * len(among):
        bits += 1
    table = np.zeros(1 << bits, np.int64)  # rows counted from 1
    for n in range(len(among) + len(ids)):
        key = among[n] if n < len(among) else ids[n - len(among)]
        slot = np.int64(np.uint64(key) * SCATTER >> np.uint64(64 - bits))
        while table[slot] and among[table[slot] - 1] != key:
            slot = (slot + 1) & (len(table) - 1)
        if n >= len(among):
            found[n - len(among)] = table[slot] - 1
        elif not table[slot]:
            table[slot] = n + 1
