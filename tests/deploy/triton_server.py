"""A real Triton server on loopback."""

import os
import shutil
import signal
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

from tritonclient.grpc import InferenceServerClient

from scalix_depth.triton_repository import PYTHON_BACKEND
from tests.deploy import tools
from tests.serving.processes import PATIENCE, until


class Triton:
    def __init__(self, repository, *flags, host=None):
        server, environment = tools.triton()
        host = host or tools.loopback_host()
        self.address, self._log = f"{host}:8001", repository.with_suffix(".log")
        self.environment, self._regions = os.environ | environment, f"scalix-{host}-"
        self._command = [
            *server,
            f"--model-repository={repository}",
            f"--grpc-address={host}",
            "--grpc-port=8001",
            "--allow-http=false",
            "--allow-metrics=false",
            "--disable-auto-complete-config",
            f"--backend-config=python,shm-region-prefix-name={self._regions}",
            *flags,
        ]
        self._process = None

    def start(self):
        with self._log.open("w") as log:  # a group of its own, with the Python backend's processes
            self._process = subprocess.Popen(
                self._command, stdout=log, stderr=log, env=self.environment, start_new_session=True
            )

        def listening():
            assert self._process.poll() is None, self._log.read_text()
            return "Started GRPCInferenceService" in self._log.read_text()

        until(listening)

    def send(self, number):
        os.killpg(self._process.pid, number)

    def kill(self):
        if self._process:
            with suppress(ProcessLookupError):
                self.send(signal.SIGKILL)
            self._process.wait(PATIENCE)
            self._process = None
        for region in Path("/dev/shm").glob(f"{self._regions}*"):
            region.unlink()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()


@contextmanager
def running(repository, *flags, host=None):
    with Triton(repository, *flags, host=host) as server:
        server.start()
        yield server


def statistics(address, model="scalix-network"):
    with InferenceServerClient(address) as client:
        return client.get_inference_statistics(model).model_stats[0]


def move_to_cpu(model):
    """The server that pip installs has no ONNX backend, and this machine may have no GPU."""
    config = model / "config.pbtxt"
    config.write_text(config.read_text().replace('"onnxruntime"', '"python"').replace("KIND_GPU", "KIND_CPU"))
    shutil.copyfile(PYTHON_BACKEND, next(model.glob("[0-9]*")) / "model.py")
