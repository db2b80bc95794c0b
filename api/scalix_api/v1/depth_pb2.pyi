from scalix_api.v1 import common_pb2 as _common_pb2
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class EstimateRequest(_message.Message):
    __slots__ = ("image", "camera", "timestamp")
    IMAGE_FIELD_NUMBER: _ClassVar[int]
    CAMERA_FIELD_NUMBER: _ClassVar[int]
    TIMESTAMP_FIELD_NUMBER: _ClassVar[int]
    image: _common_pb2.Image
    camera: _common_pb2.Camera
    timestamp: float
    def __init__(self, image: _Optional[_Union[_common_pb2.Image, _Mapping]] = ..., camera: _Optional[_Union[_common_pb2.Camera, _Mapping]] = ..., timestamp: _Optional[float] = ...) -> None: ...

class EstimateResponse(_message.Message):
    __slots__ = ("error", "estimate")
    ERROR_FIELD_NUMBER: _ClassVar[int]
    ESTIMATE_FIELD_NUMBER: _ClassVar[int]
    error: _common_pb2.Error
    estimate: DepthEstimate
    def __init__(self, error: _Optional[_Union[_common_pb2.Error, _Mapping]] = ..., estimate: _Optional[_Union[DepthEstimate, _Mapping]] = ...) -> None: ...

class DepthEstimate(_message.Message):
    __slots__ = ("depth", "variance", "scale_variance", "shared_variance", "up", "up_sigma", "movable")
    DEPTH_FIELD_NUMBER: _ClassVar[int]
    VARIANCE_FIELD_NUMBER: _ClassVar[int]
    SCALE_VARIANCE_FIELD_NUMBER: _ClassVar[int]
    SHARED_VARIANCE_FIELD_NUMBER: _ClassVar[int]
    UP_FIELD_NUMBER: _ClassVar[int]
    UP_SIGMA_FIELD_NUMBER: _ClassVar[int]
    MOVABLE_FIELD_NUMBER: _ClassVar[int]
    depth: _common_pb2.Array
    variance: _common_pb2.Array
    scale_variance: float
    shared_variance: float
    up: _common_pb2.Array
    up_sigma: float
    movable: _common_pb2.Array
    def __init__(self, depth: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., variance: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., scale_variance: _Optional[float] = ..., shared_variance: _Optional[float] = ..., up: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., up_sigma: _Optional[float] = ..., movable: _Optional[_Union[_common_pb2.Array, _Mapping]] = ...) -> None: ...
