"""Replays keyframe streams into a backend process, each as a live robot with a stream of its own."""

import secrets
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from scalix_api import Site
from scalix_api.endpoint import Endpoint
from scalix_core.messages import Keyframe, SessionInfo
from scalix_tracker.rpc.backend_link import RemoteBackend
from tests.serving.processes import Service


@dataclass(frozen=True)
class Replay:
    latencies: list[float]  # seconds, one for each keyframe
    seconds: float
    cpu_seconds: float  # the backend's
    megabytes: float  # its resident memory at the end
    bytes_up: float
    bytes_down: float
    maps: int


def replay(backend: Service, streams: list[list[Keyframe]], paced: bool) -> Replay:
    """All on one new site. A paced robot's latency runs from when a keyframe is due, so a backlog shows."""

    def run(link: RemoteBackend, stream: list[Keyframe]) -> list[float]:
        latencies = []
        for keyframe in stream:
            due = started + keyframe.timestamp - stream[0].timestamp if paced else time.perf_counter()
            time.sleep(max(due - time.perf_counter(), 0))
            link.submit(keyframe).result()
            latencies.append(time.perf_counter() - due)
        return latencies

    def carried() -> list[float]:
        return [backend.metric("scalix_message_bytes_total", direction=way) for way in ("in", "out")]

    site, endpoint = secrets.token_hex(4), Endpoint(backend.address)
    links = [
        RemoteBackend(endpoint, site, SessionInfo(f"r{n}", f"r{n}", live=True)) for n in range(len(streams))
    ]
    before, cpu, started = carried(), backend.cpu_seconds, time.perf_counter()
    with ThreadPoolExecutor(len(streams)) as pool:
        latencies = [latency for each in pool.map(run, links, streams) for latency in each]
    seconds, cpu, megabytes = time.perf_counter() - started, backend.cpu_seconds - cpu, backend.megabytes
    up, down = (after - earlier for after, earlier in zip(carried(), before, strict=True))
    maps = len(Site(backend.address, site).describe().maps)
    for link in links:
        link.close()
    return Replay(latencies, seconds, cpu, megabytes, up, down, maps)
