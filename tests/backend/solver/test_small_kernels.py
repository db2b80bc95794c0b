import numpy as np
import pytest

from scalix_backend.scene import ids
from scalix_core.kernels import median


def test_the_median_is_numpys():
    random = np.random.default_rng(0)
    for count in [*range(1, 12), 500, 501]:
        for values in (random.normal(size=count), random.integers(0, 3, count), np.arange(count)):
            before = values.copy()
            assert median(values) == np.median(values) and (values == before).all()
    assert np.isnan([median(np.empty(0)), median(np.array([1, np.nan, 2]))]).all()
    assert median(np.array([np.inf, 1, -np.inf])) == 1


@pytest.mark.parametrize("count", [0, 1, 700])
def test_an_id_is_found_at_its_first_row(count):
    random = np.random.default_rng(0)
    wanted, among = (random.integers(-2, 2, n) << 32 | random.integers(0, 300, n) for n in (500, count))
    listed = among.tolist()
    assert ids.find(wanted, among).tolist() == [listed.index(x) if x in listed else -1 for x in wanted]
