import numpy as np
import pytest

from scalix_backend.places.neighbours import Neighbours
from tests.backend.places.test_vocabulary import flipped

IMAGES = np.random.default_rng(0).integers(0, 256, (40, 200, 64), np.uint8)
EVERY = np.ones(len(IMAGES), bool)


def filled(images):
    neighbours = Neighbours()
    for image in images:
        neighbours.add(image[:, :16])
    return neighbours


def seen_again(place):
    """A quarter of its keypoints, with a tenth of their bits changed, among others."""
    random = np.random.default_rng(1 + place)
    return np.r_[flipped(IMAGES[place, :50], random, 0.1), random.integers(0, 256, (150, 64), np.uint8)][
        :, :16
    ]


@pytest.mark.parametrize("most_probes", [10**6, 6000])
def test_the_same_place_ranks_first(monkeypatch, most_probes):
    monkeypatch.setattr("scalix_backend.places.neighbours.MOST_PROBES", most_probes)
    neighbours = filled(IMAGES)
    assert [neighbours.scores(seen_again(place), EVERY).argmax() for place in range(40)] == list(range(40))


def test_keyframes_that_are_not_wanted_or_have_no_descriptors_score_nothing():
    neighbours = filled([0 * IMAGES[0], *IMAGES[1:4]])
    scores = neighbours.scores(seen_again(3), np.array([True, False, True, True]))
    assert scores.argmax() == 3 and not scores[:2].any()
    assert not neighbours.scores(0 * seen_again(3), EVERY[:4]).any()


@pytest.mark.parametrize("kept", [0, 3, 35])
def test_keyframes_that_are_taken_back_leave_no_trace(kept):
    neighbours = filled(IMAGES)
    neighbours.keep_first(kept)
    for image in IMAGES[kept:][::-1]:
        neighbours.add(image[:, :16])
    assert neighbours.scores(seen_again(39), EVERY).argmax() == kept
    assert neighbours.scores(seen_again(kept), EVERY).argmax() == 39
