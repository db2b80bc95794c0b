"""From the flags and the logs to the estimator, and what is kept from it."""

from dataclasses import replace

import numpy as np
import pytest

from scalix.job.feed import CHUNK, Feed
from scalix.job.options import Options
from scalix.job.privacy import placeless
from scalix.job.sensing import Sensing, gather
from scalix.job.uncertainty import widened_run
from scalix.job.witnesses import accounted
from scalix.readers.source import open_footage
from scalix_api.errors import InputError
from scalix_core.geodesy import to_enu
from scalix_core.references import ReferenceReport, Samples
from tests.inputs.making import write_video
from tests.outputs.runs import on_earth, with_trajectory
from tests.outputs.telemetry import with_subtitles


@pytest.fixture(scope="module")
def footage(tmp_path_factory):
    video = write_video(tmp_path_factory.mktemp("drone") / "a.mp4", [np.zeros((64, 64, 3), np.uint8)] * 30)
    return open_footage(str(with_subtitles(video)))


def test_a_videos_place_is_handed_on_only_when_asked_for(footage):
    hidden = gather(footage, Options())
    assert hidden.private and not hidden.asked and hidden.kinds == ("gps",)
    np.testing.assert_allclose(
        hidden.samples.gps[:, 1:4], [[-1e-4, 0, 0], [0, 0, 0], [1e-4, 0, 0]], atol=1e-4
    )
    for options in (Options(frame="enu"), Options(gps=str(footage.file.with_suffix(".SRT")))):
        asked = gather(footage, options)
        assert not asked.private and asked.samples.gps[0, 1:3].tolist() == [49, 8.4]
    ignored = gather(footage, Options(no_telemetry=True))
    assert not (ignored.kinds or len(ignored.samples) or ignored.notes)
    with pytest.raises(InputError, match="give --gps"):
        gather(footage, Options(no_telemetry=True, frame="enu"))


@pytest.mark.parametrize("start", [(69.6, 18.9, 40), (-17, 179.999, 3000), (49, 8.4, np.nan)])
def test_a_hidden_track_keeps_its_shape_and_its_north(start):
    gps = np.column_stack([np.arange(9), start + np.outer(np.arange(9), (1e-3, 2e-3, 5)), np.ones((9, 3))])
    gps[:, 2] = (gps[:, 2] + 180) % 360 - 180
    moved = placeless(gps)
    assert np.abs(moved[:, 1:3]).max() < 0.01 and np.array_equal(np.isnan(moved), np.isnan(gps))
    before, after = (to_enu(np.nan_to_num(g[:, 1:4]), np.nan_to_num(g[4, 1:4])) for g in (gps, moved))
    np.testing.assert_allclose(after, before, atol=1e-3)


def test_a_private_run_has_no_place_and_a_silent_reference_gets_its_entry(run):
    result = accounted(on_earth(run).result, Sensing(kinds=("gps", "imu"), private=True))
    trajectory = result.session.trajectory
    assert trajectory.earth is None and "IMU was not used" in result.warnings[-1]
    assert [(report.kind, report.used) for report in trajectory.references] == [("gps", True), ("imu", False)]


@pytest.mark.parametrize(("first", "moved_to"), [(-1.5, -1.5), (2.5, 2.5), (1.7e9, 0), (-50, 0)])
def test_only_a_log_that_misses_the_footage_is_moved_to_its_start(footage, tmp_path, first, moved_to):
    (log := tmp_path / "speed.csv").write_text("time,speed\n" + "".join(f"{first + t},1\n" for t in range(4)))
    sensing = gather(footage, Options(odometry=str(log), no_telemetry=True))
    assert sensing.samples.odometry[:, 0] == pytest.approx(moved_to + np.arange(4))
    assert any("another clock" in note for note in sensing.notes) == (first != moved_to)
    with pytest.raises(InputError, match="is live"):
        gather(replace(footage, live=True), Options(odometry=str(log)))


def test_a_long_dated_log_meets_the_video_at_its_date(footage, tmp_path):
    (log := tmp_path / "speed.csv").write_text(
        "time,speed\n" + "".join(f"{1.7e9 + t},1\n" for t in range(601))
    )
    dated = replace(footage, clock=replace(footage.clock, created=1700000400.0))
    assert gather(dated, Options(odometry=str(log))).samples.odometry[[0, -1], 0].tolist() == [-400, 200]


def test_an_imus_mounting_turns_with_the_picture(footage, tmp_path):
    """Its origin lies at the right of the stored picture, which an anticlockwise turn takes to the top."""
    rows = "".join(f"{t / 100},0,0,0,0,0,9.81\n" for t in range(300))
    (log := tmp_path / "imu.csv").write_text("time,gyro_x,gyro_y,gyro_z,accel_x,accel_y,accel_z\n" + rows)
    (chain := tmp_path / "chain.yaml").write_text(
        "cam0:\n  T_cam_imu: [[1, 0, 0, 0.1], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]\n"
    )
    options = Options(imu=str(log), imu_calibration=chain)
    assert gather(replace(footage, turns=1), options).references.imu.camera_T_imu[:3, 3].tolist() == [
        0,
        -0.1,
        0,
    ]
    assert gather(replace(footage, mirrored=True), options).references.imu.camera_T_imu is None


def test_logs_are_fed_once_in_small_pieces_and_ahead_of_the_frames():
    imu, odometry = (np.arange(0, 200, 0.005)[:, None] * np.ones(width) for width in (7, 2))
    pieces = []
    feed = Feed(Samples(imu=imu, odometry=odometry), pieces.append)
    for timestamp in np.arange(100, 120, 0.1):
        feed.advance(timestamp)
        assert 30 <= next(p for p in reversed(pieces) if len(p.imu)).imu[-1, 0] - timestamp + 0.005 < 31.1
    sent = Samples.join(pieces)
    assert np.array_equal(sent.odometry, odometry) and max(map(len, pieces)) == CHUNK and len(pieces) < 40
    assert sent.imu[0, 0] == 70 and np.allclose(np.diff(sent.imu[:, 0]), 0.005)


@pytest.mark.parametrize(
    ("kind", "own", "focal", "expected"),
    [
        ("gps", 0.03, 0.3, 0.03),
        ("gps", 3.0, 0.04, 0.05),
        ("marker", 0.03, 0.04, 0.05),
        ("marker", 0.03, 0.4, np.inf),
    ],
)
def test_an_unsure_focal_length_counts_unless_a_sensor_measured_the_path(run, kind, own, focal, expected):
    result = with_trajectory(run, references=(ReferenceReport(kind, True, 1.0, own),)).result
    assert widened_run(result, focal).session.trajectory.scale_sigma == pytest.approx(expected, rel=1e-3)
