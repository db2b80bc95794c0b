from dataclasses import replace

import numpy as np
import pytest

from benchmarks.carried import logs
from benchmarks.carried.motions import UP, Motion, drive, film
from scalix_backend.references import gps
from scalix_core import geodesy, geometry
from scalix_core.references import Samples, Up
from tests.backend.sensors.checks import assert_refused, assert_size, degrees_between, delayed, during, part

SIZE = 1 / 45
MOTION = drive(1, 120)
PATH = film(MOTION, 1, SIZE)
LOG, _, ENU_R_WORLD = logs.gps_and_wheels(MOTION, 1)
METRE = 1 / 111_210  # degrees of latitude


def measure(log, *paths):
    return gps.measure(paths or [PATH], Samples(gps=log))


def test_gives_the_size_the_vertical_and_the_place():
    reading = measure(LOG)
    assert_size(reading, SIZE, 0.01)
    assert reading.confirmed and reading.note is None
    assert np.radians(degrees_between(reading.up.vector, UP)) < 3 * reading.up.sigma < 0.1
    earth = reading.earth
    assert abs(geometry.log_rotation(earth.enu_R_world @ ENU_R_WORLD.T)[2]) < 3 * earth.heading_sigma < 0.03
    origin = geodesy.to_enu(np.array([earth.latitude, earth.longitude, earth.altitude]), logs.ORIGIN)
    assert np.all(np.abs(origin) < 3 * logs.WANDER)


@pytest.mark.parametrize(("offset", "words"), [(0.7, "0.7 s ahead of"), (-42.3, "42.3 s behind")])
def test_finds_the_clock(offset, words):
    reading = measure(delayed(LOG, offset))
    assert_size(reading, SIZE, 0.01)
    assert words in reading.note


def test_finds_a_short_video_in_a_long_log():
    path = part(PATH, 60, 100)
    reading = measure(LOG, replace(path, timestamps=path.timestamps - 60))
    assert_size(reading, SIZE, 0.03)
    assert float(reading.note.split(" s ahead")[0].split()[-1]) == pytest.approx(60, abs=0.3)


@pytest.mark.parametrize(("end", "metres"), [(51, 1e5), (70, 100), (999, 100)])
def test_leaves_out_jumps(end, metres):
    log = LOG.copy()
    log[during(log, 50, end), 1] += metres * METRE
    reading = measure(log)
    assert_size(reading, SIZE, 0.01)
    assert reading.confirmed and "jumped" in reading.note


@pytest.mark.parametrize(("noise", "words"), [(0, "froze for 39 s"), (0.3, "stuck")])
def test_leaves_out_a_tunnel(noise, words):
    log, tunnel = LOG.copy(), during(LOG, 40, 80)
    log[tunnel, 1:4] = LOG[40, 1:4] + np.random.default_rng(0).normal(0, noise * METRE, (40, 3))
    reading = measure(log)
    assert_size(reading, SIZE, 0.015)
    assert words in reading.note


def test_bridges_a_gap_and_a_loss_of_tracking():
    reading = measure(LOG[~during(LOG, 20, 40)], part(PATH, 0, 70), part(PATH, 80, 120))
    assert_size(reading, SIZE, 0.015)
    assert "no samples for 2" in reading.note
    assert not np.any((reading.spans.start < 80) & (reading.spans.end > 70))


def test_takes_fixes_that_jitter_and_have_no_height():
    log = LOG.copy()
    log[:, 1:3] += np.random.default_rng(0).normal(0, 3 * METRE, (len(log), 2))
    log[:, 3] = np.nan
    reading = measure(log)
    assert_size(reading, SIZE, 0.015)
    assert reading.up is None and reading.earth.altitude is None


def test_spans_follow_a_scale_that_drifts():
    spans = measure(LOG, film(MOTION, 1, drift=np.linspace(0.8, 1.2, len(PATH.timestamps)))).spans
    true = 1 / np.interp((spans.start + spans.end) / 2, (0, 120), (0.8, 1.2))
    assert len(spans) >= 3
    np.testing.assert_allclose(spans.factor, true, rtol=0.06)


def test_refuses_another_runs_log():
    reading = measure(logs.gps_and_wheels(drive(2, 200), 2)[0])
    assert_refused(reading, "another run")
    assert reading.earth is None


def test_refuses_latitudes_given_as_longitudes():
    motion = drive(1, 120, lively=2)
    log = logs.gps_and_wheels(motion, 1)[0][:, (0, 2, 1, 3, 4, 5, 6)]
    assert_refused(measure(log, film(motion, 1)), "exchanged")


@pytest.mark.parametrize("pitch", [0.4, np.pi])
def test_pictures_that_are_sure_of_a_wrong_vertical_do_no_harm(pitch):
    reading = measure(LOG, replace(PATH, up=Up(geometry.exp_rotation(np.array([pitch, 0, 0])) @ UP, 0.01)))
    assert_size(reading, SIZE, 0.01)
    assert degrees_between(reading.earth.enu_R_world[2], UP) < 4


def test_a_straight_road_confirms_nothing_and_takes_its_roll_from_the_pictures():
    motion = drive(1, 30, lively=0)
    reading = measure(logs.gps_and_wheels(motion, 1)[0], replace(film(motion, 1), up=Up(UP, 0.02)))
    assert_size(reading, 1, 0.03)
    assert not reading.confirmed and reading.up is None
    assert degrees_between(reading.earth.enu_R_world[2], UP) < 3


def test_a_short_path_goes_by_the_speed():
    motion = drive(1, 7, speed=1.0)
    log, wheels, _ = logs.gps_and_wheels(motion, 1)
    assert_refused(measure(log, film(motion, 1, 2)), "too short")
    log[:, 6] = wheels[::10, 1]
    reading = measure(log, film(motion, 1, 2))
    assert_size(reading, 2, 0.15)
    assert "from its speed" in reading.note


def test_refuses_exchanged_latitudes_on_a_gently_bent_road():
    motion = drive(1, 60, lively=0.2)
    log = logs.gps_and_wheels(motion, 1)[0][:, (0, 2, 1, 3, 4, 5, 6)]
    assert_refused(measure(log, replace(film(motion, 1), up=Up(UP, 0.02))), "exchanged")


def climb(seconds, speed, degrees):
    """The path and the log of a steady ascent, with the speed over the ground."""
    level = drive(3, seconds, speed, lively=0.2)
    poses = level.world_T_camera.copy()
    along = np.append(0, np.cumsum(np.linalg.norm(np.diff(poses[:, :3, 3], axis=0), axis=1)))
    poses[:, :3, 3] += np.outer(np.tan(np.radians(degrees)) * along, UP)
    motion = Motion(level.timestamps, poses)
    log = logs.gps_and_wheels(motion, 1)[0]
    log[:, 6] = np.interp(log[:, 0], level.timestamps, np.gradient(along, level.timestamps))
    return log, replace(film(motion, 1), up=Up(UP, 0.03))


@pytest.mark.parametrize(("unit", "words"), [(np.nan, "no altitudes"), (0, "no altitudes"), (3.28, "feet")])
def test_a_climb_without_true_altitudes_is_less_sure(unit, words):
    log, path = climb(60, 6, 20)
    log[:, 6] = np.nan
    assert_size(measure(log, path), 1, 0.03)
    log[:, 3] *= unit
    reading = measure(log, path)
    assert_size(reading, 1, 0.35)
    assert words in reading.note and reading.up is None


def test_the_speed_is_over_the_ground():
    reading = measure(*climb(15, 2, 40))
    assert_size(reading, 1, 0.05)
    assert "from its speed" in reading.note
