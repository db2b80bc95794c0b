"""Calibration files in each tool's own layout, with the camera that each describes."""

import io
import json
import struct
from dataclasses import replace

import numpy as np

from scalix_core.camera import Camera

PINHOLE = Camera(640, 480, 500, 501, 322, 238)
RADTAN = replace(PINHOLE, model="radtan", distortion=(-0.28, 0.07, 0.002, -0.004, 0))
RATIONAL = replace(PINHOLE, model="rational", distortion=(0.4, -0.1, 0.002, -0.004, 0.01, 0.7, 0.02, -0.01))
FISHEYE = Camera(640, 480, 300, 301, 322, 238, "equidistant", (0.01, 0.05, -0.04, 0.006))
STORAGE_HEAD = "%YAML:1.0\n---\nimage_width: 640\nimage_height: 480\n"
RADTAN_KEYS = {"k1": -0.28, "k2": 0.07, "p1": 0.002, "p2": -0.004}
FISHEYE_KEYS = {"k1": 0.01, "k2": 0.05, "k3": -0.04, "k4": 0.006}


def lines(values, prefix="  "):
    return "".join(f"{prefix}{key}: {value}\n" for key, value in values.items())


def pinhole(camera):
    return {"fx": camera.fx, "fy": camera.fy, "cx": camera.cx, "cy": camera.cy}


def flat(camera):
    return camera.matrix.ravel().tolist()


def stella(camera, model, k):
    return {
        "name": '"a: b"',
        "setup": "monocular",
        "model": model,
        **pinhole(camera),
        **k,
        "cols": 640,
        "rows": 480,
    }


def vins(model, **sections):
    body = "".join(f"{name}_parameters:\n{lines(values)}" for name, values in sections.items())
    return f"{STORAGE_HEAD}model_type: {model}\ncamera_name: camera\n{body}"


def basalt(*cameras):
    lenses = [{"camera_type": kind, "intrinsics": values} for kind, values in cameras]
    rig = {
        "T_imu_cam": [{"px": 0.0, "qw": 1.0}],
        "intrinsics": lenses,
        "resolution": [[640, 480]] * len(lenses),
    }
    return json.dumps({"value0": rig | {"vignette": [{"value0": 0, "value2": [[1.0], [0.9]]}]}}, indent=4)


def nerfstudio(camera, **more):
    return {"fl_x": camera.fx, "fl_y": camera.fy, "cx": 322.5, "cy": 238.5, "w": 640.0, "h": 480.0, **more}


def transforms(shared, *frames):
    pose = {"file_path": "images/a.png", "transform_matrix": np.eye(4).tolist()}
    return json.dumps(shared | {"frames": [pose | frame for frame in frames or [{}]]}, indent=2)


def npz(**arrays):
    np.savez_compressed(file := io.BytesIO(), **arrays)
    return file.getvalue()


def cameras_bin(*cameras):
    records = (struct.pack(f"<IiQQ{len(p)}d", key, model, 640, 480, *p) for key, model, p in cameras)
    return struct.pack("<Q", len(cameras)) + b"".join(records)


def storage(camera, k, more=""):
    def matrix(key, rows, data):
        shape = {"rows": rows, "cols": len(data) // rows, "dt": "d", "data": data}
        return f"{key}: !!opencv-matrix\n{lines(shape)}"

    return STORAGE_HEAD + more + matrix("K", 3, flat(camera)) + matrix("D", len(k), list(k))


def echo(camera, model="plumb_bob", stamp=1, **more):
    """As `ros2 topic echo` prints one message."""
    projection = (camera.matrix * [[0.9, 1, 1], [1, 0.9, 1], [1, 1, 1]] @ np.eye(3, 4)).ravel().tolist()
    arrays = {"d": camera.distortion, "k": flat(camera), "p": projection} | more.pop("arrays", {})
    body = "".join(
        f"{key}:\n" + "".join(f"- {value}\n" for value in values) for key, values in arrays.items()
    )
    region = {"x_offset": 0, "y_offset": 0, "height": 0, "width": 0, "do_rectify": "false"} | more
    return (
        f"header:\n  stamp:\n    sec: {stamp}\n    nanosec: 2\n  frame_id: camera\nheight: 480\nwidth: 640\n"
        f"distortion_model: {model}\n{body}binning_x: 0\nbinning_y: 0\nroi:\n{lines(region)}---\n"
    )


RECTIFIER = {"model": "fisheye", "K_left": flat(FISHEYE), "D_left": list(FISHEYE.distortion)}
RATIONAL_KEYS = dict(zip(["k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6"], RATIONAL.distortion, strict=True))
MATRIX_4 = "500 0 322 0\n0 501 238 0\n0 0 1 0\n0 0 0 1\n"
SAMPLES = {
    "stella": (
        f"Camera:\n{lines(stella(RADTAN, 'perspective', RADTAN_KEYS))}Feature:\n  num_levels: 8\n",
        RADTAN,
    ),
    "stella fisheye": (f"Camera:\n{lines(stella(FISHEYE, 'fisheye', FISHEYE_KEYS))}", FISHEYE),
    "stella with dots": (lines(stella(FISHEYE, "fisheye", FISHEYE_KEYS), "Camera."), FISHEYE),
    "stella stereo": (
        f"Camera:\n{lines(stella(PINHOLE, 'perspective', {}))}StereoRectifier:\n{lines(RECTIFIER)}",
        FISHEYE,
    ),
    "orb-slam": (lines(pinhole(RADTAN) | RADTAN_KEYS | {"width": 640, "height": 480}, "Camera."), RADTAN),
    "orb-slam stereo": (
        lines(pinhole(PINHOLE) | {"width": 640, "height": 480}, "Camera.")
        + "LEFT.width: 640\nLEFT.height: 480\n"
        + f"LEFT.K: !!opencv-matrix\n  data: {flat(RADTAN)}\nLEFT.D:\n  data: {list(RADTAN.distortion)}\n",
        PINHOLE,
    ),
    "open3d": (
        json.dumps({"width": 640, "height": 480, "intrinsic_matrix": PINHOLE.matrix.T.ravel().tolist()}),
        PINHOLE,
    ),
    "realsense": (
        "width: 640\nheight: 480\nfx: 500\nfy: 501\nppx: 322\nppy: 238\nmodel: distortion.brown_conrady\n"
        f"coeffs: {list(RADTAN.distortion)}\n",
        RADTAN,
    ),
    "vins": (vins("PINHOLE", distortion=RADTAN_KEYS, projection=pinhole(RADTAN)), RADTAN),
    "vins full": (vins("PINHOLE_FULL", distortion=RATIONAL_KEYS, projection=pinhole(RADTAN)), RATIONAL),
    "vins fisheye": (
        vins(
            "KANNALA_BRANDT",
            projection={
                "k2": 0.01,
                "k3": 0.05,
                "k4": -0.04,
                "k5": 0.006,
                "mu": 300,
                "mv": 301,
                "u0": 322,
                "v0": 238,
            },
        ),
        FISHEYE,
    ),
    "basalt": (basalt(("pinhole", pinhole(PINHOLE)), ("ds", {})), PINHOLE),
    "basalt fisheye": (basalt(("kb4", pinhole(FISHEYE) | FISHEYE_KEYS)), FISHEYE),
    "basalt rational": (
        basalt(("pinhole-radtan8", pinhole(PINHOLE) | RATIONAL_KEYS | {"rpmax": 2})),
        RATIONAL,
    ),
    "nerfstudio": (transforms(nerfstudio(RADTAN, camera_model="OPENCV", **RADTAN_KEYS)), RADTAN),
    "nerfstudio fisheye": (
        transforms(nerfstudio(FISHEYE, camera_model="OPENCV_FISHEYE", **FISHEYE_KEYS)),
        FISHEYE,
    ),
    "nerfstudio by frame": (
        transforms({"camera_model": "OPENCV"}, nerfstudio(PINHOLE), nerfstudio(FISHEYE)),
        PINHOLE,
    ),
    "instant-ngp": (
        transforms(nerfstudio(FISHEYE, camera_angle_x=2, is_fisheye=True, **FISHEYE_KEYS)),
        FISHEYE,
    ),
    "mast3r": (
        "width: 640\nheight: 480\n# k1, k2\ncalibration: [500, 501, 322, 238, -0.28, 0.07, 0.002, -0.004]\n",
        RADTAN,
    ),
    "dpvo": ("500 501 322 238\n", PINHOLE),
    "dpvo with distortion": ("500 501 322 238 -0.28 0.07 0.002 -0.004 0\n", RADTAN),
    "matrix on a line": ("500 0 322 0 501 238 0 0 1\n", PINHOLE),
    "matrix 4x4": (MATRIX_4, PINHOLE),
    "bundlefusion": (
        "m_versionNumber = 4\nm_colorWidth = 640\nm_colorHeight = 480\n"
        f"m_calibrationColorIntrinsic = {' '.join(MATRIX_4.split())} \nm_frames.size = 3\n",
        PINHOLE,
    ),
    "kitti": ("P0: 500 0 322 0 0 501 238 0 0 0 1 0\n", PINHOLE),
    "kalibr": (
        "cam0:\n  camera_model: pinhole\n  distortion_model: equidistant\n  resolution: [640, 480]\n"
        "  intrinsics: [300, 301, 322, 238]\n  distortion_coeffs: [0.01, 0.05, -0.04, 0.006]\n",
        FISHEYE,
    ),
    "ros ini": (
        "[image]\nwidth\n640\nheight\n480\n"
        "[a]\ncamera matrix\n500 0 322\n0 501 238\n0 0 1\ndistortion\n0 0 0 0 0\n",
        PINHOLE,
    ),
    "opencv xml": (
        '<?xml version="1.0"?>\n<opencv_storage>'
        '<K type_id="opencv-matrix"><data>300 0 322 0 301 238 0 0 1</data></K>\n'
        "<D><data>0.01 0.05 -0.04 0.006</data></D></opencv_storage>\n",
        FISHEYE,
    ),
    "opencv fisheye": (storage(FISHEYE, FISHEYE.distortion), FISHEYE),
    "opencv appended": (storage(RADTAN, RADTAN.distortion, "...\n---\n"), RADTAN),
    "npz": (
        npz(
            ret=0.2,
            mtx=RADTAN.matrix,
            dist=[RADTAN.distortion],
            rvecs=np.zeros((20, 3, 1)),
            corners=np.array([[1], [1, 2]], object),
        ),
        RADTAN,
    ),
    "npz fisheye": (npz(DIM=(640, 480), K=FISHEYE.matrix, D=np.c_[[*FISHEYE.distortion]]), FISHEYE),
    "colmap": ("# CAMERA_ID, MODEL\n1 OPENCV 640 480 500 501 322.5 238.5 -0.28 0.07 0.002 -0.004\n", RADTAN),
    "colmap binary": (
        cameras_bin((2, 7, [1] * 5), (1, 5, [300, 301, 322.5, 238.5, *FISHEYE.distortion])),
        FISHEYE,
    ),
    "ros2 echo": (
        f"A message was lost!!!\n\ttotal count change:1\n\ttotal count: 1---\n"
        f"{echo(RADTAN)}{echo(RADTAN, stamp=2)[:200]}",
        RADTAN,
    ),
    "ros2 echo fisheye": (echo(FISHEYE, "equidistant") + echo(FISHEYE, "equidistant", 2), FISHEYE),
    "ros1 echo": (
        "header: \n  seq: 7\n  stamp: \n    secs: 0\n    nsecs:         0\n  frame_id: ''\n"
        "height: 480\nwidth: 640\n"
        f'distortion_model: "Inverse Brown Conrady"\nD: {list(RADTAN.distortion)}\n'
        f"K: {flat(RADTAN)}\nP: {[0.0] * 12}\n---\n",
        RADTAN,
    ),
}


def content(sample):
    return sample if isinstance(sample, bytes) else sample.encode()
