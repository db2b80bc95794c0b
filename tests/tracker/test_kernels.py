import numba
import numpy as np
import pytest
from scipy.ndimage import map_coordinates

from scalix_core import rows
from scalix_tracker import birth
from scalix_tracker.features.lanes import WIDTH, bilinear, load, store, total

RANDOM = np.random.default_rng(0)


def test_lanes_sample_an_image_and_do_arithmetic_as_numpy_does():
    @numba.njit
    def run(image, x, y, out):
        grey = bilinear(image, load(x, 0), load(y, 0), 13)
        store(out, 0, grey)
        return total(grey * load(image, 45) - 2 + load(x, 0) * 0.5)

    image = RANDOM.integers(0, 256, (20, 31), np.uint8)
    x, y = RANDOM.uniform(0, (30, 19), (WIDTH, 2)).T.astype(np.float32).copy()
    out = np.empty(WIDTH, np.float32)
    summed = run(image, x, y, out)
    grey = map_coordinates(image.astype(float), [y, x], order=1) * (np.arange(WIDTH) < 13)
    assert out == pytest.approx(grey, abs=1e-3)
    assert summed == pytest.approx((grey * image.ravel()[45:][:WIDTH] - 2 + x / 2).sum(), rel=1e-5)


@pytest.mark.parametrize("count", [0, 1, 40])
def test_ids_are_found_among_others_as_numpy_finds_them(count):
    ids, others = np.arange(-5, 70), RANDOM.integers(0, 60, count)
    assert np.array_equal(rows.among(ids, others), np.isin(ids, others))


def test_a_guessed_depth_is_the_median_of_the_nearest_known():
    pixels, known_pixels, known = (RANDOM.uniform(1, 300, shape) for shape in ((30, 2), (50, 2), 50))
    nearest = np.linalg.norm(pixels[:, None] - known_pixels, axis=2).argsort()[:, : birth.NEIGHBOURS]
    guess, _ = birth.guess_inverse_depth(pixels, known_pixels, known)
    assert np.array_equal(guess, np.median(known[nearest], axis=1))
