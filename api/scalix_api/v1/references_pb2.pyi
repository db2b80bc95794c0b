from scalix_api.v1 import common_pb2 as _common_pb2
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class ImuCalibration(_message.Message):
    __slots__ = ("camera_t_imu", "time_offset", "gyroscope_noise", "accelerometer_noise")
    CAMERA_T_IMU_FIELD_NUMBER: _ClassVar[int]
    TIME_OFFSET_FIELD_NUMBER: _ClassVar[int]
    GYROSCOPE_NOISE_FIELD_NUMBER: _ClassVar[int]
    ACCELEROMETER_NOISE_FIELD_NUMBER: _ClassVar[int]
    camera_t_imu: _common_pb2.Array
    time_offset: float
    gyroscope_noise: float
    accelerometer_noise: float
    def __init__(self, camera_t_imu: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., time_offset: _Optional[float] = ..., gyroscope_noise: _Optional[float] = ..., accelerometer_noise: _Optional[float] = ...) -> None: ...

class References(_message.Message):
    __slots__ = ("camera_height", "marker", "imu")
    CAMERA_HEIGHT_FIELD_NUMBER: _ClassVar[int]
    MARKER_FIELD_NUMBER: _ClassVar[int]
    IMU_FIELD_NUMBER: _ClassVar[int]
    camera_height: float
    marker: float
    imu: ImuCalibration
    def __init__(self, camera_height: _Optional[float] = ..., marker: _Optional[float] = ..., imu: _Optional[_Union[ImuCalibration, _Mapping]] = ...) -> None: ...

class Samples(_message.Message):
    __slots__ = ("imu", "gps", "odometry")
    IMU_FIELD_NUMBER: _ClassVar[int]
    GPS_FIELD_NUMBER: _ClassVar[int]
    ODOMETRY_FIELD_NUMBER: _ClassVar[int]
    imu: _common_pb2.Array
    gps: _common_pb2.Array
    odometry: _common_pb2.Array
    def __init__(self, imu: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., gps: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., odometry: _Optional[_Union[_common_pb2.Array, _Mapping]] = ...) -> None: ...

class Up(_message.Message):
    __slots__ = ("vector", "sigma")
    VECTOR_FIELD_NUMBER: _ClassVar[int]
    SIGMA_FIELD_NUMBER: _ClassVar[int]
    vector: _common_pb2.Array
    sigma: float
    def __init__(self, vector: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., sigma: _Optional[float] = ...) -> None: ...

class Cues(_message.Message):
    __slots__ = ("up", "lines", "markers", "corners")
    UP_FIELD_NUMBER: _ClassVar[int]
    LINES_FIELD_NUMBER: _ClassVar[int]
    MARKERS_FIELD_NUMBER: _ClassVar[int]
    CORNERS_FIELD_NUMBER: _ClassVar[int]
    up: Up
    lines: _common_pb2.Array
    markers: _common_pb2.Array
    corners: _common_pb2.Array
    def __init__(self, up: _Optional[_Union[Up, _Mapping]] = ..., lines: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., markers: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., corners: _Optional[_Union[_common_pb2.Array, _Mapping]] = ...) -> None: ...

class ReferenceReport(_message.Message):
    __slots__ = ("kind", "used", "factor", "sigma", "reason", "note")
    KIND_FIELD_NUMBER: _ClassVar[int]
    USED_FIELD_NUMBER: _ClassVar[int]
    FACTOR_FIELD_NUMBER: _ClassVar[int]
    SIGMA_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    NOTE_FIELD_NUMBER: _ClassVar[int]
    kind: str
    used: bool
    factor: float
    sigma: float
    reason: str
    note: str
    def __init__(self, kind: _Optional[str] = ..., used: _Optional[bool] = ..., factor: _Optional[float] = ..., sigma: _Optional[float] = ..., reason: _Optional[str] = ..., note: _Optional[str] = ...) -> None: ...

class Earth(_message.Message):
    __slots__ = ("latitude", "longitude", "altitude", "enu_r_world", "heading_sigma")
    LATITUDE_FIELD_NUMBER: _ClassVar[int]
    LONGITUDE_FIELD_NUMBER: _ClassVar[int]
    ALTITUDE_FIELD_NUMBER: _ClassVar[int]
    ENU_R_WORLD_FIELD_NUMBER: _ClassVar[int]
    HEADING_SIGMA_FIELD_NUMBER: _ClassVar[int]
    latitude: float
    longitude: float
    altitude: float
    enu_r_world: _common_pb2.Array
    heading_sigma: float
    def __init__(self, latitude: _Optional[float] = ..., longitude: _Optional[float] = ..., altitude: _Optional[float] = ..., enu_r_world: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., heading_sigma: _Optional[float] = ...) -> None: ...
