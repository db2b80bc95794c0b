import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scalix.sensors import log, read_log
from scalix_api import InputError
from tests.sensors.logs import EPOCH, FIXES, IMU, read, table

G, DEGREE = 9.80665, np.pi / 180


def axes(*patterns):
    return ",".join(
        pattern.format(axis, axis.upper(), i) for pattern in patterns for i, axis in enumerate("xyz")
    )


@pytest.mark.parametrize(
    ("headings", "second", "turn", "force"),
    [
        ("time," + axes("w{}", "a{}"), 1, 1, 1),
        ("#timestamp [ns]," + axes("w_RS_S_{} [rad s^-1]", "a_RS_S_{} [m s^-2]"), 1e9, 1, 1),
        ("Time (s)," + axes("Gyroscope {1} (deg/s)", "Accelerometer {1} (g)"), 1, DEGREE, G),
        ("%time," + axes("field.angular_velocity.{}", "field.linear_acceleration.{}"), 1e9, 1, 1),
        ("timestamp," + axes("gyro_rad[{2}]", "accelerometer_m_s2[{2}]"), 1e6, 1, 1),
        ("TimeUS," + axes("Gyr{1}", "Acc{1}"), 1e6, 1, 1),
        ("t_ms," + axes("g{}_dps", "a{}_mg"), 1e3, DEGREE, G / 1000),
        ("t,gx (deg/s),gy,gz,ax (g),ay,az", 1, DEGREE, G),
        ("t," + axes("gyro_{} °/s", "accel_{} m/s²"), 1e3, DEGREE, 1),
        ("seconds_elapsed," + axes("gyroRotation{1}(rad/s)", "accelerometerAcceleration{1}(G)"), 1, 1, G),
        ("time," + axes("g{}", "a{}"), 1, 1, G),  # gravity shows the unit
        ("time," + axes("g{}", "a{}"), 1, 1, 0.3048),
        ("time," + axes("g{}", "a{} (m/s2)"), 1, 1, G),  # even against the heading
    ],
)
def test_the_headings_and_units_of_imus(tmp_path, headings, second, turn, force):
    found = read(tmp_path, "imu", table(headings, IMU * [second, *[1 / turn] * 3, *[1 / force] * 3]))
    np.testing.assert_allclose(found.samples.imu, IMU, atol=1e-9)
    assert bool(found.notes) == ((second, turn, force) != (1, 1, 1))


@given(
    order=st.permutations(range(8)),
    separator=st.sampled_from([",", ";", "\t", " ", " | "]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    above=st.sampled_from(["", "Café logger, version 2\n\n", "# time: 10:15\n"]),
    decimal_comma=st.booleans(),
    backwards=st.booleans(),
)
def test_however_it_is_saved(
    tmp_path_factory, order, separator, encoding, line_end, above, decimal_comma, backwards
):
    names = ["time", *axes("w{}(rad/s)", "a{}(m/s²)").split(","), "temperature"]
    cells = [[f"{value:.9f}" for value in [*row, 21.5]] for row in IMU[:: -1 if backwards else 1]]
    if decimal_comma:
        quoted = '"{}"' if separator == "," else "{}"
        cells = [[quoted.format(cell.replace(".", ",")) for cell in row] for row in cells]
    text = above + "".join(separator.join(row[i] for i in order) + "\n" for row in [names, *cells])
    found = read(tmp_path_factory.mktemp("log"), "imu", text.replace("\n", line_end).encode(encoding))
    np.testing.assert_allclose(found.samples.imu, IMU, atol=1e-8)
    assert found.notes == ()


@pytest.mark.parametrize(
    ("heading", "spell", "start"),
    [
        ("time", lambda s: EPOCH + s, EPOCH),
        ("time", lambda s: (EPOCH + s) * 1000, EPOCH),
        ("time", lambda s: (EPOCH + s) * 10**9, EPOCH),
        ("time", lambda s: (1500 + s) * 10**9, 1500),  # as milliseconds it would be a date
        ("time", lambda s: f"2024-03-17T11:15:{s:02}.000+01:00", EPOCH),
        ("time", lambda s: f"17.03.2024 10:15:{s:02}", EPOCH),
        ("time", lambda s: f"3/17/2024 10:15:{s:02} PM", EPOCH + 12 * 3600),
        ("time", lambda s: f"01/02/2024 10:15:{s:02}", 36900),
        ("time", lambda s: f"{(EPOCH + s) / 86400 + 25569:.10f}", EPOCH),
        ("time", lambda s: f"23:59:{55 + s}" if s < 5 else f"00:00:{s - 5:02}", 86395),
        ("date,time", lambda s: f"2024/03/17,10:15:{s:02}", EPOCH),
        ("header.stamp.sec,header.stamp.nanosec", lambda s: f"{EPOCH + s},500000000", EPOCH + 0.5),
        ("%time,field.header.stamp", lambda s: f"{(EPOCH + s + 1) * 10**9},{(EPOCH + s) * 10**9}", EPOCH),
    ],
)
def test_clocks(tmp_path, heading, spell, start):
    found = read(
        tmp_path, "gps", table(f"{heading},lat,lon", [[spell(int(s)), *place] for s, *place, _ in FIXES])
    )
    np.testing.assert_allclose(found.samples.gps[:, 0] - start, FIXES[:, 0], atol=1e-3)
    assert found.clock == ("utc" if start >= EPOCH else "own")


def test_a_phones_fixes_with_their_quality(tmp_path):
    text = "time,verticalAccuracy,horizontalAccuracy,speed (km/h),altitude (ft),longitude,latitude\n"
    found = read(tmp_path, "gps", text + "0,-1,5,-1,100,8.5 W,49.5 N\n1,3,4,36,,-8.5,49.6\n2,,,,,0,0\n")
    expected = [[0, 49.5, -8.5, 30.48, 5, np.nan, np.nan], [1, 49.6, -8.5, np.nan, 4, 3, 10]]
    np.testing.assert_allclose(found.samples.gps, expected)
    assert "1 of 3 GPS samples have no fix" in found.notes[-1]


def test_a_column_that_is_not_needed_does_no_harm(tmp_path):
    rows = [[int(s), *place, "3D", "high"] for s, *place in FIXES for _ in range(3)]
    rows = [[s, lat + i * 1e-9, *rest] for i, (s, lat, *rest) in enumerate(rows)]  # three fixes a second
    found = read(tmp_path, "gps", table("time,lat (°N),lon (°E),alt (m MSL),fix_type,accuracy", rows))
    np.testing.assert_allclose(found.samples.gps[:, :4], FIXES)
    assert len(found.notes) == 2


def test_acceleration_with_gravity_is_preferred(tmp_path):
    headings = axes("linear_acc_{}") + ",t," + axes("gyro_{}", "acc_{}")
    found = read(tmp_path, "imu", table(headings, np.hstack([IMU[:, 1:4], IMU])))
    np.testing.assert_allclose(found.samples.imu, IMU)


def test_an_autopilots_whole_numbers(tmp_path):
    found = read(
        tmp_path,
        "gps",
        "timestamp,lat,lon,alt,fix_type\n1000000,495000000,85000000,120000,3\n2000000,1,1,0,0",
    )
    np.testing.assert_allclose(found.samples.gps[:, :4], [[1, 49.5, 8.5, np.nan]])


@pytest.mark.parametrize(
    ("written", "meant"), [(10, 10), (36, 10), (22.369, 10), (19.438, 10), (1000, np.nan)]
)
def test_positions_prove_the_unit_of_a_speed(tmp_path, written, meant):
    found = read(tmp_path, "gps", table("time,lat,lon,alt,speed", [[*fix, written] for fix in FIXES]))
    np.testing.assert_allclose(found.samples.gps[:, 6], meant, rtol=1e-4)


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("time,speed\n0,5\n1,5", [0, 5]),
        ("Time;Speed\ns;km/h\n0;18\n1;18", [0, 5]),
        ("Time (s),Speed (m/s)\ns,m/s\n0,5\n1,5", [0, 5]),
        ("t,vx,vy\n0,3,4\n1,3,4", [0, 5]),
        ("t,left_speed_mps,right_speed_mps\n0,-1,11\n1,4,6", [0, 5]),
        ("t,left_speed_mps,right_speed_mps\n0,-4,6\n1,-5,5", [0, 5]),
        ("Device Time,Speed (OBD)(km/h)\n0,18\n1,18", [0, 5]),
        ("t,speed (m/min)\n0,300\n1,300", [0, 5]),
        ("t,vx (km/h),vy\n0,10.8,14.4\n1,10.8,14.4", [0, 5]),
        ("t,x,y (mm)\n0,0,0\n1,3000,4000", [0.5, 5]),
        ("t,x,y,vx,vy\n0,0,0,0,0\n1,3,4,0,0", [0.5, 5]),
        ("t,distance (in)\n0,0\n1,100", [0.5, 2.54]),
        ("t,distance_km\n0,1\n1,1.005", [0.5, 5]),
        ("t,x,y\n0,0,0\n1,3,4", [0.5, 5]),
    ],
)
def test_the_forms_of_odometry(tmp_path, text, first):
    np.testing.assert_allclose(read(tmp_path, "odometry", text).samples.odometry[0], first)


TICKS = np.arange(0, 30, 0.02)
NOISE = np.random.default_rng(0).uniform(-1, 1, len(TICKS))


@pytest.mark.parametrize(
    ("headings", "columns"),
    [
        ("time,x,y", [TICKS, np.round(0.24 * TICKS, 2), np.round(0.18 * TICKS, 2)]),
        ("time,distance", [TICKS + 0.009 * NOISE, 0.3 * TICKS]),
        ("time,distance", [np.ceil(TICKS / 0.06 + 1e-6) * 0.0594 + TICKS / 100, 0.3 * TICKS]),
        ("time,vx,vy", [TICKS, np.full(len(TICKS), 0.3), 0.17 * NOISE]),
    ],
    ids=["rounded positions", "stamps that jitter", "stamps in bursts", "noise to the side"],
)
def test_noise_does_not_add_to_a_speed(tmp_path, headings, columns):
    times, speeds = read(tmp_path, "odometry", table(headings, np.column_stack(columns))).samples.odometry.T
    assert np.trapezoid(speeds, times) / np.ptp(times) == pytest.approx(0.3, rel=0.01)


def test_no_speed_is_made_up_for_a_gap_between_positions(tmp_path):
    rows = np.column_stack([TICKS, np.cos(TICKS), np.sin(TICKS)])[np.abs(TICKS - 15) > 2]
    np.testing.assert_allclose(
        read(tmp_path, "odometry", table("t,x,y", rows)).samples.odometry[:, 1], 1, 0.01
    )


def test_a_wild_velocity_spoils_no_other(tmp_path):
    rows = np.column_stack([TICKS, np.where(TICKS[9] == TICKS, 1e30, 3), np.full(len(TICKS), 4)])
    np.testing.assert_allclose(read(tmp_path, "odometry", table("t,vx,vy", rows)).samples.odometry[:, 1], 5)


@pytest.mark.parametrize(
    ("kind", "headings", "step", "values"),
    [("gps", "t,lat,lon", 20, [49, 8]), ("odometry", "t,speed", 2, [1])],
)
def test_a_fast_log_in_milliseconds_is_not_a_slow_one_in_seconds(tmp_path, kind, headings, step, values):
    found = read(tmp_path, kind, table(headings, [[t, *values] for t in range(0, 15_000, step)]))
    assert getattr(found.samples, kind)[1, 0] == pytest.approx(step / 1000)


@pytest.mark.parametrize(
    ("headings", "written", "meant"),
    [
        ("t,lat,lon", np.radians([49, -120]), [49, -120]),
        ("t,lat (deg),lon (deg)", [1, 2], [1, 2]),
        ("t,position_lat,position_long", [2**29, -(2**30)], [45, -90]),
        ("t,lat (semicircles),lon", [2**29, 2**27], [45, 11.25]),
        ("t,lat,lon", [0.001, 0.002], [0.001, 0.002]),
    ],
)
def test_a_place_in_other_units(tmp_path, headings, written, meant):
    found = read(tmp_path, "gps", table(headings, [[0, *written], [1, *written]]))
    np.testing.assert_allclose(found.samples.gps[0, 1:3], meant)


@pytest.mark.parametrize("headings", ["t,lat,N/S,lon,E/W", "t,lat,lat_dir,lon,lon_dir"])
def test_hemispheres_in_columns_of_their_own(tmp_path, headings):
    found = read(tmp_path, "gps", f"{headings}\n0,33,S,70,W\n1,33,N,70,E\n2,-33,S,-70,W")
    assert found.samples.gps[:, 1:3].tolist() == [[-33, -70], [33, 70], [-33, -70]]


def test_rows_that_alternate_between_the_two_sensors(tmp_path):
    rows = [row for t, *v in IMU for row in ([t, *v[:3], "", "", ""], [t + 0.005, "", "", "", *v[3:]])]
    np.testing.assert_allclose(
        read(tmp_path, "imu", table("t," + axes("w{}", "a{}"), rows)).samples.imu, IMU, atol=0.011
    )


def test_degrees_are_proved_only_by_values_too_large_for_radians(tmp_path):
    for gain, factor in ((200, DEGREE), (50, 1)):
        rows = IMU * [1, gain, gain, gain, 1, 1, 1]
        found = read(tmp_path, "imu", table("t," + axes("w{}", "a{}"), rows))
        np.testing.assert_allclose(found.samples.imu[:, 1:4], rows[:, 1:4] * factor)


def test_shaking_without_gravity_is_not_taken_for_g(tmp_path):
    rows = IMU.copy()
    rows[:, 4:] = np.outer((-1) ** np.arange(len(rows)), [0, 0, 1])
    found = read(tmp_path, "imu", table("t," + axes("w{}", "a{}"), rows))
    assert np.array_equal(found.samples.imu[:, 4:], rows[:, 4:]) and "removed" in found.notes[0]


def test_a_bad_cell_costs_one_sample_and_is_named(tmp_path):
    found = read(tmp_path, "odometry", "time,speed (m/s)\n0,1\n1,#REF!\n2,3\n3,4,5\n4,5\n")
    assert found.samples.odometry.tolist() == [[0, 1], [2, 3], [4, 5]]
    assert "line 3" in found.notes[0] and "2 of 5" in found.notes[1]


def test_a_very_fast_log_is_averaged_down(tmp_path):
    times = np.arange(4000) / 8000
    found = read(tmp_path, "odometry", table("time (s),speed", np.column_stack([times, 2 * times])))
    assert len(found.samples) == 500
    np.testing.assert_allclose(found.samples.odometry[:, 1], 2 * found.samples.odometry[:, 0])


@pytest.mark.parametrize(
    ("kind", "text", "said"),
    [
        ("gps", "", "empty"),
        ("gps", "0,49,8\n1,49,8", "no column is headed as time, latitude, longitude"),
        pytest.param("gps", ("a" + " " * 19_000 + "b\n") * 20, "no column", id="spaces"),
        ("gps", "time,lat,lon\n0,151,-33", "exceed 90"),
        ("gps", "time,lat,lon\n0,0,0", "no GPS fix"),
        ("imu", "time,wx,wy,wz,ax,ay\n0,0,0,0,0,0", "accelerometer z"),
        ("odometry", "time,speed (rad/s)\n0,1", "unit of the column 'speed \\(rad/s\\)'"),
        ("odometry", "time,left_vel,right_vel\n0,1,1", "may be turn rates"),
        ("odometry", "time,speed,speed\n0,1,2", "two columns"),
        ("odometry", "time,speed\n0,fast", "line 2"),
        ("odometry", 'time,speed\n"1,000",2', "decimals or thousands"),
        ("odometry", "time,speed\n" + "".join(f"1.40364E+18,{i}\n" for i in range(9)), "too few digits"),
    ],
)
def test_what_cannot_be_told_is_refused(tmp_path, kind, text, said):
    with pytest.raises(InputError, match=f"log .*log.txt: .*{said}"):
        read(tmp_path, kind, text)


def test_the_limits_on_size(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(log.LOG.megabytes * 10**6 + 1)
    with pytest.raises(InputError, match="at most 256 MB"):
        read_log("imu", tmp_path / "huge.csv")
    monkeypatch.setattr(log, "MOST_SAMPLES", 11)
    with pytest.raises(InputError, match="more than 11 samples"):
        read(tmp_path, "gps", table("time,lat,lon,alt", FIXES))
