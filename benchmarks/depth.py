"""What the built-in depth network costs, and how it does on the sequences, which nothing was fitted to.

python -m benchmarks.depth DATA
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from scalix_core.camera import Camera
from scalix_core.messages import DepthRequest
from scalix_core.rectifier import Rectifier
from scalix_depth.engine import DepthEngine, load_engine
from scalix_depth.images import read_depth
from scalix_depth.training.data.datasets import MAX_PIXELS
from scalix_depth.training.data.frames import Frame, Sample
from scalix_depth.training.data.views import turned
from scalix_depth.training.measuring.evaluation import figures, score_frames

KITCHEN_STEP = 25  # frames
TURNED_FRAMES = 12  # of each sequence
REPEATS = 30
LOAD = """
import time; start = time.perf_counter()
from scalix_depth.engine import load_engine; load_engine()
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1]
print(f"{time.perf_counter() - start:.1f} s, {int(peak) / 1024:.0f} MB")
"""


def kitchen_frames(data: Path) -> list[Frame]:
    folder = data / "sequences" / "kitchen"
    camera, video = Camera.load(folder / "camera.yaml"), cv2.VideoCapture(str(folder / "video.mp4"))
    frames = []
    for number, path in enumerate(sorted((folder / "depth").glob("*.png"))):
        _, image = video.read()
        if number % KITCHEN_STEP == 0:
            frames.append(Frame(path.name, "kitchen", "", partial(Sample, image, read_depth(path), camera)))
    return frames


def turns(engine: DepthEngine, folder: Path) -> Iterator[tuple[bool, bool, float]]:
    """For some frames of a sequence: whether all four turns are told apart, whether a wrong one is stated as
    known, and the error of up in degrees. Without `up.txt`, the camera is taken to be upright on average."""
    rectifier = Rectifier(Camera.load(folder / "camera.yaml"), MAX_PIXELS)
    video, poses = cv2.VideoCapture(str(folder / "video.mp4")), np.loadtxt(folder / "groundtruth.txt")
    count, rate = int(video.get(cv2.CAP_PROP_FRAME_COUNT)), video.get(cv2.CAP_PROP_FPS)
    world_R_camera = Rotation.from_quat(poses[:, 4:])
    known = (folder / "up.txt").is_file()
    world_up = np.loadtxt(folder / "up.txt") if known else world_R_camera.apply([0, -1, 0]).mean(axis=0)
    world_up /= np.linalg.norm(world_up)
    for number in ((np.arange(TURNED_FRAMES) + 0.5) * count / TURNED_FRAMES).astype(int).tolist():
        video.set(cv2.CAP_PROP_POS_FRAMES, number)
        image = rectifier.image(video.read()[1])
        true_up = world_R_camera[np.abs(poses[:, 0] - number / rate).argmin()].inv().apply(world_up)
        right, sure, errors = [], [], []
        for quarters in range(4):
            sample = turned(Sample(image, image[..., 0], rectifier.camera, true_up), quarters)
            found = engine.estimate(DepthRequest(np.ascontiguousarray(sample.image), sample.camera, 0.0))
            assert found.up is not None and found.up_sigma is not None and sample.up is not None
            right.append(abs(np.angle(complex(*found.up[:2]) / complex(*sample.up[:2]))) < np.pi / 4)
            sure.append(np.hypot(*found.up[:2]) > 2 * found.up_sigma)
            errors.append(np.degrees(np.arccos(np.clip(found.up @ sample.up, -1, 1))))
        yield all(right), bool(np.any(np.array(sure) & ~np.array(right))), errors[0] if known else np.nan


def main(data: Path) -> None:
    cv2.setNumThreads(1)
    engine, frames = load_engine(), kitchen_frames(data)
    with tempfile.TemporaryDirectory() as cache:
        for title in ("First load, encoder already downloaded:", "Later loads:"):
            print(title, end=" ", flush=True)
            subprocess.run([sys.executable, "-c", LOAD], env=os.environ | {"SCALIX_CACHE": cache}, check=True)
    sample = frames[0].load()
    for size in ((640, 480), (1240, 376)):
        request = DepthRequest(cv2.resize(sample.image, size), sample.camera.resized(*size), 0.0)
        stamps = [time.process_time()]
        for _ in range(REPEATS):
            engine.estimate(request)
            stamps.append(time.process_time())
        print(f"{size[0]}×{size[1]}: {1000 * np.median(np.diff(stamps)):.0f} ms of one core")
    print("kitchen:", figures(score_frames(engine, frames)))
    for folder in sorted((data / "sequences").iterdir()):
        right, wrong, errors = np.array(list(turns(engine, folder))).T
        error = "" if np.isnan(errors).any() else f", up is off by {np.median(errors):.1f}°"
        print(f"{folder.name}: turns right on {right.mean():.0%}, surely wrong on {wrong.mean():.0%}{error}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
