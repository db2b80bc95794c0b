"""What the wire costs: `python -m benchmarks.transport`. It sends `kitchen` to three local processes."""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.served.sequences import DATA, video
from scalix_api import Client, requests
from scalix_api.client import JPEG_QUALITY
from scalix_api.connection import Connection, checked
from scalix_api.encoding import encode_image
from scalix_api.endpoint import Endpoint
from scalix_api.values import TrackResult
from scalix_core.camera import Camera
from tests.serving.processes import three_services
from tests.serving.relay import Relay

RATE = 30  # Hz
ROUND_TRIP = 0.1  # seconds

CLIENT_ALONE = """
import pathlib, sys
from scalix_api import Camera, Client
with Client(sys.argv[1], Camera.from_focal(640, 480, 525)) as client:
    for number, file in enumerate(sorted(pathlib.Path(sys.argv[2]).iterdir())):
        client.submit(file.read_bytes(), number / 30)
    client.finish()
print(pathlib.Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
"""

FLOOD = """
import itertools, pathlib, sys
from scalix_api import Camera, Client
pictures = [file.read_bytes() for file in sorted(pathlib.Path(sys.argv[2]).iterdir())]
with Client(sys.argv[1], Camera.from_focal(640, 480, 525), in_flight=64) as client:
    print(flush=True)
    for number, picture in enumerate(itertools.cycle(pictures + pictures[::-1])):
        client.submit(picture, number / 30)
"""


def added_milliseconds(address: str, camera: Camera, pictures: list[bytes]) -> list[float]:
    """From JPEG bytes to a pose, less the tracker's own time. Decoding the JPEG counts as transport."""
    opening = requests.opening(camera, None, site=None, robot="robot", live=False, localize=False)
    connection, added = Connection(Endpoint(address), opening), []
    for number, picture in enumerate(pictures):
        started = time.perf_counter()
        response = connection.send(requests.frame(picture, number / RATE, None, None, local=True)).result()
        TrackResult._read(checked(response).result)
        added.append(1e3 * (time.perf_counter() - started - response.tracking_seconds))
    connection.close()
    return added


def through_link(
    address: str, camera: Camera, pictures: list[bytes], round_trip: float, live: bool
) -> tuple[float, float]:
    """Poses a second from the first answer to the last, and Mbit/s up at the camera's rate."""
    answered: list[float] = []
    with Relay(address, round_trip) as link, Client(link.address, camera, live=live) as client:
        started, futures = time.perf_counter(), []
        for number, picture in enumerate(pictures):
            if live:
                time.sleep(max(started + number / RATE - time.perf_counter(), 0))
            futures.append(client.submit(picture, number / RATE))
            futures[-1].add_done_callback(lambda _: answered.append(time.perf_counter()))
        poses = sum(future.result().world_T_camera is not None for future in futures)
    return (poses - 1) / (answered[-1] - answered[0]), link.carried["up"] * 8e-6 * RATE / len(pictures)


def client_megabytes(address: str, pictures: list[bytes], folder: Path) -> float:
    folder.mkdir()
    for number, picture in enumerate(pictures):
        (folder / f"{number:06}.jpg").write_bytes(picture)
    return int(subprocess.check_output([sys.executable, "-c", CLIENT_ALONE, address, folder])) * 1024e-6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--frames", type=int, default=1000)
    given = parser.parse_args()
    kitchen = given.data / "sequences" / "kitchen"
    camera = Camera.load(kitchen / "camera.yaml")
    pictures = [
        encode_image(image, JPEG_QUALITY, local=True).encoded for image, _ in video(kitchen, given.frames)
    ]
    with tempfile.TemporaryDirectory() as folder, three_services(Path(folder) / "data") as stack:
        added = added_milliseconds(stack.address, camera, pictures)
        (near, megabits), (far, _), (near_live, _), (far_live, _) = (
            through_link(
                stack.address, camera, pictures[: len(pictures) // 3] if live else pictures, trip, live
            )
            for live in (False, True)
            for trip in (0, ROUND_TRIP)
        )
        memory = client_megabytes(stack.address, pictures, Path(folder) / "pictures")
        command = [sys.executable, "-c", FLOOD, stack.address, f"{folder}/pictures"]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as flood:
            try:
                assert flood.stdout and flood.stdout.readline()
                beside_flood, _ = through_link(stack.address, camera, pictures[: len(pictures) // 3], 0, True)
            finally:
                flood.kill()
    median, worst = statistics.median(added), statistics.quantiles(added, n=100)[-1]
    print("| Figure | Measured | Target |\n|---|---|---|")
    print(f"| Added to a frame, median (p99) | {median:.2f} ms ({worst:.1f} ms) | at most 3 ms |")
    print(
        f"| Upload, 640×480 at {RATE} Hz, JPEG quality {JPEG_QUALITY} | {megabits:.2f} Mbit/s | at most 8 |"
    )
    print(f"| Poses a second, live, 0 and 100 ms of round trip | {near_live:.1f}, {far_live:.1f} | equal |")
    print(f"| Poses a second, flat out, 0 and 100 ms | {near:.1f}, {far:.1f} | equal |")
    print(f"| Poses a second, live, beside a client that floods | {beside_flood:.1f} | {RATE} |")
    print(f"| The client's peak memory | {memory:.0f} MB | under 80 MB |")


if __name__ == "__main__":
    main()
