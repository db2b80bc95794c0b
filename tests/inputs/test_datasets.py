import numpy as np
import pytest

from scalix.readers.source import open_footage
from scalix_api.errors import InputError
from scalix_core.geometry import exp_rotation, pose
from tests.inputs.calibrations import PINHOLE, SAMPLES
from tests.inputs.making import pictures, read, same_images, write_folder

IMAGES = pictures(3)
PROJECTIONS = {0: "80 0 48 0 0 80 32 0 0 0 1 0", 2: "82 0 48 4.92 0 82 32 0 0 0 1 0"}


def test_kitti_odometry(tmp_path):
    root = tmp_path / "sequences" / "07"
    write_folder(root / "image_2", IMAGES)
    write_folder(root / "image_0", grey := [image[..., 1] for image in IMAGES])
    (root / "times.txt").write_text("0.000000e+00\n1.037359e-01\n2.073381e-01\n")
    (root / "calib.txt").write_text("".join(f"P{n}: {row}\n" for n, row in PROJECTIONS.items()))
    (tmp_path / "poses").mkdir()
    (tmp_path / "poses" / "07.txt").write_text("".join(f"1 0 0 0 0 1 0 0 0 0 1 {z}\n" for z in range(3)))

    footage = open_footage(str(root))
    assert same_images(read(root)[0], IMAGES) and footage.camera()[0].fx == 82
    assert [frame.timestamp for frame in read(root)[0]] == [0, 0.1037359, 0.2073381]
    assert footage.truth().timestamps[2] == 0.2073381
    assert footage.truth().world_T_camera[2, :3, 3] == pytest.approx([-0.06, 0, 2])
    for source, name in ((root, "P0"), (root, "image_0"), (root / "image_0", None)):
        assert same_images(read(source, camera_name=name)[0], grey)
        assert open_footage(str(source), camera_name=name).camera()[0].fx == 80
    with pytest.raises(InputError, match="image_0, image_2"):
        open_footage(str(root), camera_name="3")


def test_kitti_raw(tmp_path):
    drive = tmp_path / "2011_09_26_drive_0001_sync"
    write_folder(drive / "image_02" / "data", IMAGES, "{:010d}.png")
    (drive / "image_02" / "timestamps.txt").write_text(
        "".join(f"2011-09-26 13:02:25.{n}61661696\n" for n in "123")
    )
    (tmp_path / "calib_cam_to_cam.txt").write_text(
        "calib_time: 09-Jan-2012 13:57:47\nR_rect_00: 1 0 0 0 1 0 0 0 1\n"
        f"S_rect_02: 9.6e+01 6.4e+01\nP_rect_02: {PROJECTIONS[2]}\n"
    )
    (tmp_path / "calib_velo_to_cam.txt").write_text("R: 0 -1 0 0 0 -1 1 0 0\nT: 0 -0.08 -0.27\n")
    (tmp_path / "calib_imu_to_velo.txt").write_text("R: 1 0 0 0 1 0 0 0 1\nT: -0.8 0.3 -0.8\n")
    (drive / "oxts" / "data").mkdir(parents=True)
    for n in range(3):  # heading north, where 0.00001° is 1.113 m
        (drive / "oxts" / "data" / f"{n:010d}.txt").write_text(
            f"{49 + n * 1e-5} 8.4 112 0 0 {np.pi / 2} 0 0\n"
        )

    footage = open_footage(str(drive))
    assert same_images(read(drive)[0], IMAGES) and footage.camera()[0].fx == 82
    assert footage.origin == pytest.approx(1317042145.161661, abs=1e-6, rel=0)
    assert footage.truth().world_T_camera[2, :3, 3] == pytest.approx([0, 0, 2.226], abs=1e-3)


def test_tum_rgbd(tmp_path):
    images, stamps = pictures(3, 320, 240), ["1305031102.175304", "1305031102.211214", "1305031102.243211"]
    write_folder(tmp_path / "rgb", images, [f"{stamp}.png" for stamp in stamps])
    write_folder(tmp_path / "depth", IMAGES)
    rows = "".join(f"{stamp} rgb/{stamp}.png\n" for stamp in [*stamps, "1305031102.275326"])
    (tmp_path / "rgb.txt").write_text(f"# color images\n# file: 'rgbd_dataset_freiburg2_xyz.bag'\n{rows}")
    (tmp_path / "groundtruth.txt").write_text("# ground truth trajectory\n1305031102.17 1 2 3 0 0 0 1\n")

    footage = open_footage(str(tmp_path))
    found, (missing,), _ = read(tmp_path)
    assert same_images(found, images) and [frame.timestamp for frame in found] == list(map(float, stamps))
    assert "275326" in missing.detail
    camera, (note,) = footage.camera()
    assert (camera.fx, camera.model) == (520.9 / 2, "radtan") and "scaled" in note
    assert footage.truth().world_T_camera[0, :3, 3].tolist() == [1, 2, 3]


def test_seven_scenes(tmp_path):
    images = pictures(3, 640, 480)
    write_folder(tmp_path, images, "frame-{:06d}.color.png")
    write_folder(tmp_path, IMAGES, "frame-{:06d}.depth.png")
    poses = pose(exp_rotation(np.outer(range(3), [0.1, 0.2, 0])), np.outer(range(3), [1.0, 0, 0]))
    for n, matrix in enumerate(poses):
        np.savetxt(tmp_path / f"frame-{n:06d}.pose.txt", matrix, delimiter="\t ", newline="\t\r\n")

    footage = open_footage(str(tmp_path))
    assert same_images(read(tmp_path)[0], images) and footage.camera()[0].fx == 525
    assert footage.truth().timestamps == pytest.approx([0, 1 / 30, 2 / 30])
    assert footage.truth().world_T_camera == pytest.approx(poses)


@pytest.mark.parametrize("inner", ["", "mav0", "mav0/cam0", "mav0/cam0/data"])
def test_euroc(tmp_path, inner):
    folder, stamps = tmp_path / "mav0" / "cam0", [1403636579763555584 + 50_000_000 * n for n in range(3)]
    write_folder(folder / "data", IMAGES, [f"{stamp}.png" for stamp in stamps])
    (folder / "data.csv").write_text(
        "#timestamp [ns],filename\n" + "".join(f"{s},{s}.png\r\n" for s in stamps)
    )
    (folder / "sensor.yaml").write_text(
        "T_BS:\n  rows: 4\n  data: [0,-1,0,0.5, 1,0,0,0, 0,0,1,0, 0,0,0,1]\nresolution: [96, 64]\n"
        "camera_model: pinhole\nintrinsics: [70, 71, 48, 32]\n"
        "distortion_model: radial-tangential\ndistortion_coefficients: [-0.28, 0.07, 0, 1e-05]\n"
    )
    (states := tmp_path / "mav0" / "state_groundtruth_estimate0").mkdir()
    (states / "data.csv").write_text(f"#timestamp, p_RS_R_x [m]\n{stamps[0]},1,2,3,0,0,0,1{',0' * 9}\n")

    footage = open_footage(str(tmp_path / inner))
    found = read(tmp_path / inner)[0]
    assert same_images(found, IMAGES) and footage.camera()[0].distortion[0] == -0.28
    assert found[1].timestamp == pytest.approx(1403636579.813555, abs=1e-6, rel=0)
    turned_half = np.array([[0, 1, 0, 0.5], [-1, 0, 0, 2], [0, 0, 1, 3], [0, 0, 0, 1]])
    assert footage.truth().world_T_camera[0] == pytest.approx(turned_half)


@pytest.mark.parametrize(("inner", "name", "fx"), [("", None, 30), ("mav0/cam1", None, 31), ("", "cam1", 31)])
def test_tum_vi(tmp_path, inner, name, fx):
    stamps, chain = [1520530308199447626 + 50_000_000 * n for n in range(3)], ""
    for n in range(2):
        folder = tmp_path / "mav0" / f"cam{n}"
        write_folder(folder / "data", IMAGES, [f"{stamp}.png" for stamp in stamps])
        (folder / "data.csv").write_text(
            "#timestamp [ns],filename\n" + "".join(f"{s},{s}.png\n" for s in stamps)
        )
        chain += (
            f"cam{n}:\n  T_cam_imu:\n"
            "  - [0, 1, 0, 0.5]\n  - [-1, 0, 0, 0]\n  - [0, 0, 1, 0]\n  - [0, 0, 0, 1]\n"
            "  camera_model: pinhole\n  distortion_coeffs: [0.003, 0.0007, -0.002, 0.0002]\n"
            f"  distortion_model: equidistant\n  intrinsics: [{30 + n}, 30, 48, 32]\n  resolution: [96, 64]\n"
        )
    for folder in ("dso", "mav0/mocap0"):
        (tmp_path / folder).mkdir()
    (tmp_path / "dso" / "camchain.yaml").write_text(chain)
    (tmp_path / "mav0" / "mocap0" / "data.csv").write_text(
        "#timestamp [ns], p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], "
        "q_RS_w [], q_RS_x [], q_RS_y [], q_RS_z []\n"
        f"{stamps[0]},1,2,3,1,0,0,0\n"
    )
    footage = open_footage(str(tmp_path / inner), camera_name=name)
    camera, notes = footage.camera()
    assert (camera.fx, camera.model, notes) == (fx, "equidistant", [])
    assert footage.truth().world_T_camera[0, :3, 3] == pytest.approx([1, 1.5, 3])
    assert footage.truth().timestamps[0] == footage.origin


@pytest.mark.parametrize(
    ("file", "sample", "suffix"),
    [
        ("seq-01/info.txt", SAMPLES["bundlefusion"][0], "jpg"),
        (
            "camera-intrinsics.txt",
            " 5.0e+02\t 0\t 3.22e+02\t\n 0\t 5.01e+02\t 2.38e+02\t\n 0\t 0\t 1\t\n",
            "png",
        ),
    ],
    ids=["bundlefusion", "3dmatch"],
)
def test_frames_like_seven_scenes_bring_their_own_calibration(tmp_path, file, sample, suffix):
    folder = write_folder(tmp_path / "seq-01", pictures(2, 640, 480), f"frame-{{:06d}}.color.{suffix}")
    assert (open_footage(str(folder)).camera is None) == (suffix == "jpg")
    (tmp_path / file).write_text(sample)
    np.savetxt(folder / "frame-000000.pose.txt", np.full((4, 4), -np.inf))  # a frame that it lost
    np.savetxt(folder / "frame-000001.pose.txt", np.eye(4))
    footage = open_footage(str(folder))
    assert footage.camera() == (PINHOLE, []) and footage.truth().timestamps == pytest.approx([1 / 30])


@pytest.mark.parametrize(("name", "own"), [("fr2024_hall", False), ("fr1_again", True)])
def test_a_folder_like_tums_is_not_given_a_kinects_calibration(tmp_path, name, own):
    write_folder(tmp_path / name / "rgb", pictures(1, 640, 480))
    (tmp_path / name / "rgb.txt").write_text("1.5 rgb/000000.png\n")
    if own:
        (tmp_path / name / "calibration.txt").write_text(SAMPLES["dpvo"][0])
    camera = open_footage(str(tmp_path / name)).camera
    assert (camera and camera()[0]) == (PINHOLE if own else None)


@pytest.mark.parametrize("size", [(1280, 960), (640, 360)])
def test_frames_of_another_size_are_not_seven_scenes(tmp_path, size):
    write_folder(tmp_path, pictures(1, *size), "frame-{:06d}.color.png")
    assert open_footage(str(tmp_path)).camera is None
