"""`python -m tests.backend.writer` forks a mapping process for each request, so that each starts at once.

A request is a line of JSON on standard input. The answer lists what the process said before it ended.
"""

import json
import os
import resource
import signal
import sys
import time
from pathlib import Path

from benchmarks.simulation import Robot, Sensor, World, circle
from scalix_api.errors import MapError
from scalix_backend.local.warm_up import warm_up
from scalix_core.messages import Frames, SessionInfo
from tests.backend.sites import open_site

PATH = circle(3, radius=2, per_lap=36)


def write(tell, keyframes, path, first=0, last=None, reopen=1, largest_file=None):
    """Says the index of each keyframe once it is acknowledged."""
    if largest_file:
        resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))
    try:
        for _ in range(reopen):
            with open_site(Path(path)) as site:
                session = site.open_session(SessionInfo("robot", "key"))
                try:
                    for keyframe in keyframes[first:last]:
                        tell(session.add_keyframe(keyframe).index)
                finally:
                    tell(f"finished {len(session.finish(Frames(), False).trajectory)}")
    except MapError as error:
        tell(str(error))


def fork(keyframes, kill_after=None, **request):
    """`kill_after` is a number of things said, and then seconds."""
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        try:
            write(lambda word: os.write(writing, f"{json.dumps(word)}\n".encode()), keyframes, **request)
        except Exception as error:
            os.write(writing, f"{json.dumps(f'bug: {error!r}')}\n".encode())
        os._exit(0)
    os.close(writing)
    with os.fdopen(reading) as said:
        lines = []
        if kill_after:
            lines = [said.readline() for _ in range(kill_after[0])]
            time.sleep(kill_after[1])
            os.kill(child, signal.SIGKILL)
        lines += said.readlines()
    os.waitpid(child, 0)
    return [json.loads(line) for line in lines if line]


if __name__ == "__main__":
    warm_up()
    stream = list(Robot(World(), Sensor(keypoints=150)).follow(PATH))
    for line in sys.stdin:
        print(json.dumps(fork(stream, **json.loads(line))), flush=True)
