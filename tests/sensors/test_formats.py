import numpy as np
import pytest

from scalix.sensors import read_imu_calibration, read_log, read_telemetry
from scalix.sensors.formats import gopro
from scalix.sensors.tracks import Packet
from scalix_api import InputError
from tests.sensors.logs import CAMCHAIN, EPOCH, GPX, IMU, NOISE, payload, read, subtitles, table, write_movie

NAN = np.nan
CAMERA_T_IMU = [[0, -1, 0, 0.1], [0, 0, -1, 0.2], [1, 0, 0, 0.3], [0, 0, 0, 1]]


@pytest.mark.parametrize("text", [GPX, GPX.replace("\n", " " * 20_000), GPX.encode("utf-16")], ids=range(3))
def test_gpx(tmp_path, text):
    found = read(tmp_path, "gps", text)
    expected = [
        [0, -33.5, 151.25, 120, 5, NAN, NAN],
        [1.5, -33.4, 151.5, NAN, NAN, NAN, 3.5],
        [3, -33.3, 151.75, *[NAN] * 4],
    ]
    np.testing.assert_allclose(found.samples.gps - np.eye(7)[0] * EPOCH, expected)
    assert found.clock == "utc"


def test_a_gpx_that_was_cut_off_gives_what_it_has(tmp_path):
    found = read(tmp_path, "gps", GPX[: GPX.index("<fix>")])
    assert len(found.samples) == 2 and "cut off" in found.notes[0]


@pytest.mark.parametrize(
    ("kind", "text", "said"),
    [
        ("imu", GPX, "it is GPX, which gives only GPS"),
        ("gps", GPX.replace("time>", "name>"), "no times"),
        ("gps", '<!DOCTYPE gpx [<!ENTITY a "b">]><gpx>&a;</gpx>', "entities"),
        ("gps", "<gpx>" * 100, "nested"),
        ("gps", subtitles("Hello"), "no GPS fix"),
    ],
    ids=range(5),
)
def test_refusals(tmp_path, kind, text, said):
    with pytest.raises(InputError, match=said):
        read(tmp_path, kind, text)


@pytest.mark.parametrize(
    ("text", "rest"),
    [
        (
            "[iso: 100] [latitude: 49.500000] [longitude: -8.250000] [rel_alt: 1.3 abs_alt: 132.5]",
            [132.5, NAN, NAN],
        ),
        (
            "<font>FrameCnt : 1\n[latitude : 49.500000] [longtitude : -8.250000] [altitude: 7.0]",
            [7, NAN, NAN],
        ),
        (
            "F/2.8, ISO 100, GPS (-8.2500, 49.5000, 19), D 2.53m, H 6.80m, H.S 1.50m/s, V.S 0.10m/s",
            [6.8, 4.07, 1.5],
        ),
        (
            "HOME(-8.1000,49.1000) 2017.08.05 14:11:51\nGPS(-8.2500,49.5000,16) BAROMETER:1.9",
            [1.9, 4.07, NAN],
        ),
        ("GPS(49.5000,-8.2500,0.0M) BAROMETER:0.3M", [0.3, 4.07, NAN]),
        (
            "RTK (-8.250000, 49.500000, 28), HOME (-8.100000, 49.100000, 103.55m), D 75.36m, H 76.19m",
            [76.19, NAN, NAN],
        ),
    ],
)
def test_the_layouts_of_djis_subtitles(tmp_path, text, rest):
    found = read(tmp_path, "gps", subtitles("GPS(0.0,0.0,0)", text))
    np.testing.assert_allclose(found.samples.gps[:, [0, 1, 2, 3, 4, 6]], [[1, 49.5, -8.25, *rest]], atol=0.01)
    assert found.clock == "video"


def test_a_fix_that_is_repeated_on_every_frame_counts_once(tmp_path):
    texts = [f"[latitude: 49.50000{min(i // 2, 2)}] [longitude: 8.250000]" for i in range(16)]
    assert read(tmp_path, "gps", subtitles(*texts, step=0.1)).samples.gps[:, 0].tolist() == [0, 0.2, 0.4, 1.4]


def test_subtitles_in_or_beside_a_video_are_its_telemetry(tmp_path):
    texts = [f"GPS (8.25000{i}, 49.500000, 19), H 6.80m" for i in range(3)]
    inside, plain = write_movie(tmp_path / "a.mp4", texts), write_movie(tmp_path / "DJI_0001.MP4")
    assert read_telemetry(plain) is None and read_telemetry(tmp_path) is None
    with pytest.raises(InputError, match="no telemetry"):
        read_log("gps", plain)
    (tmp_path / "DJI_0001.SRT").write_text(subtitles("Hello"))
    assert read_telemetry(plain) is None
    (tmp_path / "DJI_0001.SRT").write_text(subtitles(*texts))
    for video in (inside, plain):
        assert read_telemetry(video).samples.gps[:, [0, 2]].tolist() == [
            [0, 8.25],
            [1, 8.250001],
            [2, 8.250002],
        ]


@pytest.mark.parametrize(
    ("seconds", "stamps", "lag"),
    [((0, 1, 2, 3), True, 0), ((0, 1, 3, 4), True, 0), ((0, 1, 2, 3), False, 0.01)],
)
def test_a_gopros_imu_is_timed_scaled_and_put_along_xyz(seconds, stamps, lag):
    imu = gopro.parse([Packet(s, 1.0, payload(s, stamps)) for s in seconds], "imu").samples.imu
    assert len(imu) == 80
    np.testing.assert_allclose(imu[:, 0] + lag, imu[:, 2], atol=1e-6)
    np.testing.assert_allclose(imu[:, 4:], [[1, 2, 9.8]] * 80)


@pytest.mark.parametrize("nine", [False, True])
def test_a_gopros_fixes(nine):
    packets = [Packet(s, 1.0, payload(s, nine=nine, fix=fix)) for s, fix in enumerate((0, 2, 3))]
    expected = [[1.1, -33.5, 151.25, NAN, 5, NAN, 1.5], [2.1, -33.5, 151.25, 120, 5, NAN, 1.5]]
    np.testing.assert_allclose(gopro.parse(packets, "gps").samples.gps[::2], expected)


def test_gopros_own_sample(data):
    found = read_telemetry(data / "field" / "gopro_walk.mp4")
    imu, gps = found.samples.imu, found.samples.gps
    assert (len(imu), len(gps), found.clock) == (2082, 191, "video")
    np.testing.assert_allclose([imu[0, 0], imu[-1, 0], gps[0, 0], gps[-1, 0]], [0, 10.5] * 2, atol=0.06)
    assert np.median(np.linalg.norm(imu[:, 4:], axis=1)) == pytest.approx(9.8, abs=0.4)
    assert np.hypot(*(gps[-1, 1:3] - gps[0, 1:3]) * [110_900, 93_300]) == pytest.approx(13.2, abs=0.2)


def test_kalibrs_chain_with_the_noise_beside_it(tmp_path):
    (chain := tmp_path / "camchain-imucam-walk.yaml").write_text(CAMCHAIN)
    first = read_imu_calibration(chain)
    np.testing.assert_allclose(first.camera_T_imu, CAMERA_T_IMU, atol=1e-12)
    assert (first.time_offset, first.gyroscope_noise) == (0.005, None)
    (tmp_path / "imu-walk.yaml").write_text("imu0:\n  " + NOISE.replace("\n", "\n  "))
    second = read_imu_calibration(chain, "cam1")
    assert (second.time_offset, second.gyroscope_noise, second.accelerometer_noise) == (-0.002, 1e-4, 2e-3)
    assert read_imu_calibration(tmp_path / "imu-walk.yaml").camera_T_imu is None


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (CAMCHAIN.replace("0.3]", "300]"), "metres"),
        (CAMCHAIN.replace("[0, -1, 0,", "[0, 1, 0,"), "rotation"),
        (f"T_cam_imu: {np.transpose(CAMERA_T_IMU).tolist()}", "transposed"),
        (NOISE.replace("1e-4", "0"), "cannot be 0"),
        ("cam0: {intrinsics: [1, 1, 1, 1]}", "neither"),
    ],
    ids=range(5),
)
def test_a_wrong_calibration(tmp_path, text, said):
    (tmp_path / "imu.yaml").write_text(text)
    with pytest.raises(InputError, match=said):
        read_imu_calibration(tmp_path / "imu.yaml")


@pytest.mark.parametrize("part", ["", "mav0", "mav0/imu0", "mav0/imu0/data.csv"])
def test_euroc_brings_its_calibration(tmp_path, part):
    body_T_imu = np.array([[1, 0, 0, 0], [0, 0, -1, 0.5], [0, 1, 0, 0], [0, 0, 0, 1]])
    for name, pose, more in (
        ("imu0", body_T_imu, NOISE),
        ("cam0", body_T_imu @ np.linalg.inv(CAMERA_T_IMU), ""),
    ):
        (tmp_path / "mav0" / name).mkdir(parents=True)
        (tmp_path / "mav0" / name / "sensor.yaml").write_text(
            f"T_BS:\n  data: {pose.ravel().tolist()}\n{more}"
        )
    rows = [[EPOCH * 10**9 + round(t * 1e9), *values] for t, *values in IMU]
    (tmp_path / "mav0/imu0/data.csv").write_text(table("#timestamp [ns],wx,wy,wz,ax,ay,az", rows))
    found = read_log("imu", tmp_path / part)
    np.testing.assert_allclose(found.samples.imu - np.eye(7)[0] * EPOCH, IMU, atol=1e-6)
    for calibration in (found.calibration, read_imu_calibration(tmp_path / "mav0/cam0/sensor.yaml")):
        np.testing.assert_allclose(calibration.camera_T_imu, CAMERA_T_IMU, atol=1e-12)
        assert calibration.gyroscope_noise == 1e-4


def test_kittis_oxts_only_when_asked_for(tmp_path):
    (tmp_path / "oxts" / "data").mkdir(parents=True)
    (tmp_path / "oxts" / "timestamps.txt").write_text(
        "2024-03-17 10:15:00.000000000\n2024-03-17 10:15:00.100000000"
    )
    record = "49 8.4 120 0 0 0 3 4 12 5 0 0.1 0.2 9.8 7 7 7 0.01 0.02 0.03 7 7 7 0.5 0.1 4 9 5 5 6"
    for index in range(2):
        (tmp_path / "oxts" / "data" / f"{index:010}.txt").write_text(record)
    expected = {
        "imu": [0.01, 0.02, 0.03, 0.1, 0.2, 9.8],
        "gps": [49, 8.4, 120, 0.5, NAN, 5],
        "odometry": [13],
    }
    for (kind, values), part in zip(expected.items(), ("", "oxts", "oxts/data"), strict=True):
        found = read_log(kind, tmp_path / part)
        np.testing.assert_allclose(getattr(found.samples, kind)[1], [EPOCH + 0.1, *values], rtol=0, atol=1e-6)
        assert "truth" in found.notes[0]
    assert read_telemetry(tmp_path) is None
