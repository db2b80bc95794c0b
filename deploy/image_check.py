"""Runs inside the image: tracks a rendered clip through the three services, and checks how it ran."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import cv2
import numpy as np

from scalix import scenes
from scalix.evaluation import score
from scalix.readers.trajectory import read_trajectory
from scalix_core.camera import Camera
from scalix_core.results import Trajectory

CAMERA = Camera.from_focal(640, 480, 500.0)
FRAMES, FPS, LAPS = 300, 15, 1.15  # past the start, so that the kernels of a loop run too
MAX_ERROR = 0.05  # of the path's length, after a rigid alignment
DRAIN_SECONDS = 30
OLD_CPU = {"GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2"}  # the launcher then takes this for a CPU without it


def expect(holds: bool, claim: str) -> None:
    print("ok    " if holds else "FAILED", claim, flush=True)
    if not holds:
        sys.exit(1)


def write_clip(folder: Path) -> Trajectory:
    scene = scenes.build("room", 3)
    poses = scenes.circuit(scene, FRAMES, laps=LAPS)
    folder.mkdir()
    for index, world_T_camera in enumerate(poses):
        cv2.imwrite(str(folder / f"{index:03}.png"), scenes.render(scene, CAMERA, world_T_camera)[0])
    return Trajectory(np.arange(FRAMES) / FPS, poses, map_id=0, scale_sigma=0.0)


@contextmanager
def service(environment: dict[str, str], role: str, *flags: str) -> Iterator[str]:
    """Its address, once it is warm."""
    command = ["scalix", "serve", role, "--listen", "127.0.0.1:0", *flags]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment) as process:
        assert process.stderr
        try:
            events = {}
            while "serving" not in events:
                if not (line := process.stderr.readline()):
                    sys.exit(f"FAILED {role} ended before it served")
                if line.startswith("{"):
                    event = json.loads(line)
                    events[event["event"]] = event
                else:
                    print(line, end="")
            address = events["listening"]["address"]
            health = subprocess.run([sys.executable, "-m", "scalix_api.health", address], check=False)
            expect(health.returncode == 0, f"{role} is healthy")
            yield address
        finally:
            process.terminate()
            process.communicate(timeout=DRAIN_SECONDS)
    expect(process.returncode == 0, f"{role} drains on SIGTERM")


def track(clip: Path, truth: Trajectory, robot: str, more: dict[str, str]) -> set[str]:
    """Returns the CPU families whose kernels were used."""
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        environment = os.environ | more | {"TMPDIR": scratch}
        depth = stack.enter_context(service(environment, "depth"))
        backend = stack.enter_context(service(environment, "backend"))
        tracker = stack.enter_context(service(environment, "tracker", "--depth", depth, "--backend", backend))
        flags = f"--focal {CAMERA.focal} --fps {FPS} --server {tracker} --site room --robot {robot}"
        command = ["scalix", "run", str(clip), *flags.split(), "--full-ba", "--out", f"{scratch}/out"]
        subprocess.run(command, env=environment, check=True)
        result = score(truth, read_trajectory(Path(scratch, "out", "trajectory.txt")))
        expect(result.matched == FRAMES, f"{result.matched} of {FRAMES} frames have a pose")
        expect(
            result.se3 < MAX_ERROR * result.path, f"the error is {result.se3:.3f} m on {result.path:.1f} m"
        )
        expect(Path(os.environ["SCALIX_DATA"], "room.scalix").is_file(), "the map is in the data folder")

        kernels = list(Path(scratch).glob("scalix-kernels.*/*/*.nbc"))
        compiled = sorted({path.name for path in kernels if not path.is_symlink()})
        expect(bool(kernels) and not compiled, f"no kernel was compiled {' '.join(compiled)}")
        return {path.resolve().parents[1].name for path in kernels}


def main() -> None:
    expect(os.getuid() != 0, f"the user is {os.getuid()}, not root")
    install = [Path(sys.prefix), *Path(sys.prefix).rglob("*")]
    expect(not any(os.access(path, os.W_OK) for path in install), "the install is read-only")
    cache = Path(os.environ["SCALIX_CACHE"])
    cached = set(cache.rglob("*"))
    with tempfile.TemporaryDirectory() as folder:
        clip = Path(folder, "clip")
        truth = write_clip(clip)
        print("On this CPU, the kernels are for", *track(clip, truth, "this-cpu", {}))
        expect(track(clip, truth, "old-cpu", OLD_CPU) == {"generic"}, "an old CPU gets the generic kernels")
        writer = [sys.executable, "-m", "scalix_depth.triton_repository", "/models", "--device", "gpu"]
        written = subprocess.run(writer, env=os.environ | {"SCALIX_CACHE": folder}, check=False)
        expect(written.returncode == 0, "Triton's repository is written, as in Kubernetes")
    expect(set(cache.rglob("*")) == cached, "nothing was added to the model cache")


if __name__ == "__main__":
    main()
