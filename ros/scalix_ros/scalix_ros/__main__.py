"""Runs the node until a signal or an error, and ends its run so that the map is whole."""

import os
import signal
import sys
import threading

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from scalix_api import ScalixError
from scalix_ros.node import ScalixNode

POLL_SECONDS = 0.2
SERVER_SECONDS = 4.0  # for a server to take the last frames; it ends a silent session by itself


def main() -> None:
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)  # its own would pull the context from under us
    try:
        ended = _run(ScalixNode(), stop)
    except ScalixError as error:
        sys.exit(f"error: {error}")
    finally:
        rclpy.shutdown()
    if not ended:  # Python cannot shut down safely around a thread that is inside native code
        os._exit(0)


def _run(node: ScalixNode, stop: threading.Event) -> bool:
    """Whether the worker's thread has ended."""
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        while not stop.is_set() and not (node.worker and node.worker.failure):
            executor.spin_once(timeout_sec=POLL_SECONDS)
    finally:
        ended = node.worker is None or node.worker.stop(SERVER_SECONDS if node.settings.server else None)
    if node.worker and node.worker.failure:
        raise node.worker.failure
    return ended


if __name__ == "__main__":
    main()
