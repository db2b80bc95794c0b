"""--frame level and --frame enu, in every file."""

import csv
import json
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pycolmap
import pytest

from scalix.readers.trajectory import read_trajectory
from scalix.scenes import pose_at
from scalix.writers.export import write_export
from scalix.writers.world_frame import level_rotation
from scalix_api.errors import InputError
from scalix_backend.offline.maps import MapExport
from scalix_core.geodesy import from_enu, to_enu
from scalix_core.geometry import exp_rotation, pose, transform
from scalix_core.references import Earth
from scalix_core.results import Trajectory
from tests.outputs.runs import ORIGIN, brief, on_earth, read_ply, record, with_trajectory


def rows_of(out):
    rows = [row for row in csv.DictReader((out / "frames.csv").read_text().splitlines()) if row["x"]]
    return np.array([[float(value) for value in list(row.values())[4:]] for row in rows])


def positions_of(file):
    return read_trajectory(file).world_T_camera[:, :3, 3]


def test_level_has_z_up_and_x_along_the_first_heading_in_every_file(run, tmp_path):
    summary = record(brief(on_earth(run)), tmp_path, frame="level", truth=run.truth)
    assert summary["up"] == {"vector": pytest.approx([0, 0, 1]), "sigma": 0.02}
    assert (summary["frame"], summary["origin"]) == ("level", None) and summary["accuracy"]["se3"] < 1e-9
    assert not list(tmp_path.glob("*.g*"))

    gaze = run.scene_T_world[:3, 2]
    level_R_scene = exp_rotation(np.array([0, 0, -np.arctan2(gaze[1], gaze[0])]))
    level_T_world = pose(level_R_scene @ run.scene_T_world[:3, :3], np.zeros(3))
    session = run.result.session
    expected = level_T_world @ session.trajectory.world_T_camera
    for name in ("trajectory.txt", "trajectory_kitti.txt", "trajectory_euroc.csv"):
        np.testing.assert_allclose(read_trajectory(tmp_path / name).world_T_camera, expected, atol=1e-5)
    rows, rotation = rows_of(tmp_path), level_T_world[:3, :3]
    np.testing.assert_allclose(rows[:, :3], expected[:, :3, 3], atol=1e-5)
    for sigmas, given in ((rows[0, 7:10], (0.01, 0.02, 0.03)), (rows[0, 10:], (0.04, 0.05, 0.06))):
        np.testing.assert_allclose(sigmas, np.sqrt(rotation**2 @ np.square(given)), rtol=1e-3)
    points = transform(level_T_world, session.cloud.points)
    np.testing.assert_allclose(read_ply(tmp_path / "points.ply").points, points, atol=1e-5)
    floor = np.quantile(read_ply(tmp_path / "dense.ply").points[:, 2], 0.005)
    assert floor == pytest.approx(-run.scene_T_world[2, 3], abs=0.03)
    model = pycolmap.Reconstruction(tmp_path / "colmap/sparse/0")
    model.update_point_3d_errors()
    assert model.compute_mean_reprojection_error() < 0.01
    np.testing.assert_allclose(model.points3D[1].xyz, points[0], atol=1e-5)


@pytest.mark.parametrize("pitch", [0, -1, -1.5, -np.pi / 2, np.pi / 2])
def test_a_camera_keeps_its_heading_as_it_tilts_to_the_ground_or_the_sky(pitch):
    scene_R_camera = pose_at(np.zeros((1, 3)), np.zeros(1), np.full(1, pitch))[0, :3, :3]
    np.testing.assert_allclose(level_rotation(scene_R_camera[2]), scene_R_camera, atol=1e-9)


def test_what_cannot_be_had_falls_back_and_says_so(run, tmp_path):
    summary = record(replace(run, views=[]), tmp_path, frame="enu")
    assert (summary["frame"], summary["up"]["vector"], summary["origin"]) == ("level", None, None)
    assert all(any(words in w for w in summary["warnings"]) for words in ("No GPS placed", "z is a guess"))
    assert np.ptp(positions_of(tmp_path / "trajectory.txt")[:, 2]) < 0.3


def test_poses_reported_in_a_map_that_was_merged_take_the_final_axes(run, tmp_path):
    old_T_world = pose(exp_rotation(np.array([0.3, 1.0, -0.5])), np.zeros(3))
    early = {
        index: replace(frame, map_id=5, world_T_camera=old_T_world @ frame.world_T_camera)
        for index, frame in run.frames.items()
        if index < 30
    }
    record(replace(on_earth(run), frames=run.frames | early, views=[]), tmp_path, frame="level")
    np.testing.assert_allclose(rows_of(tmp_path)[:, :3], positions_of(tmp_path / "trajectory.txt"), atol=1e-5)


def test_the_ellipsoid_is_wgs_84():
    """A degree at 45° north is 111,132 m along the meridian and 78,847 m along the parallel."""
    east, north = to_enu(np.array([[45, 10.001, 0], [45.001, 10, 0]]), np.array([45.0, 10, 0]))
    assert (east[0], north[1]) == pytest.approx((78.847, 111.132), abs=1e-3)
    for origin in np.array([[89.9999, 0, 3000], [-33, 179.9999, -20], [0, 0, 0]]):
        points = np.random.default_rng(0).normal(0, 5000, (50, 3))
        np.testing.assert_allclose(to_enu(from_enu(points, origin), origin), points, atol=1e-4)


@pytest.mark.parametrize("altitude", [ORIGIN[2], None])
def test_enu_gives_the_origin_and_the_path_as_gpx_and_geojson(run, tmp_path, altitude):
    placed = on_earth(run, altitude)
    summary = record(replace(placed, views=[]), tmp_path, frame="enu")
    origin = {"latitude": ORIGIN[0], "longitude": ORIGIN[1], "altitude": altitude, "heading_sigma": 0.01}
    assert (summary["frame"], summary["origin"]) == ("enu", origin)
    enu = run.result.session.trajectory.world_T_camera[:, :3, 3] @ run.scene_T_world[:3, :3].T
    np.testing.assert_allclose(positions_of(tmp_path / "trajectory.txt"), enu, atol=1e-5)

    (feature,) = json.loads((tmp_path / "trajectory.geojson").read_text())["features"]
    line = np.array(feature["geometry"]["coordinates"])
    assert line.shape == (len(enu), 2 if altitude is None else 3)
    np.testing.assert_allclose((line[:, :2] - ORIGIN[1::-1]) * (73171.8, 111209.7), enu[:, :2], atol=1e-3)
    points = ElementTree.parse(tmp_path / "trajectory.gpx").findall("{*}trk/{*}trkseg/{*}trkpt")
    assert [[float(point.get(name)) for name in ("lon", "lat")] for point in points] == line[:, :2].tolist()
    assert points[0].findtext("{*}time") == "2014-06-24T19:02:59.763555Z"
    assert points[0].findtext("{*}ele") == (altitude and "120.000")


def test_each_map_is_levelled_by_its_own_up(run, tmp_path):
    whole = on_earth(run).result.session.trajectory
    turn = exp_rotation(np.array([1.0, 0, 0]))
    poses, up = (
        pose(turn, np.zeros(3)) @ whole.world_T_camera,
        replace(whole.up, vector=turn @ whole.up.vector),
    )
    other = Trajectory(whole.timestamps + 100, poses, 4, 0.1, up=up)
    record(replace(with_trajectory(on_earth(run), other_maps=(other,)), views=[]), tmp_path, frame="level")
    first, second = (positions_of(tmp_path / name) for name in ("trajectory.txt", "trajectory_map4.txt"))
    np.testing.assert_allclose(first[:, 2], second[:, 2], atol=1e-5)


def test_an_export_is_in_the_frame_of_the_run(run, tmp_path):
    def export(trajectory, frame, name):
        return write_export(tmp_path / name, [MapExport(0, {"anna": trajectory}, session.cloud)], frame)

    session = on_earth(run).result.session
    record(replace(on_earth(run), views=[]), tmp_path, frame="enu")
    _, notes = export(session.trajectory, "enu", "placed")
    assert "latitude 49.000000" in notes[0]
    for own, exported in (
        ("trajectory.txt", "anna.txt"),
        ("trajectory.gpx", "anna.gpx"),
        ("points.ply",) * 2,
    ):
        assert (tmp_path / own).read_bytes() == (tmp_path / "placed" / exported).read_bytes()

    files, notes = export(
        replace(session.trajectory, earth=Earth(1e-4, 0, 0, np.eye(3), 0.1)), "enu", "hidden"
    )
    assert [file.name for file in files] == ["anna.txt", "points.ply"] and "private" in notes[0]
    with pytest.raises(InputError, match="--gps"):
        export(run.result.session.trajectory, "enu", "refused")
    assert not (tmp_path / "refused").exists()
