"""Every parser of users' files, with valid files to mangle. The property tests and the fuzzer share them."""

import io
import struct
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import mkdtemp
from typing import NamedTuple

import cv2
import numpy as np

from scalix.readers.frames import stream
from scalix.readers.source import open_footage
from scalix.readers.timestamps import read_times
from scalix.readers.trajectory import read_trajectory
from scalix.sensors.calibration import read_imu_calibration
from scalix.sensors.formats import gopro
from scalix.sensors.reading import read_log
from scalix.sensors.tracks import Packet
from scalix_api.errors import InputError
from scalix_core.camera import Camera
from scalix_core.config_file import load_config
from scalix_core.reading.images import read_image
from scalix_core.references import GPS, IMU, ODOMETRY
from scalix_depth.description import read_description
from scalix_depth.images import read_depth
from tests.inputs import calibrations
from tests.inputs.making import EPOCH, Bag, pictures


class Parser(NamedTuple):
    file: str
    parse: Callable  # of a path; asserts what must hold of whatever it accepts
    samples: Callable  # of a scratch folder; gives texts or bytes


def survives(parser, path, content):
    """Whether the content was accepted. If not, it was refused in one line."""
    path.write_bytes(content)
    try:
        parser.parse(path)
    except InputError as error:
        assert len(str(error).splitlines()) == 1, error
        return False
    return True


def samples_of(parser, folder):
    return [calibrations.content(sample) for sample in parser.samples(folder)]


def calibration(path):
    camera = Camera.load(path, size=(640, 480))
    assert camera.fx > 0 and np.isfinite(camera.matrix).all()


def trajectory(path):
    poses = read_trajectory(path)
    assert np.isfinite(poses.timestamps).all() and np.allclose(np.linalg.det(poses.world_T_camera), 1)


def times(path):
    assert np.isfinite(read_times(path).seconds).all()


def bag(path):
    footage = open_footage(str(path))
    list(stream(footage))
    assert footage.camera is None or footage.camera()[0].fx > 0


def bags(folder):
    for kind in ("ros1", "ros1-lz4", "mcap", "mcap-zstd", "db3"):
        with Bag(Path(mkdtemp(dir=folder)), kind) as made:
            made.info("/a/camera_info", EPOCH, Camera.from_focal(6, 4, 5))
            for n, image in enumerate(pictures(2, 6, 4)):
                made.image("/a/image", EPOCH + n, image)
        yield made.file.read_bytes()


def images(_):
    (image,) = pictures(1, 12, 8)
    return [cv2.imencode(f".{kind}", image)[1].tobytes() for kind in IMAGE_KINDS]


def arrays(_):
    np.save(file := io.BytesIO(), np.ones((3, 4), np.float32))
    return [file.getvalue(), calibrations.npz(depth=np.ones((3, 4), np.uint16))]


def log(path):
    for kind in (IMU, GPS):
        with suppress(InputError):
            return read_log(kind, path)
    return read_log(ODOMETRY, path)


def logs(_):
    steps = range(4)
    point = '<trkpt lat="49.0" lon="8.4{0}"><ele>110</ele><time>2024-01-01T10:00:0{0}Z</time></trkpt>'
    cue = "{0}\n00:00:0{0},000 --> 00:00:0{0},033\n"
    cue += "[latitude: 49.012345] [longitude: 8.41234{0}] [abs_alt: 132.8]\n\n"
    return [
        "t,gx,gy,gz,ax,ay,az\n" + "".join(f"0.0{n},0.1,0,0,0,0,9.8\n" for n in steps),
        "time;latitude;longitude;altitude\n" + "".join(f"{n};49,1;8,4{n};110\n" for n in steps),
        "time [s],speed [m/s]\n" + "".join(f"{n},1.5\n" for n in steps),
        f"<gpx><trk><trkseg>{''.join(map(point.format, steps))}</trkseg></trk></gpx>",
        "".join(map(cue.format, steps)),
    ]


def telemetry(path):
    with np.errstate(all="ignore"):
        packets = [Packet(float(n), 1.0, path.read_bytes()) for n in range(2)]
        gopro.parse(packets, GPS)
        gopro.parse(packets, IMU)


def payloads(_):
    def item(key, kind, size, data):
        return struct.pack(">4scBH", key, kind, size, len(data) // size) + data + bytes(-len(data) % 4)

    def track(key, kind, row, scales, more=b""):
        data = struct.pack(f">{len(row)}{kind}", *row)
        scale = item(b"SCAL", b"l", 4, struct.pack(f">{len(scales)}l", *scales))
        return item(
            b"STRM", b"\0", 1, more + scale + item(key, {"h": b"s", "l": b"l"}[kind], len(data), data * 20)
        )

    fix = item(b"GPSF", b"L", 4, struct.pack(">L", 3)) + item(b"GPSP", b"S", 2, struct.pack(">H", 150))
    place = track(
        b"GPS5", "l", (490000000, 84000000, 110000, 1000, 100), (10**7, 10**7, 1000, 1000, 100), fix
    )
    motion = track(b"ACCL", "h", (981, 0, 0), (100,)) + track(b"GYRO", "h", (1, 2, 3), (100,))
    return [item(b"DEVC", b"\0", 1, motion + place)]


IMAGE_KINDS = ("png", "jpg", "bmp", "tif", "webp", "ppm", "pam", "pfm", "hdr", "gif", "sr")
CONFIGS = ["tracker:\n  max_keypoints: &a 300\n  seed: *a\nbackend.loops: no\n", '{"tracker": {"seed": 1}}']
DESCRIPTIONS = ["width: 64\nheight: 48\ncanonical_focal: null\nmean: [1, 2.5, !!float 3]\nonnx: A.onnx\n"]
TIMES = ["# time file\n1.5 a.png\n1,75;b.png\n", "2011-09-26 13:02:25.96\n2011-09-26T13:02:26Z\n"]
TRAJECTORIES = [
    "0.5 1 2 3 0 0 0 1\n1.5 1 2 4 0 0.6 0 0.8\n",
    "1 0 0 0 0 1 0 0 0 0 1 0\n",
    'frame,qw,qx,qy,qz,x [mm],y [mm],z [mm],sec,nanosec\n"a, b",1,0,0,0,1,2,3,7,500\nc,,,,,,,,8,0\n',
]
MOUNTS = ["cam0:\n  T_cam_imu: [[1,0,0,0], [0,1,0,0], [0,0,1,0], [0,0,0,1]]\n  timeshift_cam_imu: 0.01\n"]
PARSERS = {
    "calibration": Parser(
        "file", calibration, lambda _: [sample for sample, _ in calibrations.SAMPLES.values()]
    ),
    "config": Parser("file", load_config, lambda _: CONFIGS),
    "description": Parser("file.yaml", read_description, lambda _: DESCRIPTIONS),
    "times": Parser("file", times, lambda _: TIMES),
    "trajectory": Parser("file", trajectory, lambda _: TRAJECTORIES),
    "image": Parser("file", read_image, images),
    "depth": Parser("file.npz", read_depth, arrays),
    "bag": Parser("file.bag", bag, bags),
    "log": Parser("file", log, logs),
    "telemetry": Parser("file", telemetry, payloads),
    "mount": Parser("file", read_imu_calibration, lambda _: MOUNTS),
}
