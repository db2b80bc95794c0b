from scalix_api.v1 import common_pb2 as _common_pb2
from scalix_api.v1 import references_pb2 as _references_pb2
from scalix_api.v1 import results_pb2 as _results_pb2
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class MapRequest(_message.Message):
    __slots__ = ("open", "keyframe", "finish", "close", "heartbeat")
    OPEN_FIELD_NUMBER: _ClassVar[int]
    KEYFRAME_FIELD_NUMBER: _ClassVar[int]
    FINISH_FIELD_NUMBER: _ClassVar[int]
    CLOSE_FIELD_NUMBER: _ClassVar[int]
    HEARTBEAT_FIELD_NUMBER: _ClassVar[int]
    open: OpenMapping
    keyframe: Keyframe
    finish: FinishMapping
    close: _common_pb2.Close
    heartbeat: Heartbeat
    def __init__(self, open: _Optional[_Union[OpenMapping, _Mapping]] = ..., keyframe: _Optional[_Union[Keyframe, _Mapping]] = ..., finish: _Optional[_Union[FinishMapping, _Mapping]] = ..., close: _Optional[_Union[_common_pb2.Close, _Mapping]] = ..., heartbeat: _Optional[_Union[Heartbeat, _Mapping]] = ...) -> None: ...

class MapResponse(_message.Message):
    __slots__ = ("error", "update", "result", "takes_references")
    ERROR_FIELD_NUMBER: _ClassVar[int]
    UPDATE_FIELD_NUMBER: _ClassVar[int]
    RESULT_FIELD_NUMBER: _ClassVar[int]
    TAKES_REFERENCES_FIELD_NUMBER: _ClassVar[int]
    error: _common_pb2.Error
    update: KeyframeUpdate
    result: _results_pb2.SessionResult
    takes_references: bool
    def __init__(self, error: _Optional[_Union[_common_pb2.Error, _Mapping]] = ..., update: _Optional[_Union[KeyframeUpdate, _Mapping]] = ..., result: _Optional[_Union[_results_pb2.SessionResult, _Mapping]] = ..., takes_references: _Optional[bool] = ...) -> None: ...

class OpenMapping(_message.Message):
    __slots__ = ("site", "session", "answered")
    SITE_FIELD_NUMBER: _ClassVar[int]
    SESSION_FIELD_NUMBER: _ClassVar[int]
    ANSWERED_FIELD_NUMBER: _ClassVar[int]
    site: str
    session: SessionInfo
    answered: int
    def __init__(self, site: _Optional[str] = ..., session: _Optional[_Union[SessionInfo, _Mapping]] = ..., answered: _Optional[int] = ...) -> None: ...

class SessionInfo(_message.Message):
    __slots__ = ("robot", "key", "live", "localize", "references")
    ROBOT_FIELD_NUMBER: _ClassVar[int]
    KEY_FIELD_NUMBER: _ClassVar[int]
    LIVE_FIELD_NUMBER: _ClassVar[int]
    LOCALIZE_FIELD_NUMBER: _ClassVar[int]
    REFERENCES_FIELD_NUMBER: _ClassVar[int]
    robot: str
    key: str
    live: bool
    localize: bool
    references: _references_pb2.References
    def __init__(self, robot: _Optional[str] = ..., key: _Optional[str] = ..., live: _Optional[bool] = ..., localize: _Optional[bool] = ..., references: _Optional[_Union[_references_pb2.References, _Mapping]] = ...) -> None: ...

class Heartbeat(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class FinishMapping(_message.Message):
    __slots__ = ("frames", "full_ba")
    FRAMES_FIELD_NUMBER: _ClassVar[int]
    FULL_BA_FIELD_NUMBER: _ClassVar[int]
    frames: Frames
    full_ba: bool
    def __init__(self, frames: _Optional[_Union[Frames, _Mapping]] = ..., full_ba: _Optional[bool] = ...) -> None: ...

class Frames(_message.Message):
    __slots__ = ("timestamps", "keyframe_t_camera", "samples")
    TIMESTAMPS_FIELD_NUMBER: _ClassVar[int]
    KEYFRAME_T_CAMERA_FIELD_NUMBER: _ClassVar[int]
    SAMPLES_FIELD_NUMBER: _ClassVar[int]
    timestamps: _common_pb2.Array
    keyframe_t_camera: _common_pb2.Array
    samples: _references_pb2.Samples
    def __init__(self, timestamps: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., keyframe_t_camera: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., samples: _Optional[_Union[_references_pb2.Samples, _Mapping]] = ...) -> None: ...

class Keypoints(_message.Message):
    __slots__ = ("landmarks", "rays", "descriptors", "colours", "inverse_depth", "inverse_depth_sigma", "depth", "depth_sigma", "whitening")
    LANDMARKS_FIELD_NUMBER: _ClassVar[int]
    RAYS_FIELD_NUMBER: _ClassVar[int]
    DESCRIPTORS_FIELD_NUMBER: _ClassVar[int]
    COLOURS_FIELD_NUMBER: _ClassVar[int]
    INVERSE_DEPTH_FIELD_NUMBER: _ClassVar[int]
    INVERSE_DEPTH_SIGMA_FIELD_NUMBER: _ClassVar[int]
    DEPTH_FIELD_NUMBER: _ClassVar[int]
    DEPTH_SIGMA_FIELD_NUMBER: _ClassVar[int]
    WHITENING_FIELD_NUMBER: _ClassVar[int]
    landmarks: _common_pb2.Array
    rays: _common_pb2.Array
    descriptors: _common_pb2.Array
    colours: _common_pb2.Array
    inverse_depth: _common_pb2.Array
    inverse_depth_sigma: _common_pb2.Array
    depth: _common_pb2.Array
    depth_sigma: _common_pb2.Array
    whitening: _common_pb2.Array
    def __init__(self, landmarks: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., rays: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., descriptors: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., colours: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., inverse_depth: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., inverse_depth_sigma: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., depth: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., depth_sigma: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., whitening: _Optional[_Union[_common_pb2.Array, _Mapping]] = ...) -> None: ...

class Keyframe(_message.Message):
    __slots__ = ("index", "timestamp", "previous_t_camera", "focal", "keypoints", "scale_variance", "frames", "shared_variance", "cues", "relief", "moving", "place_descriptors")
    INDEX_FIELD_NUMBER: _ClassVar[int]
    TIMESTAMP_FIELD_NUMBER: _ClassVar[int]
    PREVIOUS_T_CAMERA_FIELD_NUMBER: _ClassVar[int]
    FOCAL_FIELD_NUMBER: _ClassVar[int]
    KEYPOINTS_FIELD_NUMBER: _ClassVar[int]
    SCALE_VARIANCE_FIELD_NUMBER: _ClassVar[int]
    FRAMES_FIELD_NUMBER: _ClassVar[int]
    SHARED_VARIANCE_FIELD_NUMBER: _ClassVar[int]
    CUES_FIELD_NUMBER: _ClassVar[int]
    RELIEF_FIELD_NUMBER: _ClassVar[int]
    MOVING_FIELD_NUMBER: _ClassVar[int]
    PLACE_DESCRIPTORS_FIELD_NUMBER: _ClassVar[int]
    index: int
    timestamp: float
    previous_t_camera: _common_pb2.Array
    focal: float
    keypoints: Keypoints
    scale_variance: float
    frames: Frames
    shared_variance: float
    cues: _references_pb2.Cues
    relief: Relief
    moving: _common_pb2.Array
    place_descriptors: _common_pb2.Array
    def __init__(self, index: _Optional[int] = ..., timestamp: _Optional[float] = ..., previous_t_camera: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., focal: _Optional[float] = ..., keypoints: _Optional[_Union[Keypoints, _Mapping]] = ..., scale_variance: _Optional[float] = ..., frames: _Optional[_Union[Frames, _Mapping]] = ..., shared_variance: _Optional[float] = ..., cues: _Optional[_Union[_references_pb2.Cues, _Mapping]] = ..., relief: _Optional[_Union[Relief, _Mapping]] = ..., moving: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., place_descriptors: _Optional[_Union[_common_pb2.Array, _Mapping]] = ...) -> None: ...

class Relief(_message.Message):
    __slots__ = ("depth", "bounds")
    DEPTH_FIELD_NUMBER: _ClassVar[int]
    BOUNDS_FIELD_NUMBER: _ClassVar[int]
    depth: _common_pb2.Array
    bounds: _common_pb2.Array
    def __init__(self, depth: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., bounds: _Optional[_Union[_common_pb2.Array, _Mapping]] = ...) -> None: ...

class KeyframeUpdate(_message.Message):
    __slots__ = ("index", "map_id", "world_t_camera", "covariance", "metres_per_unit", "scale_sigma", "landmarks", "points", "inverse_depth_sigma", "outliers", "event", "up", "bias")
    INDEX_FIELD_NUMBER: _ClassVar[int]
    MAP_ID_FIELD_NUMBER: _ClassVar[int]
    WORLD_T_CAMERA_FIELD_NUMBER: _ClassVar[int]
    COVARIANCE_FIELD_NUMBER: _ClassVar[int]
    METRES_PER_UNIT_FIELD_NUMBER: _ClassVar[int]
    SCALE_SIGMA_FIELD_NUMBER: _ClassVar[int]
    LANDMARKS_FIELD_NUMBER: _ClassVar[int]
    POINTS_FIELD_NUMBER: _ClassVar[int]
    INVERSE_DEPTH_SIGMA_FIELD_NUMBER: _ClassVar[int]
    OUTLIERS_FIELD_NUMBER: _ClassVar[int]
    EVENT_FIELD_NUMBER: _ClassVar[int]
    UP_FIELD_NUMBER: _ClassVar[int]
    BIAS_FIELD_NUMBER: _ClassVar[int]
    index: int
    map_id: int
    world_t_camera: _common_pb2.Array
    covariance: _common_pb2.Array
    metres_per_unit: float
    scale_sigma: float
    landmarks: _common_pb2.Array
    points: _common_pb2.Array
    inverse_depth_sigma: _common_pb2.Array
    outliers: _common_pb2.Array
    event: _common_pb2.Event
    up: _common_pb2.Array
    bias: float
    def __init__(self, index: _Optional[int] = ..., map_id: _Optional[int] = ..., world_t_camera: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., covariance: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., metres_per_unit: _Optional[float] = ..., scale_sigma: _Optional[float] = ..., landmarks: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., points: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., inverse_depth_sigma: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., outliers: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., event: _Optional[_Union[_common_pb2.Event, str]] = ..., up: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., bias: _Optional[float] = ...) -> None: ...
