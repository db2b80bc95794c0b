"""What tells of the scale and of gravity besides the depth network, and what came of it."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from scalix_core.arrays import Array

# The kinds of reference, as the summary and the map file name them.
CAMERA_HEIGHT, MARKER, DISTANCE = "camera_height", "marker", "distance"
IMU, GPS, ODOMETRY = "imu", "gps", "odometry"
MARKER_NUMBER_BITS = 16  # of a marker's id; its family stands above them
NAMES = {
    CAMERA_HEIGHT: "camera height",
    MARKER: "marker",
    DISTANCE: "known distance",
    IMU: "IMU",
    GPS: "GPS",
    ODOMETRY: "odometry",
}


@dataclass(frozen=True)
class ImuCalibration:
    """Whatever is None is estimated from the motion, or has a consumer device's value."""

    camera_T_imu: Array | None = None  # (4, 4) float64, metres
    time_offset: float | None = None  # seconds; the IMU's clock minus the camera's
    gyroscope_noise: float | None = None  # rad/s/√Hz
    accelerometer_noise: float | None = None  # m/s²/√Hz


@dataclass(frozen=True)
class References:
    """What the user knows of a run before it starts."""

    camera_height: float | None = None  # metres above the ground
    marker: float | None = None  # metres, the side of a printed square
    imu: ImuCalibration | None = None


@dataclass(frozen=True)
class Samples:
    """Sensor readings, float64, in order of time. The first column is seconds on the sensor's own clock.

    They may run ahead of the frames or lag behind them, since that clock may not be the camera's.
    """

    imu: Array = field(default_factory=lambda: np.empty((0, 7)))
    """(I, 7): time, angular velocity in rad/s, specific force in m/s², both along the IMU's axes."""
    gps: Array = field(default_factory=lambda: np.empty((0, 7)))
    """(G, 7): time, latitude and longitude in degrees, and then NaN where unknown: altitude, horizontal
    sigma and vertical sigma in metres, and speed over the ground in m/s."""
    odometry: Array = field(default_factory=lambda: np.empty((0, 2)))
    """(O, 2): time, and speed in m/s. Its sign is ignored."""

    def __len__(self) -> int:
        return len(self.imu) + len(self.gps) + len(self.odometry)

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        parts = [cls(), *parts]
        return cls(
            imu=np.concatenate([part.imu for part in parts]),
            gps=np.concatenate([part.gps for part in parts]),
            odometry=np.concatenate([part.odometry for part in parts]),
        )


def given_kinds(references: References | None, samples: Samples | None) -> set[str]:
    known = references or References()
    stated = {CAMERA_HEIGHT: known.camera_height, MARKER: known.marker}
    logged = {kind: len(rows) for kind, rows in vars(samples).items()} if samples else {}
    return {kind for kind, given in (stated | logged).items() if given}


@dataclass(frozen=True)
class Up:
    vector: Array  # (3,) float64, a unit vector against gravity
    sigma: float  # radians


@dataclass(frozen=True)
class Cues:
    """What one keyframe's picture shows of gravity and of markers, in its camera's frame."""

    up: Up | None  # by the network
    lines: Array  # (L, 4) float32: the unit normal of the plane through a straight line, and its pixels
    markers: Array  # (M,) int64: the marker's family times 2¹⁶, plus its number
    corners: Array  # (M, 4, 2) float32, rays, clockwise


@dataclass(frozen=True)
class ReferenceReport:
    """What one reference said. Factor and sigma are None if it said nothing."""

    kind: str
    used: bool
    factor: float | None = None  # on the network's scale
    sigma: float | None = None  # relative
    reason: str | None = None  # why it was not used
    note: str | None = None  # what was found or corrected on the way, such as a clock's offset


@dataclass(frozen=True)
class Earth:
    """Where a map lies on the Earth, by GPS."""

    latitude: float  # degrees, of the map's origin
    longitude: float
    altitude: float | None  # metres, by the GPS's own datum
    enu_R_world: Array  # (3, 3) float64, to east, north, up
    heading_sigma: float  # radians
