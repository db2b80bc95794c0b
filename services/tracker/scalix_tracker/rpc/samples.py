"""Sensor samples on their way in: each is taken once, and only so many wait for a keyframe."""

import math

from scalix_api.limits import MAX_SAMPLE_BYTES
from scalix_api.sensors import COLUMNS
from scalix_core.references import Samples
from scalix_core.rpc.checks import check_samples


class SampleGate:
    def __init__(self) -> None:
        self._latest = dict.fromkeys(COLUMNS, -math.inf)
        self._taken_bytes = self._left_out = 0

    def admit(self, samples: Samples, passed_bytes: int) -> Samples:
        """Those that are new. `passed_bytes` is the size of all that have gone on with a keyframe."""
        check_samples(samples)
        rows = {sensor: getattr(samples, sensor) for sensor in COLUMNS}
        rows = {sensor: each[each[:, 0] > self._latest[sensor]] for sensor, each in rows.items()}
        self._latest |= {sensor: each[-1, 0] for sensor, each in rows.items() if len(each)}
        new = Samples(**rows)
        if self._taken_bytes - passed_bytes + size_of(new) > MAX_SAMPLE_BYTES:
            self._left_out += len(new)
            return Samples()
        self._taken_bytes += size_of(new)
        return new

    @property
    def warnings(self) -> tuple[str, ...]:
        why = f"more than {MAX_SAMPLE_BYTES >> 20} MiB of them came between two keyframes"
        return (f"{self._left_out:,} sensor samples were left out: {why}.",) if self._left_out else ()


def size_of(samples: Samples | None) -> int:
    """In bytes."""
    return sum(getattr(samples, sensor).nbytes for sensor in COLUMNS) if samples else 0
