from scalix_api.v1 import common_pb2 as _common_pb2
from scalix_api.v1 import references_pb2 as _references_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Trajectory(_message.Message):
    __slots__ = ("timestamps", "world_t_camera", "map_id", "scale_sigma", "other_maps", "up", "references", "earth")
    TIMESTAMPS_FIELD_NUMBER: _ClassVar[int]
    WORLD_T_CAMERA_FIELD_NUMBER: _ClassVar[int]
    MAP_ID_FIELD_NUMBER: _ClassVar[int]
    SCALE_SIGMA_FIELD_NUMBER: _ClassVar[int]
    OTHER_MAPS_FIELD_NUMBER: _ClassVar[int]
    UP_FIELD_NUMBER: _ClassVar[int]
    REFERENCES_FIELD_NUMBER: _ClassVar[int]
    EARTH_FIELD_NUMBER: _ClassVar[int]
    timestamps: _common_pb2.Array
    world_t_camera: _common_pb2.Array
    map_id: int
    scale_sigma: float
    other_maps: _containers.RepeatedCompositeFieldContainer[Trajectory]
    up: _references_pb2.Up
    references: _containers.RepeatedCompositeFieldContainer[_references_pb2.ReferenceReport]
    earth: _references_pb2.Earth
    def __init__(self, timestamps: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., world_t_camera: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., map_id: _Optional[int] = ..., scale_sigma: _Optional[float] = ..., other_maps: _Optional[_Iterable[_Union[Trajectory, _Mapping]]] = ..., up: _Optional[_Union[_references_pb2.Up, _Mapping]] = ..., references: _Optional[_Iterable[_Union[_references_pb2.ReferenceReport, _Mapping]]] = ..., earth: _Optional[_Union[_references_pb2.Earth, _Mapping]] = ...) -> None: ...

class Cloud(_message.Message):
    __slots__ = ("points", "colours")
    POINTS_FIELD_NUMBER: _ClassVar[int]
    COLOURS_FIELD_NUMBER: _ClassVar[int]
    points: _common_pb2.Array
    colours: _common_pb2.Array
    def __init__(self, points: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., colours: _Optional[_Union[_common_pb2.Array, _Mapping]] = ...) -> None: ...

class KeyframeTable(_message.Message):
    __slots__ = ("timestamps", "map_ids", "world_t_camera", "scale", "scale_sigma")
    TIMESTAMPS_FIELD_NUMBER: _ClassVar[int]
    MAP_IDS_FIELD_NUMBER: _ClassVar[int]
    WORLD_T_CAMERA_FIELD_NUMBER: _ClassVar[int]
    SCALE_FIELD_NUMBER: _ClassVar[int]
    SCALE_SIGMA_FIELD_NUMBER: _ClassVar[int]
    timestamps: _common_pb2.Array
    map_ids: _common_pb2.Array
    world_t_camera: _common_pb2.Array
    scale: _common_pb2.Array
    scale_sigma: _common_pb2.Array
    def __init__(self, timestamps: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., map_ids: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., world_t_camera: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., scale: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., scale_sigma: _Optional[_Union[_common_pb2.Array, _Mapping]] = ...) -> None: ...

class Sightings(_message.Message):
    __slots__ = ("keyframes", "points", "rays")
    KEYFRAMES_FIELD_NUMBER: _ClassVar[int]
    POINTS_FIELD_NUMBER: _ClassVar[int]
    RAYS_FIELD_NUMBER: _ClassVar[int]
    keyframes: _common_pb2.Array
    points: _common_pb2.Array
    rays: _common_pb2.Array
    def __init__(self, keyframes: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., points: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., rays: _Optional[_Union[_common_pb2.Array, _Mapping]] = ...) -> None: ...

class SessionResult(_message.Message):
    __slots__ = ("trajectory", "keyframes", "cloud", "sightings", "loops", "seconds", "warnings")
    class SecondsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    TRAJECTORY_FIELD_NUMBER: _ClassVar[int]
    KEYFRAMES_FIELD_NUMBER: _ClassVar[int]
    CLOUD_FIELD_NUMBER: _ClassVar[int]
    SIGHTINGS_FIELD_NUMBER: _ClassVar[int]
    LOOPS_FIELD_NUMBER: _ClassVar[int]
    SECONDS_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    trajectory: Trajectory
    keyframes: KeyframeTable
    cloud: Cloud
    sightings: Sightings
    loops: _common_pb2.Array
    seconds: _containers.ScalarMap[str, float]
    warnings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, trajectory: _Optional[_Union[Trajectory, _Mapping]] = ..., keyframes: _Optional[_Union[KeyframeTable, _Mapping]] = ..., cloud: _Optional[_Union[Cloud, _Mapping]] = ..., sightings: _Optional[_Union[Sightings, _Mapping]] = ..., loops: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., seconds: _Optional[_Mapping[str, float]] = ..., warnings: _Optional[_Iterable[str]] = ...) -> None: ...

class RunResult(_message.Message):
    __slots__ = ("session", "camera", "seconds", "warnings")
    class SecondsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    SESSION_FIELD_NUMBER: _ClassVar[int]
    CAMERA_FIELD_NUMBER: _ClassVar[int]
    SECONDS_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    session: SessionResult
    camera: _common_pb2.Camera
    seconds: _containers.ScalarMap[str, float]
    warnings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, session: _Optional[_Union[SessionResult, _Mapping]] = ..., camera: _Optional[_Union[_common_pb2.Camera, _Mapping]] = ..., seconds: _Optional[_Mapping[str, float]] = ..., warnings: _Optional[_Iterable[str]] = ...) -> None: ...
