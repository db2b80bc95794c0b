"""What holds for all three sensors."""

import numpy as np
import pytest

from benchmarks.carried import honesty, logs
from benchmarks.carried.motions import Motion, drive, film, wave_about
from scalix_backend.references import gps, imu, odometry
from scalix_backend.references.motion.series import Series
from scalix_backend.references.reading import Path
from scalix_core.references import ImuCalibration, Samples
from tests.backend.sensors.checks import delayed, part


def test_a_series_averages_exactly_and_never_across_a_gap():
    times = np.array([0.0, 1, 2, 3, 10, 11])
    means = Series(times, 2 * times[:, None]).mean(np.array([0.5, 2.5, 10, -1]), np.array([2.0, 10.5, 11, 1]))
    np.testing.assert_allclose(means[:, 0], [2.5, np.nan, 21, np.nan])


@pytest.mark.parametrize(
    "name", ["GPS, a drive of 20 s", "Wheels, a drive of 20 s", "IMU, in a hand for 5 s"]
)
def test_sigmas_are_honest_and_other_runs_logs_are_not_confirmed(name):
    errors, sigmas = np.transpose(honesty.errors(honesty.SCENARIOS[name], range(20)))
    assert len(errors) == 20
    assert 0.5 < np.sqrt(np.mean((errors / sigmas) ** 2)) < 1.3
    assert not any(reading.confirmed for reading in honesty.impostors(honesty.SCENARIOS[name], range(10)))


def mangled(log, random):
    """Cut short, thinned out, stuck, or far away in time."""
    log = log[: random.choice([0, 1, 2, 5, 30, len(log), len(log), len(log)])].copy()
    log = log[random.random(len(log)) < random.choice([0.2, 1, 1])]
    if random.random() < 0.3:
        log[random.integers(len(log) + 1) :, 1:] = log[:1, 1:] * random.integers(2)
    log[-1:, 0] += random.choice([0, 0, 1e9])
    return delayed(log, random.choice([0, 0, 0, 3, -1e6]))


@pytest.mark.filterwarnings("error")
def test_any_path_and_log_give_finite_spans_or_a_reason():
    hand = wave_about(0, 14)
    still = Motion(hand.timestamps, np.tile(np.eye(4), (len(hand.timestamps), 1, 1)))
    motions = drive(0, 14), drive(0, 14, lively=0), hand, still
    runs = [(motion, *logs.gps_and_wheels(motion, 0)[:2], *logs.imu(motion, 0)) for motion in motions]
    for seed in range(150):
        random = np.random.default_rng(seed)
        motion, fixes, wheels, rates, camera_T_imu = runs[random.integers(len(runs))]
        exact = Path(motion.timestamps[::20], motion.world_T_camera[::20], np.ones(140, bool))
        path = [exact, film(motion, seed), film(motion, seed, hertz=1), film(still, seed)][random.integers(4)]
        ends = np.sort(random.choice([0, 0.05, 0.5, 2, 3.5, 6, 14, 14], random.choice([0, 2, 2, 4])))
        paths = [part(path, start + 0.01, end) for start, end in ends.reshape(-1, 2)] or [path]
        fixes = np.c_[fixes[:, :6], wheels[::10, 1] if random.integers(2) else fixes[:, 6]]
        samples = Samples(*(mangled(log, random) for log in (rates, fixes, wheels)))
        calibration = ImuCalibration(camera_T_imu if random.integers(2) else None)
        for reading in (
            gps.measure(paths, samples),
            odometry.measure(paths, samples),
            imu.measure(paths, samples, calibration),
        ):
            spans = reading.spans
            assert bool(len(spans)) != bool(reading.reason)
            assert np.all(np.isfinite(np.log([*spans.factor, *spans.sigma, reading.shared_sigma])))
            assert np.all(spans.end > spans.start)
            assert reading.up is None or np.isfinite([*reading.up.vector, reading.up.sigma]).all()
