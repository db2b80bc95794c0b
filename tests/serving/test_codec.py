import struct
from contextlib import suppress
from dataclasses import fields, is_dataclass, replace

import cv2
import numpy as np
import pytest
from google.protobuf.message import DecodeError
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from scalix_api import InputError, Status, values
from scalix_api.v1 import backend_pb2, common_pb2, tracker_pb2
from scalix_core import messages, references, results
from scalix_core.rpc import checks, images
from scalix_core.rpc.arrays import TYPES, pack, unpack
from scalix_core.rpc.codec import decode, encode
from scalix_tracker.rpc.settings import tracker_config
from tests.serving import samples
from tests.serving.samples import SAMPLES

each_sample = pytest.mark.parametrize(("value", "proto"), SAMPLES, ids=[type(v).__name__ for v, _ in SAMPLES])
CHECKS = {
    messages.Keyframe: checks.check_keyframe,
    messages.Frames: checks.check_frames,
    messages.DepthRequest: checks.check_depth_request,
    messages.DepthEstimate: checks.check_depth,
    references.References: checks.check_references,
    references.Samples: checks.check_samples,
    references.Cues: checks.check_cues,
}
PICTURE = np.random.default_rng(0).integers(0, 256, (24, 32, 3), np.uint8)
FILES = {form: cv2.imencode(form, PICTURE)[1].tobytes() for form in (".jpg", ".png")}
edits = st.lists(st.tuples(st.floats(0, 1, exclude_max=True), st.integers(0, 255)), min_size=1, max_size=4)


def plain(value, array=lambda a: (a.dtype, a.shape, a.tobytes())):
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name), array) for field in fields(value)}
    if isinstance(value, tuple):
        return [plain(each, array) for each in value]
    return array(value) if isinstance(value, np.ndarray) else value


def over_the_wire(value, proto):
    return proto.FromString(encode(value, proto()).SerializeToString())


def edited(data, changes):
    data = bytearray(data)
    for place, byte in changes:
        data[int(place**3 * len(data))] = byte  # mostly near the start, where the structure is
    return bytes(data)


def test_every_message_has_a_sample():
    contracts = (messages, references, results)
    kinds = {k for m in contracts for k in vars(m).values() if is_dataclass(k) and k.__module__ == m.__name__}
    assert kinds <= {type(value) for value, _ in SAMPLES}


@each_sample
def test_a_message_crosses_bit_for_bit(value, proto):
    assert {field.name.lower() for field in fields(value)} == set(proto.DESCRIPTOR.fields_by_name)
    assert len(encode(value, proto()).ListFields()) == len(fields(value)), "the sample leaves a field unset"
    assert plain(decode(type(value), over_the_wire(value, proto))) == plain(value)


def test_absent_and_empty_fields_stay_so():
    lost, first = (
        messages.TrackResult(0.0, Status.LOST),
        replace(samples.keyframe(count=0), scale_variance=None),
    )
    assert decode(messages.TrackResult, over_the_wire(lost, tracker_pb2.TrackResult)) == lost
    assert plain(decode(messages.Keyframe, over_the_wire(first, backend_pb2.Keyframe))) == plain(first)


@pytest.mark.parametrize(
    "name", ["TrackResult", "Correction", "Trajectory", "MapInfo", "RobotInfo", "SiteInfo"]
)
def test_the_thin_client_reads_the_same_fields(name):
    value, proto = next(sample for sample in SAMPLES if type(sample[0]).__name__ == name)
    thin = plain(getattr(values, name)._read(over_the_wire(value, proto)))
    thin.pop("dropped", None)
    assert thin == plain(value, np.ndarray.tolist)


@given(arrays.arrays(st.sampled_from(sorted(TYPES)), arrays.array_shapes(min_side=0)))
def test_any_array_crosses_unchanged(array):
    pack(array.T, message := common_pb2.Array())
    back = unpack(message, " ".join([array.dtype.name, *"ABC"[: array.ndim]]), "it", {})
    assert plain(back) == plain(array.T) and back.flags.writeable and back.flags.aligned


@given(st.integers(0, 7), st.lists(st.sampled_from([0, 1, 2, 2**32 - 1]), max_size=4), st.integers(0, 4))
@settings(max_examples=200)
def test_an_array_is_refused_unless_type_shape_and_length_agree(kind, shape, floats):
    message = common_pb2.Array(type=kind, shape=shape, data=bytes(4 * floats))
    if kind == TYPES["float32"] and shape == [floats / 2, 2]:
        assert unpack(message, "float32 N 2", "rays", {}).shape == tuple(shape)
    else:
        with pytest.raises(InputError, match="rays"):
            unpack(message, "float32 N 2", "rays", {})


@each_sample
@given(changes=edits, length=st.floats(0, 1) | st.just(1.0))
@pytest.mark.filterwarnings("error")
def test_a_damaged_message_decodes_or_is_an_input_error(value, proto, changes, length):
    data = edited(encode(value, proto()).SerializeToString(), changes)
    with suppress(DecodeError, InputError):
        decoded = decode(type(value), proto.FromString(data[: round(length * len(data))]))
        CHECKS.get(type(value), id)(decoded)
        assert type(decoded) is type(value)


@given(st.sampled_from(sorted(FILES)), edits)
@settings(max_examples=300)
def test_a_damaged_picture_decodes_or_is_an_input_error(form, changes):
    with suppress(InputError):
        image = images.decode_image(common_pb2.Image(encoded=edited(FILES[form], changes)), "it")
        assert image.dtype == np.uint8 and image.shape[2:] in ((), (3,))


@given(st.sampled_from(sorted(FILES)), st.floats(0, 0.99))
def test_a_picture_that_is_cut_short_is_refused(form, share):
    with pytest.raises(InputError):
        images.decode_image(common_pb2.Image(encoded=FILES[form][: int(share * len(FILES[form]))]), "it")


@pytest.mark.parametrize("form", FILES)
def test_a_huge_picture_is_refused_before_it_is_decoded(form, monkeypatch):
    data = bytearray(FILES[form])
    place = (">II", data, 16) if form == ".png" else (">HH", data, data.index(b"\xff\xc0") + 5)
    struct.pack_into(*place, 30_000, 30_000)
    monkeypatch.delattr(cv2, "imdecode")
    with pytest.raises(InputError, match="30000×30000"):
        images.decode_image(common_pb2.Image(encoded=bytes(data)), "it")


def test_pictures_of_other_kinds_become_grey_or_bgr():
    def decoded(form, image, *options):
        return images.decode_image(
            common_pb2.Image(encoded=cv2.imencode(form, image, options)[1].tobytes()), "it"
        )

    assert np.array_equal(decoded(".png", cv2.cvtColor(PICTURE, cv2.COLOR_BGR2BGRA)), PICTURE)
    assert np.array_equal(decoded(".png", PICTURE[..., 0].astype(np.uint16) * 257), PICTURE[..., 0])
    assert decoded(".jpg", PICTURE[..., 0], cv2.IMWRITE_JPEG_PROGRESSIVE, 1).shape == (24, 32)


@given(st.text() | st.sampled_from(["[]", "3", '{"tracker": 3}', '{"tracker": {"seed": [1]}}', "[" * 5000]))
def test_any_config_text_is_read_or_is_an_input_error(text):
    with suppress(InputError):
        assert tracker_config(text) == tracker_config("{}")
