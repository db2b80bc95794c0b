from scalix_api.v1 import common_pb2 as _common_pb2
from scalix_api.v1 import depth_pb2 as _depth_pb2
from scalix_api.v1 import references_pb2 as _references_pb2
from scalix_api.v1 import results_pb2 as _results_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Status(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    STATUS_UNSPECIFIED: _ClassVar[Status]
    STATUS_TRACKING: _ClassVar[Status]
    STATUS_DEGRADED: _ClassVar[Status]
    STATUS_LOST: _ClassVar[Status]
STATUS_UNSPECIFIED: Status
STATUS_TRACKING: Status
STATUS_DEGRADED: Status
STATUS_LOST: Status

class TrackRequest(_message.Message):
    __slots__ = ("sequence", "open", "frame", "finish", "close", "piece", "store", "samples")
    SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    OPEN_FIELD_NUMBER: _ClassVar[int]
    FRAME_FIELD_NUMBER: _ClassVar[int]
    FINISH_FIELD_NUMBER: _ClassVar[int]
    CLOSE_FIELD_NUMBER: _ClassVar[int]
    PIECE_FIELD_NUMBER: _ClassVar[int]
    STORE_FIELD_NUMBER: _ClassVar[int]
    SAMPLES_FIELD_NUMBER: _ClassVar[int]
    sequence: int
    open: OpenTracking
    frame: Frame
    finish: FinishTracking
    close: _common_pb2.Close
    piece: _common_pb2.Piece
    store: Store
    samples: _references_pb2.Samples
    def __init__(self, sequence: _Optional[int] = ..., open: _Optional[_Union[OpenTracking, _Mapping]] = ..., frame: _Optional[_Union[Frame, _Mapping]] = ..., finish: _Optional[_Union[FinishTracking, _Mapping]] = ..., close: _Optional[_Union[_common_pb2.Close, _Mapping]] = ..., piece: _Optional[_Union[_common_pb2.Piece, _Mapping]] = ..., store: _Optional[_Union[Store, _Mapping]] = ..., samples: _Optional[_Union[_references_pb2.Samples, _Mapping]] = ...) -> None: ...

class TrackResponse(_message.Message):
    __slots__ = ("sequence", "error", "opened", "result", "dropped", "finished", "piece", "keyframes", "tracking_seconds", "unstored", "trouble", "stored_until")
    SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    OPENED_FIELD_NUMBER: _ClassVar[int]
    RESULT_FIELD_NUMBER: _ClassVar[int]
    DROPPED_FIELD_NUMBER: _ClassVar[int]
    FINISHED_FIELD_NUMBER: _ClassVar[int]
    PIECE_FIELD_NUMBER: _ClassVar[int]
    KEYFRAMES_FIELD_NUMBER: _ClassVar[int]
    TRACKING_SECONDS_FIELD_NUMBER: _ClassVar[int]
    UNSTORED_FIELD_NUMBER: _ClassVar[int]
    TROUBLE_FIELD_NUMBER: _ClassVar[int]
    STORED_UNTIL_FIELD_NUMBER: _ClassVar[int]
    sequence: int
    error: _common_pb2.Error
    opened: Opened
    result: TrackResult
    dropped: Dropped
    finished: Finished
    piece: _common_pb2.Piece
    keyframes: _containers.RepeatedCompositeFieldContainer[KeyframeView]
    tracking_seconds: float
    unstored: int
    trouble: str
    stored_until: float
    def __init__(self, sequence: _Optional[int] = ..., error: _Optional[_Union[_common_pb2.Error, _Mapping]] = ..., opened: _Optional[_Union[Opened, _Mapping]] = ..., result: _Optional[_Union[TrackResult, _Mapping]] = ..., dropped: _Optional[_Union[Dropped, _Mapping]] = ..., finished: _Optional[_Union[Finished, _Mapping]] = ..., piece: _Optional[_Union[_common_pb2.Piece, _Mapping]] = ..., keyframes: _Optional[_Iterable[_Union[KeyframeView, _Mapping]]] = ..., tracking_seconds: _Optional[float] = ..., unstored: _Optional[int] = ..., trouble: _Optional[str] = ..., stored_until: _Optional[float] = ...) -> None: ...

class Store(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class OpenTracking(_message.Message):
    __slots__ = ("key", "site", "robot", "camera", "config", "live", "localize", "details", "parts", "references", "revision")
    KEY_FIELD_NUMBER: _ClassVar[int]
    SITE_FIELD_NUMBER: _ClassVar[int]
    ROBOT_FIELD_NUMBER: _ClassVar[int]
    CAMERA_FIELD_NUMBER: _ClassVar[int]
    CONFIG_FIELD_NUMBER: _ClassVar[int]
    LIVE_FIELD_NUMBER: _ClassVar[int]
    LOCALIZE_FIELD_NUMBER: _ClassVar[int]
    DETAILS_FIELD_NUMBER: _ClassVar[int]
    PARTS_FIELD_NUMBER: _ClassVar[int]
    REFERENCES_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    key: str
    site: str
    robot: str
    camera: _common_pb2.Camera
    config: str
    live: bool
    localize: bool
    details: bool
    parts: _containers.RepeatedCompositeFieldContainer[Part]
    references: _references_pb2.References
    revision: int
    def __init__(self, key: _Optional[str] = ..., site: _Optional[str] = ..., robot: _Optional[str] = ..., camera: _Optional[_Union[_common_pb2.Camera, _Mapping]] = ..., config: _Optional[str] = ..., live: _Optional[bool] = ..., localize: _Optional[bool] = ..., details: _Optional[bool] = ..., parts: _Optional[_Iterable[_Union[Part, _Mapping]]] = ..., references: _Optional[_Union[_references_pb2.References, _Mapping]] = ..., revision: _Optional[int] = ...) -> None: ...

class Part(_message.Message):
    __slots__ = ("id", "keyframes")
    ID_FIELD_NUMBER: _ClassVar[int]
    KEYFRAMES_FIELD_NUMBER: _ClassVar[int]
    id: str
    keyframes: int
    def __init__(self, id: _Optional[str] = ..., keyframes: _Optional[int] = ...) -> None: ...

class Opened(_message.Message):
    __slots__ = ("part", "takes_references", "revision")
    PART_FIELD_NUMBER: _ClassVar[int]
    TAKES_REFERENCES_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    part: str
    takes_references: bool
    revision: int
    def __init__(self, part: _Optional[str] = ..., takes_references: _Optional[bool] = ..., revision: _Optional[int] = ...) -> None: ...

class Frame(_message.Message):
    __slots__ = ("timestamp", "image", "mask")
    TIMESTAMP_FIELD_NUMBER: _ClassVar[int]
    IMAGE_FIELD_NUMBER: _ClassVar[int]
    MASK_FIELD_NUMBER: _ClassVar[int]
    timestamp: float
    image: _common_pb2.Image
    mask: _common_pb2.Image
    def __init__(self, timestamp: _Optional[float] = ..., image: _Optional[_Union[_common_pb2.Image, _Mapping]] = ..., mask: _Optional[_Union[_common_pb2.Image, _Mapping]] = ...) -> None: ...

class Dropped(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class TrackResult(_message.Message):
    __slots__ = ("timestamp", "status", "map_id", "world_t_camera", "covariance", "correction", "up", "previous_t_camera", "points")
    TIMESTAMP_FIELD_NUMBER: _ClassVar[int]
    STATUS_FIELD_NUMBER: _ClassVar[int]
    MAP_ID_FIELD_NUMBER: _ClassVar[int]
    WORLD_T_CAMERA_FIELD_NUMBER: _ClassVar[int]
    COVARIANCE_FIELD_NUMBER: _ClassVar[int]
    CORRECTION_FIELD_NUMBER: _ClassVar[int]
    UP_FIELD_NUMBER: _ClassVar[int]
    PREVIOUS_T_CAMERA_FIELD_NUMBER: _ClassVar[int]
    POINTS_FIELD_NUMBER: _ClassVar[int]
    timestamp: float
    status: Status
    map_id: int
    world_t_camera: _common_pb2.Array
    covariance: _common_pb2.Array
    correction: Correction
    up: _common_pb2.Array
    previous_t_camera: _common_pb2.Array
    points: _common_pb2.Array
    def __init__(self, timestamp: _Optional[float] = ..., status: _Optional[_Union[Status, str]] = ..., map_id: _Optional[int] = ..., world_t_camera: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., covariance: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., correction: _Optional[_Union[Correction, _Mapping]] = ..., up: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., previous_t_camera: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., points: _Optional[_Union[_common_pb2.Array, _Mapping]] = ...) -> None: ...

class Correction(_message.Message):
    __slots__ = ("event", "old_map_id", "new_s_old")
    EVENT_FIELD_NUMBER: _ClassVar[int]
    OLD_MAP_ID_FIELD_NUMBER: _ClassVar[int]
    NEW_S_OLD_FIELD_NUMBER: _ClassVar[int]
    event: _common_pb2.Event
    old_map_id: int
    new_s_old: _common_pb2.Array
    def __init__(self, event: _Optional[_Union[_common_pb2.Event, str]] = ..., old_map_id: _Optional[int] = ..., new_s_old: _Optional[_Union[_common_pb2.Array, _Mapping]] = ...) -> None: ...

class KeyframeView(_message.Message):
    __slots__ = ("index", "timestamp", "camera", "image", "mask", "pixels", "points", "depth")
    INDEX_FIELD_NUMBER: _ClassVar[int]
    TIMESTAMP_FIELD_NUMBER: _ClassVar[int]
    CAMERA_FIELD_NUMBER: _ClassVar[int]
    IMAGE_FIELD_NUMBER: _ClassVar[int]
    MASK_FIELD_NUMBER: _ClassVar[int]
    PIXELS_FIELD_NUMBER: _ClassVar[int]
    POINTS_FIELD_NUMBER: _ClassVar[int]
    DEPTH_FIELD_NUMBER: _ClassVar[int]
    index: int
    timestamp: float
    camera: _common_pb2.Camera
    image: _common_pb2.Image
    mask: _common_pb2.Image
    pixels: _common_pb2.Array
    points: _common_pb2.Array
    depth: _depth_pb2.DepthEstimate
    def __init__(self, index: _Optional[int] = ..., timestamp: _Optional[float] = ..., camera: _Optional[_Union[_common_pb2.Camera, _Mapping]] = ..., image: _Optional[_Union[_common_pb2.Image, _Mapping]] = ..., mask: _Optional[_Union[_common_pb2.Image, _Mapping]] = ..., pixels: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., points: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., depth: _Optional[_Union[_depth_pb2.DepthEstimate, _Mapping]] = ...) -> None: ...

class FinishTracking(_message.Message):
    __slots__ = ("full_ba",)
    FULL_BA_FIELD_NUMBER: _ClassVar[int]
    full_ba: bool
    def __init__(self, full_ba: _Optional[bool] = ...) -> None: ...

class Finished(_message.Message):
    __slots__ = ("trajectory", "run")
    TRAJECTORY_FIELD_NUMBER: _ClassVar[int]
    RUN_FIELD_NUMBER: _ClassVar[int]
    trajectory: _results_pb2.Trajectory
    run: _results_pb2.RunResult
    def __init__(self, trajectory: _Optional[_Union[_results_pb2.Trajectory, _Mapping]] = ..., run: _Optional[_Union[_results_pb2.RunResult, _Mapping]] = ...) -> None: ...
