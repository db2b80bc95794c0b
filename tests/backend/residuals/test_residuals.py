import subprocess
import sys

import numpy as np
import pytest

from scalix_backend.residuals.generated import factors
from scalix_core.generated.factors import reprojection
from tests.backend.problems import moved, random_pose

STEP = 1e-6
POSE = (6, moved)
SCALE = (1, lambda scale, step: scale * np.exp(step[0]))
VECTOR = (3, np.add)


def arguments(name, random):
    """The kernel, its rows, its arguments, and how each variable among these moves."""
    first, second, mean = (random_pose(random, 0.3) for _ in range(3))
    point, (s, t, u, v) = random.uniform((-0.4, -0.4, 0.1), 0.4), random.uniform(0.5, 2, 4)
    edge = [first, s, second, t, mean, u, random.normal(size=7), v]
    return {
        "reprojection": (reprojection, 3, [first, second, point, point[:2] + 0.1], {0: POSE, 2: VECTOR}),
        "depth": (factors.depth, 1, [first, s, second, point, 4.0], {0: POSE, 1: SCALE, 3: VECTOR}),
        "scale prior": (factors.scale_prior, 1, [s, t], {0: SCALE}),
        "scaling edge": (factors.edge, 7, [*edge, 1.0], dict(enumerate([POSE, SCALE] * 2))),
        "frozen edge": (factors.edge, 7, [*edge, 0.0], dict(enumerate([POSE, SCALE] * 2))),
        "motion": (factors.motion, 6, [*random.normal(size=(4, 3)), s], dict(enumerate([VECTOR] * 4))),
        "ratio": (factors.ratio, 1, [s, t, u], {0: SCALE, 1: SCALE}),
        "distance": (
            factors.distance,
            1,
            [*random.normal(size=(2, 3)), s, t],
            {0: VECTOR, 1: VECTOR, 2: SCALE},
        ),
    }[name]


@pytest.mark.parametrize(
    "name",
    ["reprojection", "depth", "scale prior", "scaling edge", "frozen edge", "motion", "ratio", "distance"],
)
def test_jacobian_matches_finite_differences(name):
    for seed in range(10):
        kernel, rows, values, variables = arguments(name, np.random.default_rng(seed))
        width = 1 + sum(size for size, _ in variables.values())

        def evaluate(values, kernel=kernel, shape=(rows, width)):
            out = np.full(shape, np.nan)
            kernel(*values, out)
            return out

        columns = []
        for k, (size, move) in variables.items():
            for step in STEP * np.eye(size):
                ahead, behind = (
                    evaluate([*values[:k], move(values[k], way), *values[k + 1 :]]) for way in (step, -step)
                )
                columns.append((ahead - behind)[:, 0] / (2 * STEP))
        np.testing.assert_allclose(evaluate(values)[:, 1:], np.transpose(columns), rtol=1e-6, atol=1e-7)


def test_residuals_have_the_right_values():
    camera, point, out = np.eye(4), np.array([0.1, -0.2, 0.25]), np.empty((7, 15))
    camera[:3, 3] = 0.4, 0.0, 2.0  # the landmark is at (0.4, −0.8, 4), so (0, −0.8, 2) from here
    reprojection(camera, np.eye(4), point, np.array([0.01, -0.4]), out)
    np.testing.assert_allclose(out[:2, 0], [0.01, 0], atol=1e-12)
    factors.depth(camera, 0.5, np.eye(4), point, 4.5, out)
    assert out[0, 0] == pytest.approx(0.5)
    factors.scale_prior(0.6, 2.0, out)
    assert out[0, 0] == pytest.approx(-np.log(1.2))
    factors.edge(np.eye(4), 2.0, camera, 3.0, np.eye(4), 1.0, np.zeros(7), 4.0, 1.0, out)
    np.testing.assert_allclose(out[:, 0], [0.2, 0, 1, 0, 0, 0, np.log(1.5)], atol=1e-12)
    factors.motion(point, point, 3 * point, point, 2.0, out)
    np.testing.assert_allclose(out[:6, 0], 0, atol=1e-12)


def test_generated_code_is_fresh():
    # In a new process, as `make generate` is: SymForce's order of terms depends on what it has seen before.
    script = (
        "from scalix_backend.generate import sources\n"
        "for path, source in sources().items(): print(path.read_text() == source)"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.split() == ["True"] * 3, "run `make generate`"
