import numpy as np
import pytest

from benchmarks.simulation import Robot, World, line
from scalix_backend.places import vocabulary
from scalix_backend.places.index import Places


def flipped(descriptors, random, share):
    return descriptors ^ np.packbits(random.random((len(descriptors), 512)) < share, axis=1)


def test_shipped_vocabulary_is_small_and_most_words_are_in_use():
    shipped = vocabulary.shipped()
    assert vocabulary.SHIPPED.stat().st_size < 4e6
    assert shipped.weights.shape == (vocabulary.WORDS,) and (shipped.weights >= 0).all()
    assert np.mean(shipped.weights < shipped.weights.max()) > 0.8


def test_a_word_is_found_by_taking_the_nearest_centre_on_each_level():
    shipped, random = vocabulary.shipped(), np.random.default_rng(0)
    for descriptor in flipped(shipped.centres[-20:], random, 0.1):
        word = first = 0
        for _ in range(vocabulary.LEVELS):
            centres = shipped.centres[first : first + vocabulary.BRANCHES]
            branch = int(np.unpackbits(centres ^ descriptor, axis=1).sum(axis=1).argmin())
            word, first = word * vocabulary.BRANCHES + branch, (first + branch + 1) * vocabulary.BRANCHES
        assert shipped.words(descriptor[None]).tolist() == [word]


def test_training_is_repeatable_and_weighs_common_words_least(monkeypatch, tmp_path):
    monkeypatch.setattr(vocabulary, "LEVELS", 2)
    monkeypatch.setattr(vocabulary, "WORDS", vocabulary.BRANCHES**2)
    random = np.random.default_rng(0)
    everywhere = random.integers(0, 256, (1, 64), np.uint8)
    images = [np.r_[everywhere, random.integers(0, 256, (100, 64), np.uint8)] for _ in range(12)]
    trained = vocabulary.train(images)
    vocabulary.train(images).save(tmp_path / "again.npz")
    with np.load(tmp_path / "again.npz") as again:
        np.testing.assert_array_equal(again["centres"], trained.centres)
    assert trained.weights[trained.words(everywhere)] == 0 < np.median(trained.weights)
    kept = np.intersect1d(trained.words(images[0]), trained.words(flipped(images[0], random, 0.02)))
    assert len(kept) > 50


@pytest.mark.parametrize("most_votes", [10**6, 100])
def test_index_ranks_the_same_place_first(monkeypatch, most_votes):
    monkeypatch.setattr("scalix_backend.places.index.MOST_VOTES", most_votes)
    places = Places()
    for keyframe in Robot(World()).follow(line(0, 200, step=5)):
        places.add(keyframe.keypoints.descriptors)
    for place, keyframe in enumerate(Robot(World(), seed=1).follow(line(0.3, 200.3, step=5))):
        scores = places.scores(keyframe.keypoints.descriptors)
        assert scores.argmax() == place and scores.max() <= 1
