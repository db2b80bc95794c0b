import numpy as np
import pytest

from scalix_backend.references import height
from scalix_backend.references.ground import Landmarks
from scalix_backend.references.reading import Path
from scalix_core import geometry
from scalix_core.references import Up

HEIGHT, KEYFRAMES = 1.5, 48


def measured(floor, camera=None, shrunk=1.0, up=(0, 0, 1), step=0.5):
    """A walk along x, with z up. `floor` gives the surface's z at (x, y), and `camera` the camera's at x."""
    random, x = np.random.default_rng(0), step * np.arange(KEYFRAMES)
    z = camera(x) if camera else HEIGHT + floor(x, 0 * x)
    positions, seen = np.column_stack([x, 0 * x, z]), []
    for k, position in enumerate(positions):
        ahead, aside = position[0] + random.uniform(2, 6, 40), random.uniform(-3, 3, 40)
        offsets = np.column_stack([ahead, aside, floor(ahead, aside)]) - position
        offsets *= np.exp(random.normal(0, 0.02, (40, 1)))
        seen.append(Landmarks(float(k), shrunk * position, shrunk * offsets, np.full(40, 0.02)))
    poses, up = geometry.pose(np.eye(3), shrunk * positions), Up(up / np.linalg.norm(up), 0.02)
    return height.measure(
        [Path(np.arange(KEYFRAMES, dtype=float), poses, np.ones(KEYFRAMES, bool), up)], [seen], HEIGHT
    )


def factor(reading):
    return np.average(reading.spans.factor, weights=reading.spans.sigma**-2)


def flat(x, y):
    return 0 * x


@pytest.mark.parametrize("shrunk", [0.02, 1, 30])
def test_the_factor_is_the_true_height_over_the_mapped_one(shrunk):
    assert factor(measured(flat, shrunk=shrunk)) * shrunk == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize(
    "floor",
    [
        lambda x, y: 0.06 * x,
        lambda x, y: 0.3 * np.sin(x / 5),
        lambda x, y: 0.15 * (np.abs(y) > 1.5) + 0.03 * y,
        lambda x, y: 0.75 * (np.abs(y) > 0.8),
    ],
    ids=["slope", "hills", "kerbs and camber", "tables beside the way"],
)
def test_only_the_ground_under_the_path_counts(floor):
    assert factor(measured(floor)) == pytest.approx(1, abs=0.012)


def test_over_a_table_the_floor_beside_it_counts():
    reading = measured(lambda x, y: 0.75 * (np.abs(y) < 1), lambda x: HEIGHT + 0 * x)
    assert factor(reading) == pytest.approx(1, abs=0.012)


def test_the_ground_corrects_an_error_in_up():
    reading = measured(flat, up=(0.1, 0.05, 1))
    assert factor(reading) == pytest.approx(1, abs=0.01) and reading.up.vector[2] > np.cos(np.radians(1))


@pytest.mark.parametrize(
    ("floor", "camera", "why"),
    [
        (lambda x, y: np.floor(np.clip(x - 6, 0, 12) / 0.3) * 0.17, None, "stairs"),
        (flat, lambda x: HEIGHT - 0.7 * (x > 12) * np.minimum((x - 12) / 4, 1), "varies"),
        (lambda x, y: 0.75 * (np.abs(y) < 2), lambda x: HEIGHT + 0 * x, "no ground"),
    ],
    ids=["stairs", "a hand that sinks", "along a table"],
)
def test_a_height_that_does_not_hold_is_not_used(floor, camera, why):
    reading = measured(floor, camera)
    assert not len(reading.spans) and why in reading.reason


def test_a_camera_that_stands_passes_over_nothing():
    assert "passed over" in measured(flat, step=0.001).reason
