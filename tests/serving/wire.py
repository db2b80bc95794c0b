"""Streams without the client, to send what it never would."""

import queue
import secrets
from dataclasses import asdict

import cv2

from scalix_api.endpoint import Endpoint
from scalix_api.v1.tracker_pb2 import TrackRequest
from scalix_api.v1.tracker_pb2_grpc import TrackerServiceStub
from tests.serving import clip


class Stream:
    def __init__(self, address, method=lambda channel: TrackerServiceStub(channel).Track, token=None):
        endpoint = Endpoint.parse(address, token)
        self._requests, self._channel = queue.SimpleQueue(), endpoint.channel()
        self.call = method(self._channel)(iter(self._requests.get, None), metadata=endpoint.metadata)

    def send(self, request):
        self._requests.put(request)

    def ask(self, request):
        self.send(request)
        return next(self.call)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._requests.put(None)
        self._channel.close()


def opening(site, **changes):
    usual = {"key": secrets.token_hex(8), "site": site, "robot": "robot", "camera": asdict(clip.CAMERA)}
    return TrackRequest(open=usual | changes)


def jpeg(image):
    return cv2.imencode(".jpg", image)[1].tobytes()


def frame(sequence, number, **changes):
    usual = {"timestamp": number / clip.RATE, "image": {"encoded": jpeg(clip.view(number % clip.LAP)[0])}}
    return TrackRequest(sequence=sequence, frame=usual | changes)
