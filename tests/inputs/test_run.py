import csv
import gc
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
from dataclasses import replace
from itertools import islice
from pathlib import Path
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from scalix import scenes
from scalix.cli.main import build
from scalix.job.options import Options
from scalix.job.run import run_job
from scalix.local import LocalRun
from scalix.readers.frames import frames
from scalix.readers.source import open_footage
from scalix_api.errors import MapError, ScalixError
from scalix_backend.offline.maps import read_site
from scalix_core.camera import Camera
from tests.inputs.making import EPOCH, Bag, cut_off, write_folder, write_video
from tests.inputs.rtsp import rtsp_camera
from tests.outputs.telemetry import with_subtitles

COUNT = 24
CAMERA = Camera.from_focal(320, 240, 250)


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    """A short rendered walk, with its true depth so that no network has to run."""
    folder, scene = tmp_path_factory.mktemp("clip"), scenes.build("room", 3)
    poses = scenes.walk(scene, COUNT, fps=20)
    images, depths = zip(*(scenes.render(scene, CAMERA, pose) for pose in poses), strict=True)
    CAMERA.save(folder / "camera.yaml")
    np.savetxt(folder / "truth.txt", poses[:, :3].reshape(-1, 12))
    depth = write_folder(folder / "depth", [(1000 * depth).astype(np.uint16) for depth in depths])
    video, flags = write_video(folder / "walk.mp4", images), ["--depth-dir", depth]
    calibrated = [*flags, "--camera", folder / "camera.yaml"]
    return SimpleNamespace(folder=folder, images=images, video=video, uncalibrated=flags, flags=calibrated)


def run(source, out, *flags):
    build(("run",))(["run", str(source), "--out", str(out), *map(str, flags)], standalone_mode=False)
    return summary_of(out)


def summary_of(out):
    return json.loads((out / "summary.json").read_text())


def poses_of(out):
    return np.loadtxt(out / "trajectory.txt", ndmin=2)


def rows_of(out):
    return list(csv.DictReader((out / "frames.csv").read_text().splitlines()))


def warned(summary, words):
    return any(words in warning for warning in summary["warnings"])


def every_form(folder, images, camera):
    """Each source with its flags."""
    camera.save(folder / "camera.yaml")
    with Bag(folder, "mcap") as bag:
        bag.info("/camera/camera_info", EPOCH, camera)
        for index, image in enumerate(images):
            bag.image("/camera/image_raw", EPOCH + index / 10, image)
    calibration = ["--camera", folder / "camera.yaml"]
    return {
        "video": (write_video(folder / "plain.mp4", images), calibration),
        "rotated": (write_video(folder / "rotated.mov", images, turns=3), calibration),
        "folder": (write_folder(folder / "images", images), [*calibration, "--fps", 10]),
        "bag": (bag.path, []),
    }


def check_all_forms_agree(folder, images, camera, flags):
    for name, (source, own) in every_form(folder, images, camera).items():
        assert run(source, folder / name, *own, *flags)["poses"] == len(images)
    video, rotated, from_folder, bag = (
        poses_of(folder / name) for name in ("video", "rotated", "folder", "bag")
    )
    assert np.array_equal(video, rotated) and np.array_equal(video, from_folder)
    # A Unix time as a float is exact to 0.2 µs only, which the motion model feels.
    assert bag - [EPOCH, *[0] * 7] == pytest.approx(video, abs=1e-3)


def test_a_video_a_rotated_video_a_folder_and_a_bag_give_one_result(clip, tmp_path):
    check_all_forms_agree(tmp_path, clip.images, CAMERA, clip.uncalibrated)


@pytest.mark.slow
def test_so_they_do_for_real_footage_and_the_network(data, tmp_path):
    kitchen = data / "sequences" / "kitchen"
    images = [frame.image for frame in islice(frames(open_footage(str(kitchen / "video.mp4"))), 0, 120, 3)]
    check_all_forms_agree(tmp_path, images, Camera.load(kitchen / "camera.yaml"), [])


def test_the_truth_reaches_the_report_and_nothing_else(clip, tmp_path):
    plain = run(clip.video, tmp_path / "plain", *clip.flags)
    scored = run(clip.video, tmp_path / "scored", *clip.flags, "--truth", clip.folder / "truth.txt")
    assert plain["accuracy"] is None and scored["accuracy"]["se3"] < 0.02
    assert np.array_equal(poses_of(tmp_path / "plain"), poses_of(tmp_path / "scored"))
    assert read_site(tmp_path / "plain" / "map.scalix").maps[0].robots == ("robot",)


def test_a_selection_keeps_true_times_and_frame_numbers(clip, tmp_path):
    run(clip.video, tmp_path, *clip.flags, "--start", 0.5, "--end", 1.5, "--stride", 2)
    assert poses_of(tmp_path)[:, 0].tolist() == [0.5, 0.7, 0.9, 1.1, 1.3]
    assert [row["frame"] for row in rows_of(tmp_path)] == ["5", "7", "9", "11", "13"]


def test_large_frames_are_tracked_small_with_the_calibration_scaled(clip, tmp_path):
    video = write_video(tmp_path / "large.mkv", [cv2.resize(image, (960, 720)) for image in clip.images])
    small, truth = ("--set", "tracker.max_pixels=76800"), ("--truth", clip.folder / "truth.txt")
    summary = run(video, tmp_path / "out", *clip.flags, *small, *truth)
    assert (summary["camera"]["width"], summary["camera"]["fx"]) == (320, pytest.approx(250))
    assert summary["accuracy"]["se3"] < 0.02 and warned(summary, "scaled to 960×720")


def test_a_field_of_view_is_taken_across_the_picture(clip, tmp_path):
    summary = run(clip.video, tmp_path, *clip.uncalibrated, "--fov", 90, "--end", 0.2)
    assert summary["camera"]["fx"] == pytest.approx(160) and not (tmp_path / "camera.yaml").exists()


def test_a_found_focal_length_is_printed_and_saved_and_widens_the_sigmas(clip, tmp_path, capsys):
    video = write_video(tmp_path / "phone.mov", clip.images, tags={"focal_length.35mm_equivalent": "27"})
    found = run(video, tmp_path / "found", *clip.uncalibrated)
    assert "250 px" in capsys.readouterr().err and found["input"]["focal_source"] == "metadata"
    known = run(video, tmp_path / "known", *clip.uncalibrated, "--camera", tmp_path / "found" / "camera.yaml")
    assert np.array_equal(poses_of(tmp_path / "found"), poses_of(tmp_path / "known"))
    assert found["scale"]["sigma"] == pytest.approx(np.hypot(known["scale"]["sigma"], 0.08), rel=1e-3)
    wide, narrow = (float(rows_of(tmp_path / name)[-1]["sigma_z"]) for name in ("found", "known"))
    assert wide == pytest.approx(
        np.hypot(narrow, 0.08 * float(rows_of(tmp_path / "known")[-1]["z"])), rel=0.01
    )


def test_a_mask_hides_what_moves_with_the_camera(clip, tmp_path):
    bonnet = cv2.resize(np.random.default_rng(0).integers(0, 256, (25, 53, 3), np.uint8), (320, 150))
    video = write_video(tmp_path / "car.mkv", [np.vstack([image[:90], bonnet]) for image in clip.images])
    mask = np.full((240, 320), 255, np.uint8)
    mask[90:] = 0
    cv2.imwrite(str(tmp_path / "mask.png"), mask)
    folder = write_folder(tmp_path / "masks", [mask] * COUNT)
    fooled, one, each = (
        run(video, tmp_path / "out", *clip.flags, "--truth", clip.folder / "truth.txt", *flags)["accuracy"][
            "se3"
        ]
        for flags in ([], ["--mask", tmp_path / "mask.png"], ["--mask", folder])
    )
    assert one == each < fooled / 3


def test_every_reference_given_is_accounted_for(clip, tmp_path):
    (tmp_path / "speed.csv").write_text("time,speed\n" + "".join(f"{900 + t},0\n" for t in range(5)))
    flags = "--marker", 0.1, "--odometry", tmp_path / "speed.csv", "--frame", "level", "--end", 1
    summary = run(clip.video, tmp_path / "out", *clip.flags, *flags, "--rotate", -90)
    references = summary["scale"]["references"]
    assert {entry["kind"] for entry in references} == {"marker", "odometry"}
    assert all(not entry["used"] and warned(summary, entry["reason"]) for entry in references)
    assert summary["config"]["tracker"]["rotate"] == 270
    assert summary["frame"] == "level" and warned(summary, "-900.000 s")


def test_a_videos_own_gps_reaches_the_estimator_without_its_place(clip, tmp_path, monkeypatch):
    def spy(self, samples):
        fixes.extend(samples.gps)
        add_samples(self, samples)

    fixes, add_samples = [], LocalRun.add_samples
    monkeypatch.setattr(LocalRun, "add_samples", spy)
    video = with_subtitles(Path(shutil.copy(clip.video, tmp_path)))
    summary = run(video, tmp_path / "out", *clip.flags, "--end", 1)
    assert [entry["kind"] for entry in summary["scale"]["references"]] == ["gps"]
    assert len(fixes) == 3 and np.abs(np.array(fixes)[:, 1:3]).max() < 1e-3
    assert summary["origin"] is None and warned(summary, "holds its own GPS")


def test_a_damaged_frame_is_reported_in_its_place(clip, tmp_path):
    cut_off(write_folder(tmp_path / "images", clip.images) / "000007.png", 0.5)
    summary = run(tmp_path / "images", tmp_path / "out", *clip.flags)
    assert summary["poses"] == COUNT - 1 and warned(summary, "000007.png")
    assert rows_of(tmp_path / "out")[7]["status"] == "damaged"


def test_a_cut_off_video_gives_the_trajectory_up_to_the_cut(clip, tmp_path):
    cut_off(video := Path(shutil.copy(clip.video, tmp_path)), 0.5)
    summary = run(video, tmp_path / "out", *clip.flags)
    assert 8 < summary["poses"] < 15 and warned(summary, "cut off")


def test_a_map_is_created_continued_and_left_alone_by_localising(clip, tmp_path):
    stored = tmp_path / "maps" / "room.scalix"
    for robot in ("first", "second"):
        run(clip.video, tmp_path / robot, *clip.flags, "--map", stored, "--robot", robot)
    assert {robot.name for robot in read_site(stored).robots} == {"first", "second"}
    before = stored.read_bytes()
    assert run(clip.video, tmp_path / "third", *clip.flags, "--map", stored, "--localize")["poses"] > 0
    assert stored.read_bytes() == before


def test_live_input_accounts_for_every_frame(clip, tmp_path):
    with rtsp_camera(clip.images, speed=3) as url:
        streamed = run(url, tmp_path / "stream", *clip.flags)
    for name, summary in (
        ("stream", streamed),
        ("paced", run(clip.video, tmp_path / "paced", *clip.flags, "--paced")),
    ):
        assert summary["input"]["live"] and summary["poses"] > 0
        assert [int(row["frame"]) for row in rows_of(tmp_path / name)] == list(range(COUNT))
        latency = summary["speed"]["latency"]
        assert 0 < latency["p50"] <= latency["p99"] <= latency["max"] <= summary["seconds"]["total"]


def run_with_mishap(clip, out, mishap):
    """The reader meets the mishap at frame 15, while the tracker is at most five frames behind."""
    footage = open_footage(str(clip.video))

    def scan(start):
        for shot in footage.scan(start):
            if shot.index == 15:
                mishap()
            yield shot

    options = Options(out=out, camera=clip.folder / "camera.yaml", depth_dir=clip.folder / "depth")
    run_job(replace(footage, scan=scan), options)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_still_writes_what_was_tracked(clip, tmp_path, number):
    before = signal.getsignal(number)
    with pytest.raises(SystemExit) as stop:
        run_with_mishap(clip, tmp_path, lambda: os.kill(os.getpid(), number))
    assert stop.value.code == 128 + number and signal.getsignal(number) == before
    assert 10 <= len(poses_of(tmp_path)) < COUNT and warned(summary_of(tmp_path), "stopped by")


def test_an_error_in_mid_run_still_writes_what_was_tracked(clip, tmp_path):
    with pytest.raises(FileNotFoundError):
        run_with_mishap(clip, tmp_path, (tmp_path / "unplugged").read_bytes)
    assert len(poses_of(tmp_path)) == 15 and warned(summary_of(tmp_path), "unplugged")


def test_a_failed_ending_still_writes_the_poses_as_reported(clip, tmp_path, monkeypatch):
    def finish(*_):
        raise MapError("the map is gone")

    monkeypatch.setattr(LocalRun, "finish", finish)
    with pytest.raises(MapError):
        run(clip.video, tmp_path, *clip.flags)
    assert poses_of(tmp_path)[:, 3] == pytest.approx([float(row["z"]) for row in rows_of(tmp_path)], abs=1e-5)
    assert warned(summary_of(tmp_path), "as first reported") and (tmp_path / "report.html").exists()


def test_footage_with_nothing_to_track_fails(clip, tmp_path):
    video = write_video(tmp_path / "dark.mkv", [np.zeros((240, 320, 3), np.uint8)] * 3)
    with pytest.raises(ScalixError, match="no frame"):
        run(video, tmp_path / "out", *clip.uncalibrated)
    assert [row["status"] for row in rows_of(tmp_path / "out")] == ["lost"] * 3


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--camera wide.yaml", "does not fit the input's 320×240"),
        ("--camera absent.yaml", "cannot read absent.yaml"),
        ("--camera wide.yaml --fov 60", "--camera and --fov"),
        ("--camera-name cam1", "give --camera"),
        ("--focal -3", "--focal must be"),
        ("--fov 180", "--fov must"),
        ("--start 9", "lasts 2.4 s"),
        ("--start 2 --end 1", "less than --end"),
        ("--stride 0", "--stride"),
        ("--rotate 45", "--rotate must be"),
        ("--camera-height 0", "--camera-height must be a positive"),
        ("--marker nan", "--marker must be a positive"),
        ("--frame ned", "camera, level or enu"),
        ("--frame enu", "give --gps"),
        ("--gps absent.csv", "absent.csv"),
        ("--imu wide.yaml", "wide.yaml"),
        ("--imu-calibration wide.yaml", "give --imu"),
        ("--topic /image", "is not one"),
        ("--set window=4", "backend.window"),
        ("--mask absent.png", "absent.png"),
        ("--truth wide.yaml", "wide.yaml"),
        ("--localize", "needs a map"),
        ("--localize --map absent.scalix", "does not exist"),
        ("--site yard", "needs --server"),
        ("--robot ../x", "robot"),
        ("--server 127.0.0.1:{port} --map a.scalix", "--map cannot be used with --server"),
        ("--focal 250 --server 127.0.0.1:{port}", "127.0.0.1"),
        ("--focal 250 --depth-dir .", "no depth maps"),
        ("--focal 250 --depth-dir {depth} --set depth.direct_variance=true", "runs none"),
        ("--focal 250 --depth-dir {depth} --map wide.yaml", "wide.yaml"),
        ("--out wide.yaml/out", "is a file"),
    ],
)
def test_a_bad_request_gets_one_line_and_leaves_nothing(clip, tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    Camera.from_focal(640, 360, 500).save("wide.yaml")
    with socket.socket() as deaf, pytest.raises(ScalixError, match=message) as caught:
        deaf.bind(("127.0.0.1", 0))
        values = {"port": deaf.getsockname()[1], "depth": clip.folder / "depth"}
        run(clip.video, Path("out"), *(flag.format(**values) for flag in flags.split()))
    assert "\n" not in str(caught.value) and os.listdir() == ["wide.yaml"]  # noqa: PTH208


def test_the_command_refuses_before_it_loads_the_engines(clip, tmp_path):
    Camera.from_focal(640, 360, 500).save(tmp_path / "wide.yaml")
    command = [sys.executable, "-X", "importtime", "-c", "from scalix.cli.main import main; main()"]
    arguments = ["run", clip.video, "--camera", "wide.yaml"]
    done = subprocess.run([*command, *arguments], cwd=tmp_path, capture_output=True, text=True)
    (line,) = (line for line in done.stderr.splitlines() if not line.startswith("import time"))
    assert done.returncode == 1 and line.startswith("error: calibration wide.yaml")
    assert not {"numba", "onnxruntime", "torch", "rosbags"} & set(done.stderr.split())


def test_the_collector_does_not_walk_what_start_up_left(clip, tmp_path):
    gc.unfreeze()
    run(clip.video, tmp_path, *clip.flags)
    assert len(gc.get_objects()) < gc.get_freeze_count() / 4
