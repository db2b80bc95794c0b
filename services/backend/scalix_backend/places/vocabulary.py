"""A tree of binary words: each level splits a node's descriptors around `BRANCHES` centres."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from scalix_core.arrays import Array
from scalix_core.kernels import kernel
from scalix_core.matching import as_words, popcount

BRANCHES = 32
LEVELS = 3
WORDS = BRANCHES**LEVELS
ROUNDS = 6  # of k-majority
SHIPPED = Path(__file__).with_name("vocabulary.npz")


@dataclass(frozen=True)
class Vocabulary:
    centres: Array  # (nodes, 64) uint8, breadth first: node n's children start at (n + 1)·BRANCHES
    weights: Array  # (WORDS,) float32, inverse document frequency

    def words(self, descriptors: Array) -> Array:
        """The distinct words of an image."""
        return np.unique(_descend(as_words(descriptors), as_words(self.centres), LEVELS))

    def save(self, path: Path) -> None:
        np.savez_compressed(path, centres=self.centres, weights=self.weights)


@cache
def shipped() -> Vocabulary:
    with np.load(SHIPPED) as file:
        return Vocabulary(file["centres"], file["weights"])


def train(images: Sequence[Array], seed: int = 0) -> Vocabulary:
    """From the descriptors (N, 64) of each image."""
    descriptors, random = np.concatenate(images), np.random.default_rng(seed)
    groups, centres = [descriptors], []
    for _ in range(LEVELS):
        splits = [_k_majority(group if len(group) else descriptors[:1], random) for group in groups]
        centres += [centre for centre, _ in splits]
        groups = [part for _, parts in splits for part in parts]
    tree = Vocabulary(np.concatenate(centres), np.ones(WORDS, np.float32))
    seen_in = np.bincount(np.concatenate([tree.words(image) for image in images]), minlength=WORDS)
    return Vocabulary(tree.centres, np.log((len(images) + 1) / (seen_in + 1)).astype(np.float32))


def _k_majority(descriptors: Array, random: np.random.Generator) -> tuple[Array, list[Array]]:
    centres = descriptors[random.choice(len(descriptors), BRANCHES, replace=len(descriptors) < BRANCHES)]
    for remaining in reversed(range(ROUNDS + 1)):
        labels = _descend(as_words(descriptors), as_words(centres), 1)
        parts = [descriptors[labels == branch] for branch in range(BRANCHES)]
        for branch, part in enumerate(parts):
            if len(part) and remaining:
                centres[branch] = np.packbits(
                    2 * np.unpackbits(part, axis=1).sum(axis=0, dtype=np.int32) > len(part)
                )
    return centres, parts


@kernel
def _descend(descriptors: Array, centres: Array, levels: int) -> Array:
    words = np.zeros(len(descriptors), np.int64)
    for n in range(len(descriptors)):
        children = 0
        for _ in range(levels):
            least, nearest = 513, 0
            for branch in range(BRANCHES):
                distance: Any = 0
                for part in range(8):
                    distance += np.int64(popcount(descriptors[n, part] ^ centres[children + branch, part]))
                if distance < least:
                    least, nearest = distance, branch
            words[n] = words[n] * BRANCHES + nearest
            children = (children + nearest + 1) * BRANCHES
    return words
