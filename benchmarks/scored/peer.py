"""`peer.py SCRIPT FOLDER OUT START [--paced]` runs in ORB-SLAM3's own environment.

It runs the peer's script from a later frame, and prints the Unix time of the first pose.
"""

import faulthandler
import os
import runpy
import sys
import time
from pathlib import Path
from typing import Any

FIRST_POSE = "first pose at "
PATIENCE = 60  # seconds; a peer that never started a map hangs as it shuts down


def main(script: str, folder: str, out: str, start: str, *flags: str) -> None:
    peer = runpy.run_path(script)
    cv2, library = peer["cv2"], peer["pyorbslam3"]
    open_video, track = cv2.VideoCapture, library.Slam.track_monocular
    posed, watched = False, -float(PATIENCE)

    def open_late(path: str) -> Any:
        video = open_video(path)
        for _ in range(int(start)):
            video.grab()
        return video

    def track_watched(*arguments: Any) -> Any:
        nonlocal posed, watched
        result = track(*arguments)
        if time.monotonic() > watched + PATIENCE / 2:
            faulthandler.dump_traceback_later(PATIENCE, exit=True)
            watched = time.monotonic()
        if not posed and result.state == library.TrackingState.OK:
            print(f"\n{FIRST_POSE}{time.time()}", flush=True)
            posed = True
        return result

    cv2.VideoCapture, library.Slam.track_monocular = open_late, track_watched
    peer["run"](Path(folder), out, "--paced" in flags)
    os._exit(0)  # the peer's threads can hang a normal exit


if __name__ == "__main__":
    main(*sys.argv[1:])
