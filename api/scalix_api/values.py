"""What the client takes and gives. The fields are those of `scalix`, with nested lists for arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from scalix_api.status import Status
from scalix_api.v1.common_pb2 import DATA_TYPE_FLOAT32

Matrix = list[list[float]]


@dataclass(frozen=True)
class Camera:
    """Image size, focal lengths and principal point in pixels, and a lens model.

    `distortion` is in OpenCV's order: `radtan` k1 k2 p1 p2 [k3], `rational` k1 k2 p1 p2 k3 k4 k5 k6,
    `equidistant` k1 k2 k3 k4.
    """

    width: int
    height: int
    fx: float
    fy: float
    cx: float
    cy: float
    model: str = "pinhole"
    distortion: Sequence[float] = ()

    @classmethod
    def from_focal(cls, width: int, height: int, focal: float) -> Camera:
        """A centred pinhole camera with this focal length in pixels."""
        return cls(width, height, focal, focal, (width - 1) / 2, (height - 1) / 2)


@dataclass(frozen=True)
class Correction:
    """The world frame jumped. Near the camera, a point x reported before is now at `new_S_old @ x`."""

    event: str  # "loop", "merge" or "undo"
    old_map_id: int | None
    new_S_old: Matrix

    @classmethod
    def _read(cls, message: Any) -> Correction:
        return cls(_word(message, "event"), _optional(message, "old_map_id"), _lists(message, "new_s_old"))


@dataclass(frozen=True)
class TrackResult:
    """One frame's pose as known when it was tracked. Map, pose and covariance are None when lost."""

    timestamp: float
    status: Status
    map_id: int | None = None
    world_T_camera: Matrix | None = None  # 4×4, metres
    covariance: Matrix | None = None  # 6×6: position (m), then rotation (rad), both along the world's axes
    correction: Correction | None = None
    dropped: bool = False  # a live frame that was passed over for newer ones; its status is lost
    up: list[float] | None = None  # a unit vector against gravity in the world frame, once it is known
    previous_T_camera: Matrix | None = None  # the motion since the last pose, which no correction enters
    points: Matrix | None = None  # P×3, metres: on a keyframe, its well-placed landmarks in the camera

    @classmethod
    def _read(cls, message: Any) -> TrackResult:
        return cls(
            message.timestamp,
            Status(_word(message, "status")),
            _optional(message, "map_id"),
            _lists(message, "world_t_camera"),
            _lists(message, "covariance"),
            Correction._read(message.correction) if message.HasField("correction") else None,
            up=_lists(message, "up"),
            previous_T_camera=_lists(message, "previous_t_camera"),
            points=_lists(message, "points"),
        )


@dataclass(frozen=True)
class Up:
    vector: list[float]  # a unit vector against gravity
    sigma: float  # radians

    @classmethod
    def _read(cls, message: Any) -> Up:
        return cls(_lists(message, "vector"), message.sigma)


@dataclass(frozen=True)
class ReferenceReport:
    """What one reference said. Factor and sigma are None if it said nothing."""

    kind: str
    used: bool
    factor: float | None = None  # on the network's scale
    sigma: float | None = None  # relative
    reason: str | None = None  # why it was not used
    note: str | None = None  # what was found or corrected on the way, such as a clock's offset

    @classmethod
    def _read(cls, message: Any) -> ReferenceReport:
        said = (_optional(message, name) for name in ("factor", "sigma", "reason", "note"))
        return cls(message.kind, message.used, *said)


@dataclass(frozen=True)
class Earth:
    """Where a map lies on the Earth, by GPS."""

    latitude: float  # degrees, of the map's origin
    longitude: float
    altitude: float | None  # metres, by the GPS's own datum
    enu_R_world: Matrix  # 3×3, to east, north, up
    heading_sigma: float  # radians

    @classmethod
    def _read(cls, message: Any) -> Earth:
        origin = message.latitude, message.longitude, _optional(message, "altitude")
        return cls(*origin, _lists(message, "enu_r_world"), message.heading_sigma)


@dataclass(frozen=True)
class Trajectory:
    """Measured poses in one map's frame, in order of time."""

    timestamps: list[float]
    world_T_camera: list[Matrix]
    map_id: int | None  # None only if nothing was tracked
    scale_sigma: float  # relative standard deviation of the map's scale; inf without any depth
    other_maps: tuple[Trajectory, ...] = ()  # parts of the run that never joined this map
    up: Up | None = None  # in the map's frame
    references: tuple[ReferenceReport, ...] = ()  # one for each that the run was given
    earth: Earth | None = None  # if a GPS was used

    def __len__(self) -> int:
        return len(self.timestamps)

    @classmethod
    def _read(cls, message: Any) -> Trajectory:
        return cls(
            _lists(message, "timestamps"),
            _lists(message, "world_t_camera"),
            _optional(message, "map_id"),
            message.scale_sigma,
            tuple(map(cls._read, message.other_maps)),
            Up._read(message.up) if message.HasField("up") else None,
            tuple(map(ReferenceReport._read, message.references)),
            Earth._read(message.earth) if message.HasField("earth") else None,
        )


@dataclass(frozen=True)
class MapInfo:
    map_id: int
    keyframes: int
    robots: tuple[str, ...]
    loops: int
    scale_sigma: float

    @classmethod
    def _read(cls, message: Any) -> MapInfo:
        return cls(
            message.map_id, message.keyframes, tuple(message.robots), message.loops, message.scale_sigma
        )


@dataclass(frozen=True)
class RobotInfo:
    """A robot and its latest keyframe. Map, time and pose are None before its first."""

    name: str
    connected: bool
    map_id: int | None
    timestamp: float | None
    world_T_camera: Matrix | None

    @classmethod
    def _read(cls, message: Any) -> RobotInfo:
        map_id, timestamp = _optional(message, "map_id"), _optional(message, "timestamp")
        return cls(message.name, message.connected, map_id, timestamp, _lists(message, "world_t_camera"))


@dataclass(frozen=True)
class SiteInfo:
    maps: tuple[MapInfo, ...]  # largest first
    robots: tuple[RobotInfo, ...]

    @classmethod
    def _read(cls, message: Any) -> SiteInfo:
        return cls(tuple(map(MapInfo._read, message.maps)), tuple(map(RobotInfo._read, message.robots)))


def _optional(message: Any, name: str) -> Any:
    return getattr(message, name) if message.HasField(name) else None


def _word(message: Any, name: str) -> str:
    """STATUS_LOST as "lost"."""
    values = message.DESCRIPTOR.fields_by_name[name].enum_type.values_by_number
    return values[getattr(message, name)].name.partition("_")[2].lower()


def _lists(message: Any, name: str) -> Any:
    """An array of floats as nested lists."""
    if (array := _optional(message, name)) is None:
        return None
    form: Any = "f" if array.type == DATA_TYPE_FLOAT32 else "d"
    return memoryview(array.data).cast(form, list(array.shape)).tolist() if array.data else []
