"""The depth service around an engine that knows the clip's room, and misbehaves when a file says so.

Faults are then told apart from the network's errors, and the tests do not pay for running it.
"""

import argparse
import os
import sys
import time
from pathlib import Path

import numpy as np

from scalix_core.messages import DepthEstimate
from scalix_core.rpc.logs import start_logging
from scalix_core.rpc.server import ServerSettings, serve
from scalix_depth.rpc.service import DepthService
from tests.serving import clip

COMMAND = [sys.executable, "-m", "tests.serving.room_depth"]
ROOT = Path(__file__).parents[2]
ENV = {"PYTHONPATH": os.pathsep.join(filter(None, (str(ROOT), os.environ.get("PYTHONPATH"))))}


class RoomDepth:
    def __init__(self, switch=None):
        self._switch = switch

    def estimate(self, request):
        camera = request.camera.resized(request.camera.width // 2, request.camera.height // 2)
        depth = clip.view(round(request.timestamp * clip.RATE) % clip.LAP, camera)[1]
        while self._fault() == "slow":
            time.sleep(0.1)
        if self._fault() == "nan":
            depth = np.full_like(depth, np.nan)
        return DepthEstimate(depth, (0.03 * depth) ** 2, 0.03**2)

    def _fault(self):
        return self._switch.read_text() if self._switch and self._switch.exists() else None


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    for name in ("role", "--listen", "--metrics"):
        parser.add_argument(name)
    parser.add_argument("--switch", type=Path)
    given = parser.parse_args()
    start_logging()
    settings = ServerSettings(given.listen, 32, 300, metrics=given.metrics)
    serve([DepthService(lambda: RoomDepth(given.switch))], settings)
