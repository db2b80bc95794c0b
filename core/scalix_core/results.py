"""What is known once a run has ended, and what a site holds. All lengths are metres."""

from dataclasses import dataclass

from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.references import Earth, ReferenceReport, Up


@dataclass(frozen=True)
class Trajectory:
    """Measured poses in one map's frame, in order of time."""

    timestamps: Array  # (N,) float64, seconds
    world_T_camera: Array  # (N, 4, 4) float64
    map_id: int | None  # None only if nothing was tracked
    scale_sigma: float  # relative standard deviation of the map's scale; inf without any depth
    other_maps: tuple["Trajectory", ...] = ()  # parts of the run that never joined this map
    up: Up | None = None  # in the map's frame
    references: tuple[ReferenceReport, ...] = ()  # one for each that the run was given
    earth: Earth | None = None  # if a GPS was used

    def __len__(self) -> int:
        return len(self.timestamps)


@dataclass(frozen=True)
class Cloud:
    points: Array  # (P, 3) float32, in the map's frame
    colours: Array  # (P, 3) uint8, RGB


@dataclass(frozen=True)
class KeyframeTable:
    """The final state of each keyframe of a session. Row i is the keyframe of index i."""

    timestamps: Array  # (K,) float64
    map_ids: Array  # (K,) int64; -1 if it was never placed
    world_T_camera: Array  # (K, 4, 4) float64
    scale: Array  # (K,) float64, the factor on the network's depth; NaN without depth
    scale_sigma: Array  # (K,) float64, the network's own sigma for it; NaN without depth


@dataclass(frozen=True)
class Sightings:
    """Which of a session's keyframes saw which point of the cloud."""

    keyframes: Array  # (S,) int32, rows of the keyframe table
    points: Array  # (S,) int32, rows of the cloud
    rays: Array  # (S, 2) float32


@dataclass(frozen=True)
class SessionResult:
    trajectory: Trajectory  # in the map that holds most of the session's frames
    keyframes: KeyframeTable
    cloud: Cloud  # that map's landmarks
    sightings: Sightings
    loops: Array  # (L, 2) float64: when each loop or merge closed, and the older time (NaN if another run's)
    seconds: dict[str, float]  # CPU time by backend stage
    warnings: tuple[str, ...] = ()  # in plain words


@dataclass(frozen=True)
class RunResult:
    session: SessionResult
    camera: Camera  # the pinhole camera that the tracker worked in
    seconds: dict[str, float]  # time by stage, the backend's included
    warnings: tuple[str, ...]  # in plain words


@dataclass(frozen=True)
class MapInfo:
    map_id: int
    keyframes: int
    robots: tuple[str, ...]
    loops: int
    scale_sigma: float


@dataclass(frozen=True)
class RobotInfo:
    """A robot and its latest keyframe. Map, time and pose are None before its first."""

    name: str
    connected: bool
    map_id: int | None
    timestamp: float | None
    world_T_camera: Array | None


@dataclass(frozen=True)
class SiteInfo:
    maps: tuple[MapInfo, ...]  # largest first
    robots: tuple[RobotInfo, ...]
