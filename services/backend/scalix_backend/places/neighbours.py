"""Which keyframes hold near neighbours of an image's place descriptors.

Seen from elsewhere, a descriptor seldom keeps its word in a fine vocabulary. So the words here are coarse,
several are probed, and the descriptors found under them are compared bit by bit (Hamming embedding).
"""

from array import array

import numpy as np

from scalix_core.arrays import Array
from scalix_core.kernels import kernel
from scalix_core.matching import as_words, popcount

WORDS = 256  # descriptors drawn from the site's first keyframes
SETTLED = 32  # keyframes; until then the words are drawn anew whenever their number has doubled
PROBES = 2  # words for each descriptor
MOST_PROBES = 250_000  # of one image in all keyframes; in a large site fewer of its descriptors are asked
VOTE_WIDTH = 16.0  # bits at which a neighbour's vote has fallen to 1/e
VOTES = np.exp(-((np.arange(129) / VOTE_WIDTH) ** 2))


class Neighbours:
    """Keyframes are numbered in the order they are added."""

    def __init__(self) -> None:
        self._words = np.empty((0, 2), np.uint64)
        self._descriptors = array("Q")  # keyframe after keyframe, each in the order of its words
        self._starts = array("I", [0])  # of each word in each keyframe that has descriptors
        self._holders = array("I")  # those keyframes
        self._count = 0

    def add(self, descriptors: Array | None) -> None:
        self._count += 1
        if descriptors is None or not descriptors.any():
            return
        self._holders.append(self._count - 1)
        keyframes, held = [as_words(descriptors)], len(self._holders)
        if held <= SETTLED and held.bit_count() == 1:
            known = np.array(self._descriptors, np.uint64).reshape(-1, 2)
            keyframes = np.split(known, self._starts[WORDS::WORDS])[:-1] + keyframes
            everything = np.concatenate(keyframes)
            self._words = everything[np.random.default_rng(0).choice(len(everything), WORDS)]
            del self._descriptors[:], self._starts[1:]
        for each in keyframes:
            words = _nearest(each, self._words, 1)[:, 0]
            self._descriptors.frombytes(each[np.argsort(words, kind="stable")].tobytes())
            ends = self._starts[-1] + np.bincount(words, minlength=WORDS).cumsum()
            self._starts.frombytes(ends.astype(np.uintc).tobytes())

    def keep_first(self, count: int) -> None:
        self._count, held = min(self._count, count), sum(holder < count for holder in self._holders)
        del self._holders[held:], self._starts[held * WORDS + 1 :]
        del self._descriptors[2 * self._starts[-1] :]

    def scores(self, descriptors: Array, wanted: Array) -> Array:
        """For each keyframe; 0 for one that is not wanted."""
        holders, scores = np.array(self._holders, np.int64), np.zeros(self._count)
        slots = np.flatnonzero(wanted[holders])
        if len(slots) and descriptors.any():
            asked = as_words(descriptors[:: 1 + len(descriptors) * PROBES * len(slots) // MOST_PROBES])
            stored = np.frombuffer(self._descriptors, np.uint64), np.frombuffer(self._starts, np.uintc)
            scores[holders[slots]] = _votes(asked, _nearest(asked, self._words, PROBES), *stored, slots)
        return scores


@kernel
def _nearest(descriptors: Array, words: Array, count: int) -> Array:
    nearest, keys = np.empty((len(descriptors), count), np.int64), np.empty(WORDS, np.int32)
    for n in range(len(descriptors)):
        first, second = descriptors[n, 0], descriptors[n, 1]
        for word in range(WORDS):
            keys[word] = (
                np.int32(popcount(first ^ words[word, 0]) + popcount(second ^ words[word, 1])) * WORDS + word
            )
        for k in range(count):
            least = keys[0]
            for word in range(WORDS):
                least = min(least, keys[word])
            nearest[n, k] = least % WORDS
            keys[least % WORDS] = 2**30
    return nearest


@kernel
def _votes(asked: Array, probes: Array, stored: Array, starts: Array, slots: Array) -> Array:
    """A descriptor votes for its nearest neighbour in each keyframe, and less if it has many elsewhere."""
    votes, totals, scores = np.empty((len(slots), len(asked))), np.zeros(len(asked)), np.zeros(len(slots))
    for k, slot in enumerate(slots):
        for n in range(len(asked)):
            least = np.uint64(128)
            for word in probes[n]:
                for j in range(starts[slot * WORDS + word], starts[slot * WORDS + word + 1]):
                    distance = popcount(asked[n, 0] ^ stored[2 * j]) + popcount(
                        asked[n, 1] ^ stored[2 * j + 1]
                    )
                    least = min(least, distance)
            votes[k, n] = VOTES[least]
            totals[n] += votes[k, n]
    weights = totals**-0.5
    for k in range(len(slots)):
        for n in range(len(asked)):
            scores[k] += votes[k, n] * weights[n]
    return scores
