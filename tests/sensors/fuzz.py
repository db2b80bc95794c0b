"""Any bytes give sound samples or a one-line error.

`pip install atheris`, then: python -m tests.sensors.fuzz TARGET -max_total_time=30
"""

import sys
import tempfile
from contextlib import nullcontext
from pathlib import Path

import numpy as np

if __name__ == "__main__":
    import atheris

with atheris.instrument_imports(include=["scalix"]) if __name__ == "__main__" else nullcontext():
    from scalix.sensors import read_imu_calibration
    from scalix.sensors.formats import gopro
    from scalix.sensors.tracks import Packet
    from scalix_api import InputError
    from tests.sensors import logs

SEEDS = {  # by target, which begins with its kind of sensor
    "imu-csv": logs.table("time (ms);wx;wy;wz;ax (g);ay;az", logs.IMU[:4].round(2), ";"),
    "gps-csv": 'date,time,lat,lon,speed,hdop\n17.3.2024,10:15:00,"49,5",8,3,1\n17.3.2024,10:15:09,49,8,4,1\n',
    "odometry-csv": "t x y\ns m m\n0 0 0\n1 3 4\n2 6 8\n",
    "gps-gpx": logs.GPX,
    "gps-srt": logs.subtitles("GPS (8.25, 49.5, 19), H 6.8m, H.S 1m/s", "[latitude: 49.5] [longitude: 8.2]"),
    "imu-gpmf": b"|||".join(logs.payload(second) for second in range(3)),
    "gps-gpmf": b"|||".join(logs.payload(second, nine=True) for second in range(3)),
    "calibration-yaml": logs.CAMCHAIN + logs.NOISE,
}


def seed(target):
    return SEEDS[target].encode() if isinstance(SEEDS[target], str) else SEEDS[target]


def check(target, content, folder):
    """Whether it was read."""
    kind, form = target.split("-")
    try:
        if kind == "calibration":
            (folder / "imu.yaml").write_bytes(content)
            pose = read_imu_calibration(folder / "imu.yaml").camera_T_imu
            assert pose is None or np.isclose(np.linalg.det(pose[:3, :3]), 1)
            return True
        if form == "gpmf":
            with np.errstate(all="ignore"):
                log = gopro.parse(
                    [Packet(i, 1.0, part) for i, part in enumerate(content.split(b"|||"))], kind
                )
        else:
            log = logs.read(folder, kind, content)
    except InputError as error:
        assert "\n" not in str(error)
        return False
    rows = getattr(log.samples, kind)
    assert len(rows) == len(log.samples) > 0 and np.all(np.diff(rows[:, 0]) > 0)
    assert np.isfinite(rows[:, :3] if kind == "gps" else rows).all() and not np.isinf(rows).any()
    return True


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        target, corpus = sys.argv.pop(1), Path(scratch, "corpus")
        corpus.mkdir()
        (corpus / "seed").write_bytes(seed(target))
        atheris.Setup([*sys.argv, str(corpus)], lambda content: check(target, content, Path(scratch)))
        atheris.Fuzz()
