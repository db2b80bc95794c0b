"""An inverted index from words to the keyframes that hold them."""

from array import array
from bisect import bisect_left
from collections import defaultdict

import numpy as np

from scalix_backend.places import vocabulary
from scalix_backend.places.neighbours import Neighbours
from scalix_core.arrays import Array

MOST_VOTES = 150_000  # for one image; in a large site the commonest words, which say least, go unheard


class Places:
    """Keyframes are numbered in the order they are added."""

    def __init__(self) -> None:
        self._vocabulary = vocabulary.shipped()
        self._holders: dict[int, array[int]] = defaultdict(lambda: array("i"))
        self._norms = array("f")
        self.neighbours = Neighbours()

    def add(self, descriptors: Array, place_descriptors: Array | None = None) -> None:
        self.neighbours.add(place_descriptors)
        words = self._vocabulary.words(descriptors)
        for word in words.tolist():
            self._holders[word].append(len(self._norms))
        self._norms.append(float(np.linalg.norm(self._vocabulary.weights[words])) + 1e-9)

    def keep_first(self, count: int) -> None:
        self.neighbours.keep_first(count)
        del self._norms[count:]
        for holders in self._holders.values():
            del holders[bisect_left(holders, count) :]

    def scores(self, descriptors: Array) -> Array:
        """The cosine between this image's bag of words and each keyframe's."""
        words = self._vocabulary.words(descriptors)
        weights, holders = self._vocabulary.weights[words], [self._holders[word] for word in words.tolist()]
        counts = np.array([len(holder) for holder in holders], np.int64)
        rarest = np.argsort(counts, kind="stable")
        voting = rarest[np.cumsum(counts[rarest]) <= MOST_VOTES]
        keyframes = np.frombuffer(b"".join([holders[k] for k in voting.tolist()]), np.intc)
        sums = np.bincount(keyframes, np.repeat(weights[voting] ** 2, counts[voting]), len(self._norms))
        return sums / (np.array(self._norms) * (np.linalg.norm(weights) + 1e-9))
