"""What the client would never send gets a precise error, and harms no session."""

import math
from dataclasses import replace

import grpc
import numpy as np
import pytest

from scalix_api import Client, Site, Status
from scalix_api.limits import MAX_MESSAGE_BYTES
from scalix_api.v1.backend_pb2 import MapRequest
from scalix_api.v1.backend_pb2_grpc import BackendServiceStub
from scalix_api.v1.depth_pb2 import EstimateRequest
from scalix_api.v1.depth_pb2_grpc import DepthServiceStub
from scalix_api.v1.tracker_pb2 import STATUS_TRACKING, TrackRequest
from scalix_core.messages import DepthRequest, Frames
from scalix_core.rpc.codec import encode
from tests.serving import clip, samples, wire

INVALID = grpc.StatusCode.INVALID_ARGUMENT


def refused(response, words):
    return response.error.code == INVALID.value[0] and words in response.error.message


def ends_with(stream, request, code, words):
    with pytest.raises(grpc.RpcError) as failure:
        stream.ask(request)
    return failure.value.code() == code and words in failure.value.details()


def test_bad_frames(stack, site):
    picture = wire.jpeg(clip.view(1)[0])
    bad = [
        ({"image": {"encoded": picture[: len(picture) // 2]}}, "cut short"),
        ({"image": {"encoded": b"\xff\xd8" + bytes(50)}}, "corrupt JPEG"),
        ({"image": {}}, "the image is empty"),
        ({"image": {"pixels": {"type": 1, "shape": [240, 320], "data": bytes(9)}}}, "has 9 bytes"),
        ({"image": {"pixels": {"type": 4, "shape": [1, 1], "data": bytes(4)}}}, "must be uint8, not float32"),
        ({"mask": {"encoded": b"mask"}}, "the mask is neither"),
        ({"timestamp": math.nan}, "finite"),
        ({"timestamp": -1.0}, "-1.0 follows 0.0"),
    ]
    with (
        wire.Stream(stack.address) as stream,
        Client(stack.address, clip.CAMERA, site=site, robot="b") as other,
    ):
        stream.ask(wire.opening(site))
        first = stream.ask(wire.frame(10, 0))
        for sequence, (changes, words) in enumerate(bad, 11):
            assert refused(stream.ask(wire.frame(sequence, 1, **changes)), words)
        assert refused(stream.ask(wire.frame(3, 1)), "must rise")
        assert refused(stream.ask(wire.opening(site)), "takes frame, finish or close")
        assert stream.ask(wire.frame(10, 0)) == first  # answered again, not tracked again
        assert stream.ask(wire.frame(30, 1)).result.status == STATUS_TRACKING
        assert other.track(*clip.frames(0, 1)[0]).status == Status.TRACKING


def test_a_message_too_large_or_of_no_kind_ends_only_its_stream(stack, site):
    def unchecked(channel):
        return channel.stream_stream("/scalix_api.v1.TrackerService/Track")

    opening, huge = wire.opening(site), wire.frame(1, 0, image={"encoded": bytes(MAX_MESSAGE_BYTES)})
    with wire.Stream(stack.address) as stream:
        part = stream.ask(opening).opened.part
        assert ends_with(stream, huge, grpc.StatusCode.RESOURCE_EXHAUSTED, str(MAX_MESSAGE_BYTES))
    with wire.Stream(stack.address, unchecked) as stream:
        stream.ask(opening.SerializeToString())
        assert ends_with(stream, b"\xff\xff\xff", INVALID, "not a message")
    with wire.Stream(stack.address) as stream:
        assert ends_with(stream, wire.frame(1, 0), INVALID, "must be `open`")
    with wire.Stream(stack.address) as stream:
        assert stream.ask(opening).opened.part == part
        stream.send(TrackRequest(close={}))
        assert list(stream.call) == []


@pytest.mark.parametrize("name", ["../up", "a/b", "a\\b", "", "x" * 65, "a\n", "a'; DROP TABLE x", "a\0b"])
def test_names_never_become_paths(stack, site, name):
    before = set(stack.data.parent.rglob("*.scalix"))
    for opening in (wire.opening(name), wire.opening(site, robot=name)):
        with wire.Stream(stack.address) as stream:
            assert ends_with(stream, opening, INVALID, "is not a")
    with wire.Stream(stack.backend.address, lambda channel: BackendServiceStub(channel).Map) as stream:
        opening = MapRequest(open={"site": name, "session": {"robot": "a", "key": "k"}})
        assert ends_with(stream, opening, INVALID, "is not a site name")
    assert set(stack.data.parent.rglob("*.scalix")) == before


def test_bad_keyframes(stack, site):
    def request(keyframe):
        encode(keyframe, (message := MapRequest()).keyframe)
        return message

    def seeing(**changes):
        return replace(good, keypoints=replace(good.keypoints, **changes))

    good = samples.keyframe(1, 0.2)
    bad = [
        (seeing(rays=good.keypoints.rays * np.nan), "Keypoints.rays must be finite"),
        (seeing(depth=good.keypoints.depth[1:]), "Keypoints.depth must have the shape (40,), not (39,)"),
        (seeing(rays=good.keypoints.rays.astype(float)), "must be float32, not float64"),
        (seeing(landmarks=good.keypoints.landmarks // 2), "id twice"),
        (seeing(landmarks=good.keypoints.landmarks - 1), "out of range"),
        (seeing(inverse_depth_sigma=good.keypoints.depth * 0), "positive"),
        (replace(good, previous_T_camera=2 * np.eye(4)), "rigid"),
        (replace(good, focal=math.inf), "Keyframe.focal must be finite"),
        (replace(good, frames=Frames(np.array([0.16, 0.15]), samples.poses(2))), "rising"),
        (replace(good, timestamp=0.05), "does not increase"),
        (replace(good, index=7), "in place of keyframe 1"),
    ]
    with wire.Stream(stack.backend.address, lambda channel: BackendServiceStub(channel).Map) as stream:
        stream.ask(MapRequest(open={"site": site, "session": {"robot": "a", "key": "k"}}))
        assert stream.ask(request(samples.keyframe(0, 0.1))).HasField("update")
        for keyframe, words in bad:
            assert refused(response := stream.ask(request(keyframe)), words), response
        assert refused(stream.ask(MapRequest(keyframe={"index": 1})), "Keyframe.keypoints is missing")
        assert stream.ask(request(good)).update.index == 1
    assert Site(stack.address, site).describe().robots[0].timestamp == 0.2


def test_bad_depth_requests(whole):
    good = DepthRequest(clip.view(0)[0], clip.CAMERA, 0.0)
    bad = [
        (replace(good, image=good.image[:100]), "the image is 320×100"),
        (replace(good, camera=replace(clip.CAMERA, model="radtan", distortion=(0.1, 0, 0, 0))), "distortion"),
        (replace(good, timestamp=math.nan), "finite"),
    ]
    with wire.Stream(whole.address, lambda channel: DepthServiceStub(channel).Estimate) as stream:
        for request, words in bad:
            assert refused(stream.ask(encode(request, EstimateRequest())), words)
        estimate = stream.ask(encode(good, EstimateRequest())).estimate
    assert estimate.scale_variance > 0 and estimate.depth.shape == estimate.variance.shape != []
