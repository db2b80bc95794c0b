import csv
import errno
import json
import tracemalloc
from dataclasses import replace

import cv2
import numpy as np
import pycolmap
import pytest
from evo.tools import file_interface
from scipy.spatial.transform import Rotation

from scalix.writers.recorder import Recorder
from scalix.writers.spool import Spool
from scalix.writers.summary import describe
from scalix.writers.trajectories import quaternions
from scalix_api.errors import InputError
from scalix_core.config import Config
from scalix_core.geometry import inverse, pose, transform
from scalix_core.results import Trajectory
from tests.outputs.runs import (
    CAMERA,
    DAMAGED,
    DROPPED,
    FRAMES,
    LOST,
    empty_run,
    read_ply,
    record,
    with_session,
)


def names(folder):
    return sorted(entry.name for entry in folder.iterdir())


def read_summary(out):
    return json.loads((out / "summary.json").read_text(), parse_constant=pytest.fail)


def distance_to_scene(run, points):
    """To the nearest plane of a face whose bounding box holds the point."""
    points, corners = transform(run.scene_T_world, points)[:, None], run.scene.corners
    near = ((points > corners.min(1) - 0.05) & (points < corners.max(1) + 0.05)).all(2)
    return np.where(near, np.abs(((points - corners[:, 0]) * run.scene.axes[:, 2]).sum(2)), np.inf).min(1)


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("trajectory.txt", file_interface.read_tum_trajectory_file),
        ("trajectory_kitti.txt", file_interface.read_kitti_poses_file),
        ("trajectory_euroc.csv", file_interface.read_euroc_csv_trajectory),
    ],
)
def test_evo_reads_each_trajectory_format(run, out, name, read):
    written, trajectory = read(out / name), run.result.session.trajectory
    assert written.check()[0]
    np.testing.assert_allclose(written.poses_se3, trajectory.world_T_camera, atol=1e-6)
    if "kitti" not in name:
        np.testing.assert_allclose(written.timestamps, trajectory.timestamps, rtol=0, atol=1e-6)


def test_quaternions_hold_at_half_turns_too():
    rotations = Rotation.concatenate([Rotation.random(200, 0), Rotation.from_rotvec(np.pi * np.eye(3))])
    found = quaternions(pose(rotations.as_matrix(), np.zeros((203, 3))))
    np.testing.assert_allclose(np.abs((found * rotations.as_quat()).sum(1)), 1, atol=1e-12)


def test_every_input_frame_has_a_row_in_order(run, out):
    rows = list(csv.DictReader((out / "frames.csv").read_text().splitlines()))
    assert [int(row["frame"]) for row in rows] == list(range(FRAMES))
    for index, status in ((DAMAGED, "damaged"), (DROPPED, "dropped"), (LOST[0], "lost")):
        assert rows[index]["status"] == status
        assert list(rows[index].values())[3:] == [""] * 14
    numbers = [float(value) for value in list(rows[30].values())[4:]]
    np.testing.assert_allclose(numbers[:3], run.frames[30].world_T_camera[:3, 3], atol=1e-6)
    np.testing.assert_allclose(numbers[7:], 0.01 * np.arange(1, 7))


def test_points_are_the_landmarks(run, out):
    written, cloud = read_ply(out / "points.ply"), run.result.session.cloud
    np.testing.assert_array_equal(written.points, cloud.points)
    np.testing.assert_array_equal(written.colours, cloud.colours)


def test_the_dense_cloud_lies_on_the_scene_although_each_depth_had_a_wrong_scale(run, out):
    cloud = read_ply(out / "dense.ply")
    assert len(cloud.points) > 100_000
    assert np.quantile(distance_to_scene(run, cloud.points[::500]), 0.98) < 0.02


@pytest.mark.parametrize("doubt", ["variance", "mask", "nan"])
def test_the_dense_cloud_leaves_out_doubtful_pixels(run, tmp_path, doubt):
    view, left = run.views[0], np.tile(np.arange(CAMERA.width) < CAMERA.width // 2, (CAMERA.height, 1))
    image = np.broadcast_to(np.array([10, 20, 200], np.uint8), view.image.shape).copy()
    changes = {
        "variance": {
            "depth": replace(view.depth, variance=np.where(left, 25, 1).astype("f4") * view.depth.variance)
        },
        "mask": {"mask": (~left).astype(np.uint8)},
        "nan": {"depth": replace(view.depth, depth=np.where(left, np.nan, view.depth.depth))},
    }
    record(replace(run, views=[replace(view, image=image, **changes[doubt])]), tmp_path)
    cloud = read_ply(tmp_path / "dense.ply")
    assert len(cloud.points) > 3000
    assert cloud.points[:, 0].min() > 0
    assert (cloud.colours == (200, 20, 10)).all()


def test_pycolmap_opens_a_model_that_reprojects_exactly(run, out):
    model, table = pycolmap.Reconstruction(out / "colmap/sparse/0"), run.result.session.keyframes
    assert model.num_reg_images() == len(run.views)
    assert model.num_points3D() > 4000
    assert model.is_valid()
    model.update_point_3d_errors()
    assert model.compute_mean_reprojection_error() < 0.01
    assert model.cameras[1].principal_point_x == CAMERA.width / 2
    for image_id, image in model.images.items():
        expected = inverse(table.world_T_camera[image_id - 1])[:3]
        np.testing.assert_allclose(image.cam_from_world().matrix(), expected, atol=1e-9)
        stored = cv2.imread(str(out / "colmap/images" / image.name))
        assert cv2.absdiff(stored, run.views[image_id - 1].image).mean() < 5


def test_each_lens_of_a_zoom_is_a_camera_of_the_model(run, tmp_path):
    zoomed = replace(run.views[1], camera=replace(CAMERA, fx=400.0, fy=400.0))
    record(replace(run, views=[run.views[0], zoomed]), tmp_path)
    model = pycolmap.Reconstruction(tmp_path / "colmap/sparse/0")
    model.update_point_3d_errors()
    assert [model.images[number].camera.focal_length_x for number in (1, 2, 3)] == [250, 400, 250]
    assert model.compute_mean_reprojection_error() < 0.01


def test_the_summary_counts_what_happened(run, out):
    summary = read_summary(out)
    counts = {"input": 120, "tracking": 114, "degraded": 0, "lost": 4, "damaged": 1, "dropped": 1}
    assert summary["frames"] == counts
    assert (summary["keyframes"], summary["keyframes_with_depth"], summary["loops"]) == (24, 18, 1)
    assert summary["scale"]["sigma"] == 0.03
    assert summary["accuracy"]["se3"] < 1e-9
    assert Config(**summary["config"]) == Config()
    assert summary["versions"]["numpy"] == np.__version__
    assert set(summary["seconds"]) == {"flow", "window", "writing"}
    for phrase in ("frame 17, not a JPEG", "dropped", "Tracking was lost"):
        assert phrase in describe(summary)
    assert "scale is" not in describe(summary)


@pytest.mark.parametrize("said", [(), ("The scale is weak: these images are unusual.",)])
def test_a_weak_scale_is_warned_of_once(run, tmp_path, said):
    weak = with_session(run, trajectory=replace(run.result.session.trajectory, scale_sigma=0.2))
    summary = record(replace(weak, views=[]), tmp_path, warnings=said, focal_sigma=0.15)
    assert sum("scale is weak" in warning for warning in summary["warnings"]) == 1
    assert (summary["scale"]["sigma"], summary["scale"]["focal_sigma"]) == (0.2, 0.15)


def test_another_map_gets_its_own_file_and_stays_out_of_the_rest(run, tmp_path):
    session = run.result.session
    times, poses = session.trajectory.timestamps, session.trajectory.world_T_camera
    trajectory = Trajectory(times[10:], poses[10:], 3, 0.03, (Trajectory(times[:10], poses[:10], 0, np.inf),))
    table = replace(session.keyframes, map_ids=np.where(np.arange(len(run.views)) < 2, 0, 3))
    summary = record(
        replace(with_session(run, trajectory=trajectory, keyframes=table), views=run.views[:2]), tmp_path
    )
    assert len(np.loadtxt(tmp_path / "trajectory_map0.txt")) == 10
    assert summary["dense_points"] == 0
    assert pycolmap.Reconstruction(tmp_path / "colmap/sparse/0").num_reg_images() == len(run.views) - 2
    assert [m["id"] for m in summary["maps"]] == [3, 0]


def test_with_nothing_tracked_every_file_is_still_valid(run, out, tmp_path):
    record(empty_run(run), tmp_path, truth=run.truth)
    assert names(tmp_path) == names(out)
    assert (tmp_path / "trajectory.txt").read_text() == ""
    assert len(read_ply(tmp_path / "dense.ply").points) == 0
    assert pycolmap.Reconstruction(tmp_path / "colmap/sparse/0").num_images() == 0
    assert read_summary(tmp_path)["scale"]["sigma"] is None


def test_one_grey_frame_is_a_result(run, tmp_path):
    whole, view = run.result.session.trajectory, run.views[0]
    single = with_session(run, trajectory=Trajectory(whole.timestamps[:1], whole.world_T_camera[:1], 0, 0.05))
    grey = replace(view, image=view.image[..., 1].copy())
    summary = record(replace(single, frames={0: run.frames[0]}, views=[grey]), tmp_path, truth=run.truth)
    assert (summary["poses"], summary["accuracy"]) == (1, None)
    assert np.ptp(read_ply(tmp_path / "dense.ply").colours, axis=1).max() == 0
    assert "ground truth could not be compared" in summary["warnings"][-1]


def test_an_earlier_result_is_moved_and_the_user_is_told(run, tmp_path, capsys):
    earlier = ["trajectory.txt", "trajectory_map2.txt", "map.scalix", "map.scalix-wal"]
    for name in [*earlier, "notes.txt", "camera.yaml"]:
        (tmp_path / name).write_text(name)
    record(empty_run(run), tmp_path)
    record(empty_run(run), tmp_path)
    assert {file.name: file.read_text() for file in (tmp_path / "previous-1").iterdir()} == {
        n: n for n in earlier
    }
    assert (tmp_path / "previous-2/colmap/sparse/0/images.bin").exists()
    assert (tmp_path / "notes.txt").exists() and (tmp_path / "camera.yaml").exists()
    assert capsys.readouterr().err.count("previous-") == 2

    with Recorder(tmp_path) as recorder:
        recorder.save_camera(CAMERA)
    assert (tmp_path / "previous-3/camera.yaml").read_text() == "camera.yaml"


def test_inputs_stay_where_they_are(tmp_path):
    for name in ("map.scalix", "map.scalix-wal", "trajectory.txt"):
        (tmp_path / name).touch()
    Recorder(tmp_path, keep=[tmp_path / "map.scalix", None]).close()
    assert names(tmp_path) == ["map.scalix", "map.scalix-wal", "previous-1"]
    (tmp_path / "colmap/images").mkdir(parents=True)
    with pytest.raises(InputError, match="is an input"):
        Recorder(tmp_path, keep=[tmp_path / "colmap/images"])
    with pytest.raises(InputError, match="is a file"):
        Recorder(tmp_path / "map.scalix")


def test_memory_does_not_hold_frames_or_keyframes(run, tmp_path):
    with Recorder(tmp_path) as recorder:
        tracemalloc.start()
        for index in range(100):
            view = run.views[0]
            recorder.add_keyframe(replace(view, index=index, image=view.image.copy()))
            for frame in range(20):
                recorder.add_frame(20 * index + frame, run.frames[0])
        held, _ = tracemalloc.get_traced_memory()
        tracemalloc.stop()
    assert held < 100 * 1500


def test_a_full_disk_costs_pictures_and_not_the_run(run, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Spool, "_append", full)
    summary = record(run, tmp_path)
    assert (summary["poses"], summary["dense_points"]) == (114, 0)
    assert sum("No space left" in warning for warning in summary["warnings"]) == 1
