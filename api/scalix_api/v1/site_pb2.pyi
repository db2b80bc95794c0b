from scalix_api.v1 import common_pb2 as _common_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class DescribeRequest(_message.Message):
    __slots__ = ("site",)
    SITE_FIELD_NUMBER: _ClassVar[int]
    site: str
    def __init__(self, site: _Optional[str] = ...) -> None: ...

class DescribeResponse(_message.Message):
    __slots__ = ("maps", "robots")
    MAPS_FIELD_NUMBER: _ClassVar[int]
    ROBOTS_FIELD_NUMBER: _ClassVar[int]
    maps: _containers.RepeatedCompositeFieldContainer[MapInfo]
    robots: _containers.RepeatedCompositeFieldContainer[RobotInfo]
    def __init__(self, maps: _Optional[_Iterable[_Union[MapInfo, _Mapping]]] = ..., robots: _Optional[_Iterable[_Union[RobotInfo, _Mapping]]] = ...) -> None: ...

class WatchRequest(_message.Message):
    __slots__ = ("site",)
    SITE_FIELD_NUMBER: _ClassVar[int]
    site: str
    def __init__(self, site: _Optional[str] = ...) -> None: ...

class WatchResponse(_message.Message):
    __slots__ = ("robots",)
    ROBOTS_FIELD_NUMBER: _ClassVar[int]
    robots: _containers.RepeatedCompositeFieldContainer[RobotInfo]
    def __init__(self, robots: _Optional[_Iterable[_Union[RobotInfo, _Mapping]]] = ...) -> None: ...

class DownloadRequest(_message.Message):
    __slots__ = ("site",)
    SITE_FIELD_NUMBER: _ClassVar[int]
    site: str
    def __init__(self, site: _Optional[str] = ...) -> None: ...

class DownloadResponse(_message.Message):
    __slots__ = ("data",)
    DATA_FIELD_NUMBER: _ClassVar[int]
    data: bytes
    def __init__(self, data: _Optional[bytes] = ...) -> None: ...

class MapInfo(_message.Message):
    __slots__ = ("map_id", "keyframes", "robots", "loops", "scale_sigma")
    MAP_ID_FIELD_NUMBER: _ClassVar[int]
    KEYFRAMES_FIELD_NUMBER: _ClassVar[int]
    ROBOTS_FIELD_NUMBER: _ClassVar[int]
    LOOPS_FIELD_NUMBER: _ClassVar[int]
    SCALE_SIGMA_FIELD_NUMBER: _ClassVar[int]
    map_id: int
    keyframes: int
    robots: _containers.RepeatedScalarFieldContainer[str]
    loops: int
    scale_sigma: float
    def __init__(self, map_id: _Optional[int] = ..., keyframes: _Optional[int] = ..., robots: _Optional[_Iterable[str]] = ..., loops: _Optional[int] = ..., scale_sigma: _Optional[float] = ...) -> None: ...

class RobotInfo(_message.Message):
    __slots__ = ("name", "connected", "map_id", "timestamp", "world_t_camera")
    NAME_FIELD_NUMBER: _ClassVar[int]
    CONNECTED_FIELD_NUMBER: _ClassVar[int]
    MAP_ID_FIELD_NUMBER: _ClassVar[int]
    TIMESTAMP_FIELD_NUMBER: _ClassVar[int]
    WORLD_T_CAMERA_FIELD_NUMBER: _ClassVar[int]
    name: str
    connected: bool
    map_id: int
    timestamp: float
    world_t_camera: _common_pb2.Array
    def __init__(self, name: _Optional[str] = ..., connected: _Optional[bool] = ..., map_id: _Optional[int] = ..., timestamp: _Optional[float] = ..., world_t_camera: _Optional[_Union[_common_pb2.Array, _Mapping]] = ...) -> None: ...
