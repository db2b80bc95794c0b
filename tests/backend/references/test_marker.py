import numpy as np
import pytest

from benchmarks.simulation import line
from scalix_backend.references import marker
from scalix_backend.references.reading import View
from scalix_core import geometry
from tests.backend.marked import SIDE, SQUARE, cues_of

AHEAD = np.add(SQUARE, (1, 0, 3))


def measured(markers_at, path=None, shrunk=1.0):
    """`markers_at` gives the markers at each keyframe. The map is `shrunk` times the true size."""
    random, path = np.random.default_rng(0), line(0, 2, 0.2) if path is None else path
    views = [
        View(0, 0.3 * k, geometry.stretched(pose, shrunk), cues_of(markers_at(k), pose, random))
        for k, pose in enumerate(path)
    ]
    return marker.measure(views, SIDE)


@pytest.mark.parametrize("shrunk", [0.02, 1, 30])
def test_the_factor_is_the_true_side_over_the_mapped_one(shrunk):
    spans = measured(lambda k: [(7, AHEAD)], shrunk=shrunk).spans
    assert spans.factor * shrunk == pytest.approx([1], abs=0.005) and spans.sigma[0] < 0.01


def test_without_parallax_it_says_nothing():
    reading = measured(lambda k: [(7, AHEAD)], line(1, 1.02, 0.002))
    assert not len(reading.spans) and "far enough apart" in reading.reason


@pytest.mark.parametrize(
    "way",
    [lambda k: (0.2 * k - 1, 0, 0), lambda k: (0.1 * k, 0.05 * np.sin(k), 0), lambda k: (0, 0.05 * k, 0)],
    ids=["beside the camera", "in a hand", "across"],
)
def test_a_marker_that_is_carried_about_is_not_used(way):
    reading = measured(lambda k: [(7, AHEAD + way(k))])
    assert not len(reading.spans) and "moved" in reading.reason


def test_two_prints_with_one_number_are_left_out_and_another_marker_still_counts():
    twins = [(7, AHEAD), (7, np.add(AHEAD, (0, 0.8, 0)))]
    assert "printed twice" in measured(lambda k: twins).reason
    reading = measured(lambda k: [*twins, (8, AHEAD - (0, 0.8, 0))])
    assert reading.spans.factor == pytest.approx([1], abs=0.005) and "marker 7" in reading.note


def test_prints_of_different_sizes_are_not_used():
    reading = measured(lambda k: [(7, AHEAD), (8, np.add(SQUARE / 2, (1, 0.8, 3)))])
    assert not len(reading.spans) and "differ in size" in reading.reason
