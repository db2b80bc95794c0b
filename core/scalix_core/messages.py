"""What the engines say to each other while a run goes on.

Images are uint8, grey (H, W) or BGR (H, W, 3). A pose is a 4×4 float64 matrix named after both its frames.
A ray is (x/z, y/z) in the camera. Lengths between tracker and backend are in the session's own unit, which
stays put when a loop rescales the map; `KeyframeUpdate.metres_per_unit` converts.
"""

from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np

from scalix_api.status import Status
from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.references import Cues, References, Samples
from scalix_core.relief import Relief

DESCRIPTOR_BYTES = 64
PLACE_DESCRIPTOR_BYTES = 16
WEAK_SCALE_SIGMA = 0.15  # relative; above it users are told to check a known distance
UNKNOWN_SCALE_SIGMA = 0.35  # relative; from it on, the lengths may not be metres at all
LATEST = 1e20  # seconds either side of 0 that a timestamp may lie; even a clock in nanoseconds stays below it


@dataclass(frozen=True)
class DepthRequest:
    image: Array
    camera: Camera  # pinhole, of the image's size
    timestamp: float


@dataclass(frozen=True)
class DepthEstimate:
    """Metric depth is `s · depth`, with s ~ N(1, scale_variance). The maps span the image at any size."""

    depth: Array  # (h, w) float32, metres along z; 0 where there is none
    variance: Array  # (h, w) float32, m², independent for each pixel
    scale_variance: float
    shared_variance: float | None = None  # the part of `scale_variance` that all frames of a place share
    up: Array | None = None  # (3,) float32, a unit vector against gravity in the camera's frame
    up_sigma: float | None = None  # radians
    movable: Array | None = None  # (r, c) float32, the probability of a person, a vehicle or an animal


@dataclass(frozen=True)
class SessionInfo:
    """One run of one robot."""

    robot: str
    key: str  # unique to the run; opening the same key again resumes it
    live: bool = False  # fold background work in when it is ready, not at a fixed lag
    localize: bool = False  # track in the stored maps and leave them as they are
    references: References | None = None


@dataclass(frozen=True)
class Frames:
    """The frames tracked since the previous keyframe."""

    timestamps: Array = field(default_factory=lambda: np.empty(0))  # (F,) float64
    keyframe_T_camera: Array = field(default_factory=lambda: np.empty((0, 4, 4)))  # (F, 4, 4) float64
    samples: Samples | None = None  # those that came meanwhile


@dataclass(frozen=True)
class Keypoints:
    """What one keyframe saw, a row for each keypoint."""

    landmarks: Array  # (N,) int64, distinct ids below 2³², the tracker's own
    rays: Array  # (N, 2) float32
    descriptors: Array  # (N, DESCRIPTOR_BYTES) uint8
    colours: Array  # (N, 3) uint8, RGB
    inverse_depth: Array  # (N,) float32, the tracker's estimate, per unit
    inverse_depth_sigma: Array  # (N,) float32, positive
    depth: Array  # (N,) float32, the network's, in metres before scaling; 0 for none
    depth_sigma: Array  # (N,) float32; 0 for none
    whitening: Array  # (N, 3) float32, a, b and c: a pixel error (x, y) is (ax + by, cy) sigmas


@dataclass(frozen=True)
class Keyframe:
    index: int  # counts the session's keyframes from 0
    timestamp: float
    previous_T_camera: Array | None  # None at the start and after a loss
    focal: float  # pixels; turns ray errors into pixel errors
    keypoints: Keypoints
    scale_variance: float | None  # None without depth
    frames: Frames  # relative to the previous keyframe
    shared_variance: float | None = None  # as in `DepthEstimate`
    cues: Cues | None = None
    relief: Relief | None = None
    moving: Array | None = None  # (K,) int64, landmarks of earlier keyframes since found to move
    place_descriptors: Array | None = None  # (N, PLACE_DESCRIPTOR_BYTES) uint8, a row for each keypoint


class Event(StrEnum):
    """Why the world frame moved under a robot."""

    LOOP = "loop"  # a loop was closed
    MERGE = "merge"  # its map and another became one, or it was found in a known map
    UNDO = "undo"  # a loop or merge was taken back


@dataclass(frozen=True)
class KeyframeUpdate:
    """The backend's answer to a keyframe, sent once the keyframe is stored."""

    index: int
    map_id: int | None  # None while a localising session has not found its place
    world_T_camera: Array  # metres
    covariance: Array  # (6, 6) float64, as in `TrackResult`
    metres_per_unit: float
    scale_sigma: float  # of the map, relative
    landmarks: Array  # (M,) int64, those of the keyframe that the window refined
    points: Array  # (M, 3) float32, ray and inverse depth in this camera
    inverse_depth_sigma: Array  # (M,) float32
    outliers: Array  # (K,) int64, landmarks to stop tracking
    event: Event | None = None
    up: Array | None = None  # (3,) float64, a unit vector against gravity in the world
    bias: float | None = None  # true metres in one of the network's; None means 1


@dataclass(frozen=True)
class Correction:
    """The world frame jumped. Near the camera, a point x reported before is now at `new_S_old @ x`."""

    event: Event
    old_map_id: int | None
    new_S_old: Array  # (4, 4) float64, a similarity


@dataclass(frozen=True)
class TrackResult:
    """One frame's pose as known when it was tracked. Map, pose and covariance are None when lost."""

    timestamp: float
    status: Status
    map_id: int | None = None
    world_T_camera: Array | None = None  # metres
    covariance: Array | None = None  # (6, 6): position (m), then rotation (rad), both along the world's axes
    correction: Correction | None = None
    up: Array | None = None  # (3,) float64, a unit vector against gravity in the world
    previous_T_camera: Array | None = None  # metres; no correction enters it. None on a new start
    points: Array | None = None  # (P, 3) float32, metres: on a keyframe, its sure landmarks in the camera


@dataclass(frozen=True)
class KeyframeView:
    """A keyframe as the tracker saw it, for pictures and the dense cloud."""

    index: int
    timestamp: float
    camera: Camera  # pinhole, of the image's size
    image: Array
    mask: Array | None  # uint8, 0 where the image is to be ignored
    pixels: Array  # (N, 2) float32, the keypoints
    points: Array  # (P, 3) float32, its well-placed landmarks in the camera, metres
    depth: DepthEstimate | None
