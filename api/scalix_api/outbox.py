"""Sensor samples, kept until no tracker can need them again."""

import math
import struct
from bisect import bisect_left
from collections.abc import Iterator

from scalix_api.errors import LimitError
from scalix_api.limits import MAX_SAMPLE_BYTES
from scalix_api.sensors import COLUMNS
from scalix_api.v1.references_pb2 import Samples

KEPT_SECONDS = 10.0  # behind the frames; a restarted tracker is sent these again, and all that lie ahead
BATCH_ROWS = 4096  # of each sensor, in one message

Mark = dict[str, int]  # how many samples each sensor had given at some moment


class Log:
    """One sensor's rows, packed as on the wire."""

    def __init__(self, columns: int) -> None:
        self.columns, self.data = columns, bytearray()
        self.start = 0  # how many earlier rows have been forgotten
        self.lead: float | None = None  # its clock minus the camera's, as if both had started together
        self.lead_at = -math.inf  # the time of the frame that it was taken from
        self._row_bytes = 8 * columns

    @property
    def stop(self) -> int:
        return self.start + len(self.data) // self._row_bytes

    def time(self, row: int) -> float:
        return struct.unpack_from("<d", self.data, (row - self.start) * self._row_bytes)[0]

    def rows(self, start: int, stop: int) -> dict[str, object]:
        data = self.data[(start - self.start) * self._row_bytes : (stop - self.start) * self._row_bytes]
        shape = len(data) // self._row_bytes, self.columns
        return {"type": "DATA_TYPE_FLOAT64", "shape": shape, "data": bytes(data)}

    def forget(self, stop: int) -> None:
        del self.data[: (stop - self.start) * self._row_bytes]
        self.start = stop


class Outbox:
    def __init__(self) -> None:
        self._logs = {sensor: Log(columns) for sensor, columns in COLUMNS.items()}
        self.delivered = self.mark()

    def mark(self) -> Mark:
        return {sensor: log.stop for sensor, log in self._logs.items()}

    def add(self, sensor: str, rows: bytes) -> None:
        if not self._has_room(len(rows)):
            for name, log in self._logs.items():
                log.forget(self.delivered[name])
        if not self._has_room(len(rows)):
            raise LimitError(f"more than {MAX_SAMPLE_BYTES >> 20} MiB of samples wait to leave with a frame")
        self._logs[sensor].data += rows

    def between(self, start: Mark, stop: Mark) -> Iterator[Samples]:
        """Each sensor's go out in order."""
        at = {sensor: max(start[sensor], log.start) for sensor, log in self._logs.items()}
        while any(at[sensor] < stop[sensor] for sensor in at):
            ends = {sensor: max(min(at[sensor] + BATCH_ROWS, stop[sensor]), at[sensor]) for sensor in at}
            yield Samples(
                **{sensor: log.rows(at[sensor], ends[sensor]) for sensor, log in self._logs.items()}
            )
            at = ends

    def deliver(self, mark: Mark, timestamp: float | None) -> None:
        """The tracker has all up to the mark, and has tracked a frame of this time."""
        self.delivered = mark
        for sensor, log in self._logs.items():
            if timestamp is not None and mark[sensor] > log.start:
                if log.lead is None or timestamp < log.lead_at:  # a first frame's stamp was in another unit
                    log.lead, log.lead_at = log.time(log.start) - timestamp, timestamp
                oldest = timestamp + log.lead - KEPT_SECONDS
                log.forget(log.start + bisect_left(range(log.start, mark[sensor]), oldest, key=log.time))

    def start_again(self) -> None:
        """The tracker is a new one, and has none of them."""
        self.delivered = {sensor: log.start for sensor, log in self._logs.items()}

    def _has_room(self, size: int) -> bool:
        return sum(len(log.data) for log in self._logs.values()) + size <= MAX_SAMPLE_BYTES
