"""Keyframes for a client's report. Their pictures are compressed, since no estimate rests on them."""

from dataclasses import replace

import cv2

from scalix_api.v1 import tracker_pb2
from scalix_core.messages import KeyframeView
from scalix_core.rpc.codec import encode

JPEG_QUALITY = 90


def encode_view(view: KeyframeView, earlier: int, message: tracker_pb2.KeyframeView) -> None:
    """`earlier` counts the keyframes of the run's earlier parts."""
    encode(replace(view, index=view.index + earlier), message)
    message.image.encoded = cv2.imencode(".jpg", view.image, [cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY])[
        1
    ].tobytes()
    if view.mask is not None:
        message.mask.encoded = cv2.imencode(".png", view.mask)[1].tobytes()
