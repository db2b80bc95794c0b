"""Real `scalix serve` processes on loopback."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
import urllib.request
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil
from prometheus_client.parser import text_string_to_metric_families

SCALIX = [sys.executable, "-c", "from scalix.cli.main import main; main()"]
PATIENCE = 300  # seconds; the first start compiles the kernels, perhaps on a busy machine


def until(condition, seconds=60):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return value


def clean_environment(**more):
    kept = {k: v for k, v in os.environ.items() if not k.startswith("SCALIX_") or k == "SCALIX_CACHE"}
    return kept | more


class Service:
    """Listens on a free port, and on the same one after a restart."""

    def __init__(self, role, *flags, command=None, env=None):
        self._command = [*(command or [*SCALIX, "serve"]), role, *map(str, flags)]
        self._env = clean_environment(**(env or {}))
        self.address = "127.0.0.1:0"
        self.start()

    def start(self):
        self.lines = []
        command = [*self._command, "--listen", self.address, "--metrics", "127.0.0.1:0"]
        self.process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=self._env)
        self._reader = threading.Thread(target=self._read, args=(self.process, self.lines), daemon=True)
        self._reader.start()
        try:
            listening = self.wait_for("listening")
        except BaseException:
            self.kill()
            raise
        self.address, self.metrics_address = listening["address"], listening["metrics"]
        return self

    @staticmethod
    def _read(process, lines):
        with process.stderr:
            for line in process.stderr:
                lines.append(line)

    def events(self, name=None):
        parsed = [json.loads(line) for line in list(self.lines) if line.startswith("{")]
        return [event for event in parsed if name in (None, event["event"])]

    def wait_for(self, name):
        def look():
            alive, found = self._reader.is_alive(), self.events(name)
            assert found or alive, "the service ended:\n" + "".join(self.lines)
            return found

        return until(look, PATIENCE)[0]

    def ready(self):
        self.wait_for("serving")
        return self

    def metric(self, name, token=None, **labels):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        request = urllib.request.Request(f"http://{self.metrics_address}/metrics", headers=headers)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
            families = text_string_to_metric_families(response.read().decode())
        samples = [sample for family in families for sample in family.samples if sample.name == name]
        return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())

    @property
    def megabytes(self):
        return psutil.Process(self.process.pid).memory_info().rss / 1e6

    @property
    def cpu_seconds(self):
        return sum(psutil.Process(self.process.pid).cpu_times()[:2])

    def terminate(self):
        """The exit code after SIGTERM."""
        self.process.send_signal(signal.SIGTERM)
        self.process.wait(PATIENCE)
        self._reader.join()
        return self.process.returncode

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        for event in self.events():
            assert "traceback" not in event, event["traceback"]


class Stack:
    def __init__(self, depth, backend, tracker, data):
        self.depth, self.backend, self.tracker, self.data = depth, backend, tracker, data
        self.address = tracker.address


@contextmanager
def three_services(data: Path, depth=None, tracker_flags=()):
    """`depth` is a running service to use in place of one with the built-in network."""
    with ExitStack() as stack:
        depth = depth or stack.enter_context(Service("depth"))
        backend = stack.enter_context(Service("backend", "--data", data))
        links = ("--depth", depth.address, "--backend", backend.address)
        tracker = stack.enter_context(Service("tracker", *links, *tracker_flags))
        yield Stack(depth.ready(), backend.ready(), tracker.ready(), data)
