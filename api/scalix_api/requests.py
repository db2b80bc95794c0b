"""Builds the tracker's requests from a caller's values."""

import json
import secrets
import struct
import time
from collections.abc import Mapping
from typing import Any

from scalix_api.encoding import encode_image
from scalix_api.errors import InputError
from scalix_api.limits import MAX_MESSAGE_BYTES, REVISION, check_name, check_site
from scalix_api.references import checked_references
from scalix_api.v1 import common_pb2, references_pb2, tracker_pb2

ENVELOPE_BYTES = 64  # what the sequence number and the framing add to a frame


def opening(
    camera: Any, config: Any, *, site: str | None, robot: str, live: bool, localize: bool
) -> tracker_pb2.OpenTracking:
    if site is None:
        if localize:
            raise InputError("to localise on a server, name the site that holds the map")
        site = f"run-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(4)}"
    check_site(site)
    check_name(robot, "robot name")
    return tracker_pb2.OpenTracking(
        key=secrets.token_hex(16),
        site=site,
        robot=robot,
        camera=_camera(camera),
        config=_settings(config),
        live=live,
        localize=localize,
        revision=REVISION,
    )


def references(camera_height: Any, marker: Any, camera_T_imu: Any) -> references_pb2.References | None:
    height, side, pose = checked_references(camera_height, marker, camera_T_imu)
    message = references_pb2.References(camera_height=height, marker=side)
    if pose:
        data = packed(*(value for row in pose for value in row))
        message.imu.camera_t_imu.CopyFrom(common_pb2.Array(type="DATA_TYPE_FLOAT64", shape=(4, 4), data=data))
    return message if message.ListFields() else None


def packed(*values: float) -> bytes:
    return struct.pack(f"<{len(values)}d", *values)


def frame(
    image: Any, timestamp: float, mask: Any, jpeg_quality: int | None, *, local: bool
) -> tracker_pb2.TrackRequest:
    request = tracker_pb2.TrackRequest()
    try:
        request.frame.timestamp = timestamp
    except (TypeError, OverflowError):
        raise InputError(f"the timestamp must be a number of seconds, not {timestamp!r}") from None
    request.frame.image.CopyFrom(encode_image(image, jpeg_quality, local=local))
    if mask is not None:
        request.frame.mask.CopyFrom(encode_image(mask, None, local=local, what="mask"))
    if (size := request.ByteSize()) > MAX_MESSAGE_BYTES - ENVELOPE_BYTES:
        raise InputError(f"the frame takes {size:,} bytes, and the limit is {MAX_MESSAGE_BYTES:,}")
    return request


def finish(full_ba: bool) -> tracker_pb2.TrackRequest:
    return tracker_pb2.TrackRequest(finish=tracker_pb2.FinishTracking(full_ba=full_ba))


def _camera(camera: Any) -> common_pb2.Camera:
    try:
        return common_pb2.Camera(
            **{f.name: getattr(camera, f.name) for f in common_pb2.Camera.DESCRIPTOR.fields}
        )
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(f"the camera must be a Camera with a whole, positive size: {error}") from None


def _settings(config: Any) -> str:
    if config is None:
        return ""
    if hasattr(config, "model_dump_json"):  # a scalix.Config
        return config.model_dump_json(exclude_defaults=True)
    if isinstance(config, Mapping):
        try:
            return json.dumps(dict(config))
        except TypeError as error:
            raise InputError(f"the config cannot be sent: {error}") from None
    raise InputError("the config must be a scalix.Config or a dict such as {'tracker': {'seed': 1}}")
