"""The slow parts of a start: the depth network and the numerical kernels."""

import os
import sys
import threading
from concurrent.futures import Future
from functools import cache
from pathlib import Path

from scalix_depth.engine import DepthEngine, load_engine

RECORDED_THREADS = 2  # of the network: a recording waits for depth, and the tracker's core would stand idle


def load_engines(depth_model: str | Path | None, direct: bool, live: bool) -> DepthEngine:
    """Load the network and the kernels side by side."""
    depth: Future[DepthEngine] = Future()

    def load() -> None:
        try:
            depth.set_result(load_engine(depth_model, threads=1 if live else _threads(), direct=direct))
        except BaseException as error:  # raised again in the caller's thread
            depth.set_exception(error)

    threading.Thread(target=load, name="loader", daemon=True).start()  # Ctrl-C must not wait for a download
    warm_up()
    return depth.result()


def _threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(RECORDED_THREADS, cores)


@cache
def warm_up() -> None:
    """Load the numerical kernels, and say so if they have to be compiled first."""
    from numba.core import event

    from scalix_backend.local import warm_up as backend_kernels
    from scalix_tracker import warm_up as tracker_kernels

    class Notice(event.Listener):
        told = False

        def on_start(self, _: event.Event) -> None:
            if not self.told:
                print(
                    "Compiling the numerical kernels. This happens once and takes under a minute.",
                    file=sys.stderr,
                )
            self.told = True

        def on_end(self, _: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        tracker_kernels.warm_up()
        backend_kernels.warm_up()
