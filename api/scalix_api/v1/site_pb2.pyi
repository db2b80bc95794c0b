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

class ListSitesRequest(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class ListSitesResponse(_message.Message):
    __slots__ = ("sites", "trash")
    SITES_FIELD_NUMBER: _ClassVar[int]
    TRASH_FIELD_NUMBER: _ClassVar[int]
    sites: _containers.RepeatedCompositeFieldContainer[SiteFile]
    trash: _containers.RepeatedCompositeFieldContainer[SiteFile]
    def __init__(self, sites: _Optional[_Iterable[_Union[SiteFile, _Mapping]]] = ..., trash: _Optional[_Iterable[_Union[SiteFile, _Mapping]]] = ...) -> None: ...

class SiteFile(_message.Message):
    __slots__ = ("site", "name", "bytes", "changed")
    SITE_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    BYTES_FIELD_NUMBER: _ClassVar[int]
    CHANGED_FIELD_NUMBER: _ClassVar[int]
    site: str
    name: str
    bytes: int
    changed: float
    def __init__(self, site: _Optional[str] = ..., name: _Optional[str] = ..., bytes: _Optional[int] = ..., changed: _Optional[float] = ...) -> None: ...

class ListRunsRequest(_message.Message):
    __slots__ = ("site",)
    SITE_FIELD_NUMBER: _ClassVar[int]
    site: str
    def __init__(self, site: _Optional[str] = ...) -> None: ...

class ListRunsResponse(_message.Message):
    __slots__ = ("runs",)
    RUNS_FIELD_NUMBER: _ClassVar[int]
    runs: _containers.RepeatedCompositeFieldContainer[Run]
    def __init__(self, runs: _Optional[_Iterable[_Union[Run, _Mapping]]] = ...) -> None: ...

class Run(_message.Message):
    __slots__ = ("number", "robot", "keyframes", "start", "end")
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    ROBOT_FIELD_NUMBER: _ClassVar[int]
    KEYFRAMES_FIELD_NUMBER: _ClassVar[int]
    START_FIELD_NUMBER: _ClassVar[int]
    END_FIELD_NUMBER: _ClassVar[int]
    number: int
    robot: str
    keyframes: int
    start: float
    end: float
    def __init__(self, number: _Optional[int] = ..., robot: _Optional[str] = ..., keyframes: _Optional[int] = ..., start: _Optional[float] = ..., end: _Optional[float] = ...) -> None: ...

class RestoreRequest(_message.Message):
    __slots__ = ("open", "piece")
    OPEN_FIELD_NUMBER: _ClassVar[int]
    PIECE_FIELD_NUMBER: _ClassVar[int]
    open: OpenRestore
    piece: _common_pb2.Piece
    def __init__(self, open: _Optional[_Union[OpenRestore, _Mapping]] = ..., piece: _Optional[_Union[_common_pb2.Piece, _Mapping]] = ...) -> None: ...

class OpenRestore(_message.Message):
    __slots__ = ("site", "from_trash")
    SITE_FIELD_NUMBER: _ClassVar[int]
    FROM_TRASH_FIELD_NUMBER: _ClassVar[int]
    site: str
    from_trash: str
    def __init__(self, site: _Optional[str] = ..., from_trash: _Optional[str] = ...) -> None: ...

class RestoreResponse(_message.Message):
    __slots__ = ("kept",)
    KEPT_FIELD_NUMBER: _ClassVar[int]
    kept: str
    def __init__(self, kept: _Optional[str] = ...) -> None: ...

class DeleteRequest(_message.Message):
    __slots__ = ("site",)
    SITE_FIELD_NUMBER: _ClassVar[int]
    site: str
    def __init__(self, site: _Optional[str] = ...) -> None: ...

class DeleteResponse(_message.Message):
    __slots__ = ("kept",)
    KEPT_FIELD_NUMBER: _ClassVar[int]
    kept: str
    def __init__(self, kept: _Optional[str] = ...) -> None: ...

class ForgetRequest(_message.Message):
    __slots__ = ("site", "robot", "run")
    SITE_FIELD_NUMBER: _ClassVar[int]
    ROBOT_FIELD_NUMBER: _ClassVar[int]
    RUN_FIELD_NUMBER: _ClassVar[int]
    site: str
    robot: str
    run: int
    def __init__(self, site: _Optional[str] = ..., robot: _Optional[str] = ..., run: _Optional[int] = ...) -> None: ...

class ForgetResponse(_message.Message):
    __slots__ = ("kept",)
    KEPT_FIELD_NUMBER: _ClassVar[int]
    kept: str
    def __init__(self, kept: _Optional[str] = ...) -> None: ...
