from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d

from benchmarks.carried import logs
from benchmarks.carried.motions import UP, drive, film, wave_about
from scalix_backend.references import imu
from scalix_backend.references.imu.preintegration import linearise, preintegrate
from scalix_backend.references.motion.series import Series
from scalix_backend.references.motion.steps import cut
from scalix_core import geometry
from scalix_core.references import ImuCalibration, Samples
from tests.backend.problems import moved
from tests.backend.sensors.checks import assert_refused, assert_size, degrees_between, delayed, during, part

SIZE = 20.0
MOTION = wave_about(1, 20)
PATH = film(MOTION, 1, SIZE, hertz=20)
LOG, CAMERA_T_IMU = logs.imu(MOTION, 1)


def measure(log, *paths, calibration=None):
    return imu.measure(paths or [PATH], Samples(imu=log), calibration)


def assert_right(reading, within=0.02):
    assert_size(reading, SIZE, within)
    assert np.radians(degrees_between(reading.up.vector, UP)) < 3 * reading.up.sigma < 0.1


def test_jacobian_matches_finite_differences():
    triples = preintegrate(cut([part(PATH, 1, 3)], 0.25), Series(LOG[:, 0], LOG[:, 1:]))

    def at(step):
        gravity, bias = -9.81 * UP + step[1:4], 0.1 + step[4:7]
        return linearise(triples, SIZE * np.exp(step[0]), gravity, bias, moved(CAMERA_T_IMU, step[7:]))

    columns = [(at(step) - at(-step))[:, :, 0] / 2e-6 for step in 1e-6 * np.eye(13)]
    np.testing.assert_allclose(at(np.zeros(13))[:, :, 1:], np.dstack(columns), atol=1e-5)


def test_five_seconds_give_the_size_and_the_vertical():
    reading = measure(LOG, part(PATH, 0, 5), calibration=ImuCalibration(CAMERA_T_IMU))
    assert_right(reading, 0.04)
    assert reading.note is None


@pytest.mark.parametrize(("offset", "way"), [(0.05, "ahead of"), (-6.25, "behind")])
def test_needs_no_calibration_and_finds_the_clock(offset, way):
    reading = measure(delayed(LOG, offset))
    assert_right(reading)
    assert float(reading.note.split(f" s {way}")[0].split()[-1]) == pytest.approx(abs(offset), abs=0.005)


def test_keeps_a_stated_offset():
    reading = measure(delayed(LOG, 3.0), calibration=ImuCalibration(time_offset=3.0))
    assert_right(reading)
    assert reading.note is None


@pytest.mark.parametrize(
    ("log", "words"),
    [
        (LOG * (1, *[180 / np.pi] * 3, 1, 1, 1), "degrees"),
        (LOG * (1, 1, 1, 1, *[1 / 9.81] * 3), "in g"),
        (LOG * (1, 1, 1, 1, -1, -1, -1), "opposite sign"),
        (LOG[:, (0, 2, 1, 3, 5, 4, 6)], "left-handed"),
        (LOG[~during(LOG, 5, 10)], "no samples for 5 s"),
        (np.c_[LOG[:, 0], LOG[:, 1:] * ~during(LOG, 5, 10)[:, None]], "no samples for 5 s"),
    ],
)
def test_corrects_a_log(log, words):
    reading = measure(log)
    assert_right(reading)
    assert words in reading.note


def test_overrules_a_calibration_that_is_the_wrong_way_round():
    reading = measure(LOG, calibration=ImuCalibration(geometry.inverse(CAMERA_T_IMU)))
    assert_right(reading)
    assert "calibration's rotation" in reading.note


def test_joins_pieces_of_path():
    assert_right(measure(LOG, part(PATH, 0, 9), part(PATH, 11, 20)))


def test_a_car_needs_no_calibration_though_it_turns_about_one_axis():
    motion = drive(1, 40)
    assert_right(measure(logs.imu(motion, 1)[0], film(motion, 1, SIZE)))


def test_a_steady_speed_gives_the_vertical_and_no_size():
    motion = drive(1, 30, lively=0)
    log, camera_T_imu = logs.imu(motion, 1)
    reading = measure(log, film(motion, 1), calibration=ImuCalibration(camera_T_imu))
    assert_refused(reading, "speed hardly changed")
    assert np.radians(degrees_between(reading.up.vector, UP)) < reading.up.sigma < 0.05
    assert_refused(measure(log, film(motion, 1)), "turned too little")


def test_refuses_another_runs_log():
    reading = measure(logs.imu(wave_about(2, 40), 1)[0], calibration=ImuCalibration(CAMERA_T_IMU))
    assert_refused(reading, "another run")
    assert reading.up is None


def test_refuses_stabilised_footage():
    turns = uniform_filter1d(geometry.log_rotation(PATH.world_T_camera[:, :3, :3]), 40, axis=0)
    poses = geometry.pose(geometry.exp_rotation(turns), PATH.world_T_camera[:, :3, 3])
    assert_refused(measure(LOG, replace(PATH, world_T_camera=poses)), "stabilised")


def test_refuses_accelerations_without_gravity_or_along_other_axes():
    poses = (MOTION.world_T_camera @ CAMERA_T_IMU)[1:-1]
    linear = LOG[:, 4:] - 9.81 * UP @ poses[:, :3, :3]
    linear /= np.median(np.linalg.norm(linear, axis=1))  # so that it looks like a log in g
    assert_refused(measure(np.c_[LOG[:, :4], linear]), "do not hold gravity")
    assert_refused(measure(LOG[:, (0, 1, 2, 3, 5, 6, 4)]), "do not match")


@pytest.mark.parametrize("gain", [0.92, 1.2])
def test_a_gravity_that_is_off_makes_it_less_sure(gain):
    reading = measure(LOG * (1, 1, 1, 1, gain, gain, gain))
    assert_size(reading, SIZE, 0.2)
    assert "times gravity" in reading.note
