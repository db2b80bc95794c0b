"""The references that rest on logged samples, by the field of `Samples` that holds them."""

from collections.abc import Callable, Sequence

from scalix_backend.references import gps, imu, odometry
from scalix_backend.references.reading import Path, Reading
from scalix_core.references import GPS, IMU, ODOMETRY, References, Samples

SENSORS: dict[str, Callable[[Sequence[Path], Samples, References], Reading]] = {
    IMU: lambda paths, samples, known: imu.measure(paths, samples, known.imu),
    GPS: lambda paths, samples, _: gps.measure(paths, samples),
    ODOMETRY: lambda paths, samples, _: odometry.measure(paths, samples),
}
