"""What the built-in depth network costs, and how it does on `kitchen`, which nothing was fitted to.

python -m benchmarks.depth DATA
"""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from scalix_core.camera import Camera
from scalix_core.messages import DepthRequest
from scalix_depth.engine import load_engine
from scalix_depth.images import read_depth
from scalix_depth.training.evaluation import figures, score_frames
from scalix_depth.training.frames import Frame, Sample

KITCHEN_STEP = 25  # frames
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


if __name__ == "__main__":
    main(Path(sys.argv[1]))
