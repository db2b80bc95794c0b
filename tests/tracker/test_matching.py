import numpy as np
import pytest

from scalix_core import matching

DESCRIPTORS = np.random.default_rng(0).integers(0, 256, (50, 64), np.uint8)


def flipped(descriptors, bits, first=0):
    places = np.arange(512)
    return descriptors ^ np.packbits((first <= places) & (places < first + bits))


def pairs(found):
    return sorted(zip(*(rows.tolist() for rows in found), strict=True))


@pytest.mark.parametrize(("bits", "count"), [(matching.MAX_DISTANCE, 50), (matching.MAX_DISTANCE + 1, 0)])
def test_descriptors_match_up_to_a_distance(bits, count):
    found = matching.match(DESCRIPTORS, flipped(DESCRIPTORS[::-1], bits, first=400))
    assert pairs(found) == [(k, 49 - k) for k in range(count)]


@pytest.mark.parametrize(("more", "count"), [(0, 50), (1, 0)])
def test_place_descriptors_have_a_distance_of_their_own(more, count):
    changed = flipped(DESCRIPTORS, matching.MAX_PLACE_DISTANCE + more)
    assert len(matching.match(DESCRIPTORS[:, :16], changed[:, :16])[0]) == count


def test_two_candidates_that_are_nearly_as_good_give_no_match():
    one = DESCRIPTORS[:1]
    assert pairs(matching.match(one, np.r_[flipped(one, 20), flipped(one, 22, first=100)])) == []
    assert pairs(matching.match(one, np.r_[flipped(one, 20), flipped(one, 30, first=100)])) == [(0, 0)]


def test_of_two_that_want_one_partner_the_nearer_gets_it():
    one = DESCRIPTORS[:1]
    assert pairs(matching.match(np.r_[flipped(one, 30), flipped(one, 10), flipped(one, 20)], one)) == [(1, 0)]


def test_position_tells_twins_apart():
    twins, at = DESCRIPTORS[[0, 0]], np.array([[10.0, 10], [50, 10]])
    assert pairs(matching.match_near(twins, at, twins, at[::-1] + 2, 3)) == [(0, 1), (1, 0)]
    assert pairs(matching.match_near(twins, at, twins, at + 3, 3)) == []


def test_every_pair_within_the_radius_is_considered_and_no_other():
    random = np.random.default_rng(1)
    at, shift = random.uniform(0, 40, (50, 2)), random.uniform(-4, 4, (50, 2))
    within = np.flatnonzero(np.linalg.norm(shift, axis=1) < 3)
    assert pairs(matching.match_near(DESCRIPTORS, at, DESCRIPTORS, at + shift, 3)) == [(k, k) for k in within]


def test_nothing_matches_nothing():
    assert pairs(matching.match(DESCRIPTORS[:0], DESCRIPTORS)) == []
    assert pairs(matching.match(DESCRIPTORS, DESCRIPTORS[:0])) == []
