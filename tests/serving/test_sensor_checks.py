"""What `Slam`, `Client` and the servers refuse of references, samples and timestamps."""

import math
from dataclasses import replace

import numpy as np
import pytest

from scalix_api import InputError, LimitError, outbox
from scalix_api.clock import Clock
from scalix_api.limits import MAX_SAMPLE_BYTES, MAX_SAMPLE_RATE
from scalix_api.references import checked_references
from scalix_api.sensors import SensorInput
from scalix_core.references import ImuCalibration, References, Samples, Up
from scalix_core.rpc import checks
from scalix_tracker.rpc.samples import SampleGate
from tests.serving import samples

DATE = 1_790_000_000.0  # seconds since 1970


class Taken(SensorInput):
    def __init__(self):
        super().__init__()
        self.rows = []

    def _take_sample(self, sensor, row):
        self.rows.append(row)


def clock_at(*stamps):
    clock = Clock()
    for stamp in stamps:
        clock.advance(stamp)
    return clock


@pytest.mark.parametrize("length", [0, -1.65, math.nan, math.inf, "1.65", True, [1.65], 10**400])
def test_a_length_is_a_positive_number(length):
    with pytest.raises(InputError, match="camera_height must be a positive number of metres"):
        checked_references(length, None, None)
    with pytest.raises(InputError, match="marker must be"):
        checked_references(None, length, None)


def test_a_pose_is_rigid_to_three_decimals():
    pose = samples.poses().round(3)
    assert checked_references(np.float32(0.5), 165, pose) == (0.5, 165.0, pose.tolist())
    for bad in (np.eye(3), pose * np.nan, 2 * pose, np.diag([1, 1, -1, 1]), pose.T, "pose", 1.0):
        with pytest.raises(InputError, match="camera_T_imu must be"):
            checked_references(None, None, bad)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda to: to.add_imu(2, (0, 0), (0, 0, 9.8)), "angular_velocity must be 3 finite numbers in rad/s"),
        (lambda to: to.add_imu(2, (0, 0, 0), (0, math.nan, 9.8)), "acceleration must be"),
        (lambda to: to.add_gps(2, 91, 0), "latitude .* within ±90"),
        (lambda to: to.add_gps(2, 0, math.nan), "longitude"),
        (lambda to: to.add_gps(2, 0, 0, "high"), "altitude"),
        (lambda to: to.add_gps(2, 0, 0, speed=-1), "cannot be negative"),
        (lambda to: to.add_odometry(2, None), "speed"),
        (lambda to: to.add_odometry(0.5, 1), "odometry: timestamps must increase"),
        (lambda to: to.add_odometry(1.01e9, 1), "looks like nanoseconds"),
        (lambda to: to.add_odometry(DATE * 1e9, 1), "timestamp must be a number of seconds"),
    ],
)
def test_a_bad_sample_is_named_and_changes_nothing(call, words):
    (taken := Taken()).add_odometry(1, 1)
    with pytest.raises(InputError, match=words):
        call(taken)
    for _ in range(2):  # a repeat is passed over
        taken.add_odometry(1.5, 2)
    assert taken.rows == [(1, 1), (1.5, 2)]


@pytest.mark.parametrize(
    ("first", "meant"), [(0.5e9, 0.5), (50e9, 50), (50e6, 50), (500e3, 500), (5e5, 5e5), (DATE, DATE)]
)
def test_a_sensors_first_stamp_in_another_unit_is_mended(first, meant):
    taken = Taken()
    for speed, stamp in enumerate((first, meant + 0.25, meant + 0.5)):
        taken.add_odometry(stamp, speed)
    assert taken.rows == [(meant, 0), (meant + 0.25, 1), (meant + 0.5, 2)]


def test_the_rate_is_bounded_by_the_sensors_own_clock():
    taken = Taken()
    for step in range(2 * MAX_SAMPLE_RATE):
        taken.add_odometry(step / MAX_SAMPLE_RATE, 1)
    with pytest.raises(LimitError, match="4,000 samples a second"):
        taken.add_odometry(1.9999, 1)
    taken.add_odometry(2, 1)


@pytest.mark.parametrize(
    ("start", "stamp", "unit"),
    [
        (1, 1.2e9, "nano"),
        (1, DATE * 1e9, "nano"),
        (DATE, (DATE + 0.2) * 1e9, "nano"),
        (DATE, (DATE + 0.2) * 1e6, "micro"),
        (DATE, (DATE + 0.2) * 1e3, "milli"),
    ],
)
def test_a_stamp_in_another_unit_is_refused_alone(start, stamp, unit):
    clock = clock_at(start, start + 0.1)
    with pytest.raises(InputError, match=f"looks like {unit}seconds"):
        clock.advance(stamp)
    clock.advance(start + 0.3)


@pytest.mark.parametrize(
    ("first", "second", "meant"),
    [
        (0.2e9, 0.3, 0.2),
        (1.2e9, 1.3, 1.2),
        (5000e6, 5000.1, 5000),
        (12e9, 12.1, 12),
        (DATE * 1e9, DATE + 1, DATE),
        (DATE * 1e3, DATE + 1, DATE),
        (DATE * 1e9, 5, 4.9),
    ],
)
def test_a_cameras_first_stamp_in_another_unit_is_mended(first, second, meant):
    clock = Clock(mends_first=True)
    clock.advance(first), clock.advance(second)
    assert (clock.first, clock.latest) == pytest.approx((meant, second), abs=1e-6)


@pytest.mark.parametrize("stamps", [(DATE, 0), (DATE, 5), (DATE, DATE - 1), (5, 4), (1.2e9, 1.25e9, 1.3)])
def test_a_stamp_that_merely_runs_backwards_mends_nothing(stamps):
    clock = Clock(mends_first=True)
    with pytest.raises(InputError, match="must increase"):
        for stamp in stamps:
            clock.advance(stamp)
    assert (clock.first, clock.latest) == (stamps[0], stamps[-2])


def test_a_first_stamp_like_a_date_gives_way_to_a_clock_that_ticks_on():
    clock = Clock(mends_first=True)
    clock.advance(2e9)
    with pytest.raises(InputError, match="looks like nanoseconds"):
        clock.advance(7)
    clock.advance(12)
    assert (clock.first, clock.latest) == (2, 12)


def test_a_true_date_comes_back_after_a_stray_stamp_that_seemed_to_mend_it():
    clock = Clock(mends_first=True)
    for stamp in (DATE, 2, DATE + 0.2, DATE + 0.3):
        clock.advance(stamp)
    assert clock.latest == DATE + 0.3


def test_a_pause_a_clock_that_is_set_and_a_run_all_in_nanoseconds_pass():
    for stamps in (
        (0.9, 1.0, 1001),
        (0.9, 1.0, DATE),
        (4.9, 5.0, DATE),
        (0, 3.3e7, 6.6e7),
        (9.99e10, 1.001e11),
    ):
        assert clock_at(*stamps).latest == stamps[-1]
    clock = clock_at(1.7, 1.75)  # set just when the date could be nanoseconds: it costs one frame
    with pytest.raises(InputError):
        clock.advance(DATE)
    clock.advance(DATE + 0.05)


def test_a_server_checks_the_values_itself():
    def gps(*row):
        return Samples(gps=np.array([[*row, *[np.nan] * (7 - len(row))]]))

    checks.check_samples(samples.readings), checks.check_cues(samples.cues)
    checks.check_references(samples.references), checks.check_depth(samples.estimate)
    for check, value, words in [
        (checks.check_samples, gps(0, 91, 0), "degrees on the Earth"),
        (checks.check_samples, gps(0, 0), "degrees on the Earth"),
        (checks.check_samples, gps(0, 0, 0, np.inf), "Samples.gps must be finite"),
        (checks.check_samples, Samples(odometry=np.array([[1.0, 0], [0, 0]])), "in order"),
        (checks.check_samples, Samples(imu=np.full((1, 7), np.nan)), "finite"),
        (checks.check_references, References(marker=-1.0), "marker"),
        (checks.check_references, References(imu=ImuCalibration(gyroscope_noise=0.0)), "noise"),
        (checks.check_references, References(imu=ImuCalibration(time_offset=math.nan)), "time_offset"),
        (checks.check_cues, replace(samples.cues, up=Up(np.ones(3), 0.1)), "unit vector"),
        (checks.check_cues, replace(samples.cues, up=replace(samples.up, sigma=0.0)), "Up.sigma"),
        (checks.check_cues, replace(samples.cues, lines=samples.cues.lines * np.nan), "Cues.lines"),
        (checks.check_depth, replace(samples.estimate, up=np.zeros(3, np.float32)), "unit vector"),
    ]:
        with pytest.raises(InputError, match=words):
            check(value)


def test_samples_that_wait_are_bounded_at_both_ends():
    rows = np.zeros((MAX_SAMPLE_BYTES // 16, 2))
    rows[:, 0] = np.arange(len(rows))
    box, gate, more = outbox.Outbox(), SampleGate(), np.array([[1e9, 0]])
    box.add("odometry", rows.tobytes())
    with pytest.raises(LimitError, match="24 MiB"):
        box.add("odometry", more.tobytes())
    box.deliver(box.mark(), None)
    box.add("odometry", more.tobytes())
    assert len(gate.admit(Samples(odometry=rows), 0)) == len(rows) and not gate.warnings
    assert not gate.admit(Samples(odometry=more), 0) and "left out" in gate.warnings[0]
    assert len(gate.admit(Samples(odometry=2 * more), rows.nbytes)) == 1
