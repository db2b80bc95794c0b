"""Runs containers' own commands as processes. Each has a loopback address to itself, and keeps its ports."""

import os
import re
import subprocess
import sys
from dataclasses import dataclass, field

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

from scalix_api import Client, Status
from tests.deploy import tools
from tests.serving import clip
from tests.serving.processes import PATIENCE, clean_environment, until


@dataclass(frozen=True)
class Container:
    host: str
    command: list[str]
    environment: dict[str, str]
    mounts: dict[str, str] = field(default_factory=dict)  # a volume's name or a folder, by its path inside


class Machine:
    def __init__(self, folder, hosts):
        self.addresses = {host: tools.loopback_host() for host in hosts}
        self._folder, self._processes = folder, {}

    def volume(self, name):
        (self._folder / name).mkdir(exist_ok=True)
        return self._folder / name

    def start(self, container):
        command, environment = self._prepared(container, container.command)
        with self._log(container).open("w") as log:
            process = subprocess.Popen(command, env=environment, stdout=log, stderr=log, cwd=self._folder)
        self._processes[container.host] = process

    def run(self, container, command=None):
        """To its end, as `docker exec` would."""
        command, environment = self._prepared(container, command or container.command)
        return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=PATIENCE)

    def wait(self, container, healthy):
        def look():
            assert self._processes[container.host].poll() is None, self._log(container).read_text()
            return healthy()

        until(look)

    def serving(self, host, port, service=""):
        """Kubernetes' `grpc` probe."""
        with grpc.insecure_channel(
            f"{self.addresses[host]}:{port}", [("grpc.enable_http_proxy", 0)]
        ) as channel:
            try:
                answer = health_pb2_grpc.HealthStub(channel).Check(
                    health_pb2.HealthCheckRequest(service=service), 5
                )
            except grpc.RpcError:
                return False
        return answer.status == health_pb2.HealthCheckResponse.SERVING

    def stop(self):
        """The exit codes after SIGTERM, the last started first."""
        codes = {}
        while self._processes:
            host, process = self._processes.popitem()
            process.terminate()
            try:
                codes[host] = process.wait(60)
            finally:
                process.kill()
        return codes

    def _log(self, container):
        return self._folder / f"{container.host}.log"

    def _prepared(self, container, command):
        own = self.addresses[container.host]

        def moved(text):
            text = re.sub(r"\b(0\.0\.0\.0|127\.0\.0\.1)\b", own, text)
            # A name that no container has fails here, and is never looked up.
            text = re.sub(r"\b([a-z][\w.-]*)(?=:\d{4}\b)", lambda name: self.addresses[name[1]], text)
            for inside, volume in container.mounts.items():
                text, found = re.subn(rf"(?<![^=]){inside}(?=/|$)", str(self.volume(volume)), text)
                if found:  # once only: the new path may itself be under /tmp, which is a mount too
                    break
            return text

        environment = clean_environment(PATH=f"{tools.SCRIPTS}:{os.environ['PATH']}", no_proxy="*")
        environment |= {name: moved(value) for name, value in container.environment.items()}
        command = list(map(moved, command))
        if command[0] == "tritonserver":
            server, more = tools.triton()
            return [*server, *command[1:]], environment | more
        return [sys.executable if word == "python" else word for word in command], environment

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()


def track(address, frames=30, **options):
    """Every frame must be `tracking`, which takes an answer from depth and from the backend."""
    with Client(address, clip.CAMERA, timeout=PATIENCE, **options) as client:
        assert {client.track(*frame).status for frame in clip.frames(0, frames)} == {Status.TRACKING}
        trajectory = client.finish()
    assert len(trajectory) == frames
    assert clip.error(trajectory) < 0.15
