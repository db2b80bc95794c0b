"""The node's state, for /diagnostics and for the log."""

import time
from collections import Counter

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
LINGER = 5.0  # seconds for which a complaint stands


class Health:
    def __init__(self, node: Node, robot: str) -> None:
        self._node, self._robot = node, robot
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._complaints: dict[str, tuple[float, str]] = {}
        self._said = ""
        self.counts = Counter(dict.fromkeys(("tracking", "degraded", "lost", "dropped", "refused"), 0))

    def complain(self, subject: str, text: str) -> None:
        """Logged once, however often the subject comes up again while the complaint stands."""
        now = time.monotonic()
        if subject not in self._complaints or now - self._complaints[subject][0] > LINGER:
            self._node.get_logger().warning(text)
        self._complaints[subject] = now, text

    def publish(self, level: bytes, state: str, values: dict[str, object]) -> None:
        if state != self._said:
            self._node.get_logger().info(state)
        self._said, now = state, time.monotonic()
        standing = [text for since, text in self._complaints.values() if now - since <= LINGER]
        status = DiagnosticStatus(
            level=max(level, WARN) if standing else level,
            name=f"{self._node.get_name()}: tracking",
            message="; ".join([state, *standing]),
            hardware_id=self._robot,
            values=[KeyValue(key=key, value=str(value)) for key, value in {**self.counts, **values}.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)
