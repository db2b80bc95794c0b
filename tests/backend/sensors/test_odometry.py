import numpy as np
import pytest

from benchmarks.carried import logs
from benchmarks.carried.motions import Motion, drive, film
from scalix_backend.references import odometry
from scalix_core import geometry
from scalix_core.references import Samples
from tests.backend.sensors.checks import assert_refused, assert_size, delayed, during

SIZE = 3.0
MOTION = drive(1, 60)
PATH = film(MOTION, 1, SIZE)
LOG = logs.gps_and_wheels(MOTION, 1)[1]


def measure(log, path=PATH):
    return odometry.measure([path], Samples(odometry=log))


def test_gives_the_size_whichever_way_the_wheels_turn():
    reading = measure(LOG * (1, -1))
    assert_size(reading, SIZE / logs.WHEEL_GAIN, 0.008)
    assert reading.confirmed and reading.note is None


def test_finds_the_clock():
    reading = measure(delayed(LOG, -7.2))
    assert_size(reading, SIZE, 0.015)
    assert "7.2 s behind" in reading.note


@pytest.mark.parametrize(("gain", "words"), [(1.15, "slip"), (2, "slip"), (0, "drops out")])
def test_leaves_out_slip(gain, words):
    log = LOG.copy()
    log[during(log, 20, 35), 1] *= gain
    reading = measure(log)
    assert_size(reading, SIZE, 0.02)
    assert words in reading.note


def test_refuses_wheels_that_slip_most_of_the_way():
    log = LOG.copy()
    log[during(log, 20, 60), 1] *= 1.4
    assert_refused(measure(log), "slip")


def test_leaves_out_a_gap():
    reading = measure(LOG[~during(LOG, 20, 40)])
    assert_size(reading, SIZE, 0.015)
    assert "no samples for 2" in reading.note


def test_refuses_another_runs_log():
    assert_refused(measure(logs.gps_and_wheels(drive(2, 100), 2)[1]), "another run")


def test_a_steady_speed_confirms_nothing():
    motion = drive(1, 30, lively=0)
    assert not measure(logs.gps_and_wheels(motion, 1)[1], film(motion, 1)).confirmed


def test_spans_follow_a_scale_that_drifts():
    spans = measure(LOG, film(MOTION, 1, drift=np.linspace(0.85, 1.15, len(PATH.timestamps)))).spans
    true = logs.WHEEL_GAIN / np.interp((spans.start + spans.end) / 2, (0, 60), (0.85, 1.15))
    np.testing.assert_allclose(spans.factor, true, rtol=0.015)
    assert (spans.end - spans.start).sum() > 50


def test_a_slow_robots_jitter_and_its_camera_off_the_axle_do_not_lengthen_the_path():
    axle = drive(1, 60, speed=0.2, lively=2)
    camera = Motion(axle.timestamps, axle.world_T_camera @ geometry.pose(np.eye(3), np.array([0, 0, 0.15])))
    speed = np.linalg.norm(np.diff(axle.world_T_camera[:, :3, 3], axis=0), axis=1) / np.diff(axle.timestamps)
    assert_size(measure(np.c_[axle.timestamps[1:], speed], film(camera, 1, hertz=40)), 1, 0.03)


def test_takes_samples_that_are_stamped_in_bursts():
    times = np.arange(0, 59, 0.02)
    stamps = np.floor(times / 0.2 + 1e-6) * 0.198 + times / 100
    assert_size(measure(np.c_[stamps, np.interp(times, *LOG.T)]), SIZE, 0.015)
