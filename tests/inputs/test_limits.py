"""Each file here would take minutes or gigabytes, were it read."""

import io
import struct
import zipfile
import zlib

import cv2
import numpy as np
import pytest
from PIL import Image

from scalix.readers.masks import Masks
from scalix.readers.source import open_footage
from scalix_api.errors import InputError
from scalix_core.reading.documents import parse_json, parse_keyed
from scalix_core.reading.image_headers import declared_size
from scalix_core.reading.images import read_image
from tests.inputs.calibrations import PINHOLE, SAMPLES, content, nerfstudio, transforms
from tests.inputs.making import EPOCH, Bag, pictures, read, write_folder, write_video
from tests.inputs.parsers import IMAGE_KINDS, PARSERS

ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))
CHAINED = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(100))
ENTITIES = '<!DOCTYPE a [<!ENTITY b "c"><!ENTITY d "&b;&b;">]><a>&d;</a>'


def huge_png():
    data = bytearray(cv2.imencode(".png", pictures(1)[0])[1])
    struct.pack_into(">II", data, 16, 30000, 30000)
    struct.pack_into(">I", data, 29, zlib.crc32(data[12:29]))
    return bytes(data)


def refuse(tmp_path, parser, sample, message):
    (path := tmp_path / PARSERS[parser].file).write_bytes(content(sample))
    with pytest.raises(InputError, match=message):
        PARSERS[parser].parse(path)


@pytest.mark.parametrize("name", sorted(PARSERS.keys() - {"bag", "telemetry"}))
def test_a_file_past_its_limit_is_not_read(tmp_path, name):
    with (path := tmp_path / PARSERS[name].file).open("wb") as file:
        file.truncate(2**30)  # takes no room
    with pytest.raises(InputError, match=r"too large.*at most \d+ MB"):
        PARSERS[name].parse(path)


@pytest.mark.parametrize("parser", ["calibration", "config", "description", "mount"])
@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ALIASES, "more than 500?,000 values"),
        (CHAINED, "more than 32 levels"),
        ("a: &a [*a]\n", "more than 32 levels"),
        ("a: " + "[" * 50_000, "more than 32 levels"),
        ('{"a":' * 5_000 + "1" + "}" * 5_000, "more than 32 levels"),
        ('{"a":' * 33 + "1" + "}" * 33, "more than 32 levels"),
    ],
    ids=["aliases", "chained aliases", "a loop", "brackets", "json", "json just past"],
)
def test_nesting_and_aliases(tmp_path, parser, text, message):
    refuse(tmp_path, parser, text, message)


@pytest.mark.parametrize(
    ("parser", "text", "message"),
    [
        ("calibration", ENTITIES, "entities"),
        ("calibration", "<a>" * 5000 + "</a>" * 5000, "more than 32 levels"),
        ("calibration", "1 PINHOLE 30000 30000 500 500 15000 15000", "120 million pixels"),
        ("calibration", "\n" * 400_000 + "a: 1", "no camera"),
        ("calibration", "a:" + "\t" * 600_000, "too large"),
        ("calibration", "<?" * 200_000, "not valid XML"),
        ("config", f"a:\n{' ' * 200_000}b: 1\n" + "\t" * 200_000, "unknown setting"),
        ("config", "x" * 1000 + ": 1", "unknown setting"),
        ("times", "\r" * 5_000_001, "5,000,000 lines"),
        ("times", " \n" * 100_000, "no times"),
        ("trajectory", "1 " * 60_000, "100,000 characters a line"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_texts_that_are_absurd_in_other_ways(tmp_path, parser, text, message):
    refuse(tmp_path, parser, text, message)


def test_real_use_lies_within_the_limits(tmp_path):
    nested = '{"a":' * 32 + "1" + "}" * 32
    assert parse_json(nested) and parse_keyed(nested) == parse_keyed(nested.replace('"a":', "a: "))
    assert parse_keyed("a: &b {c: 1}\nd: *b\n")["d"] == {"c": "1"}
    for sample in (
        transforms(nerfstudio(PINHOLE), *[{}] * 5000),
        SAMPLES["vins"][0] + f"points: {[1.5] * 50_000}",
    ):
        (tmp_path / "file").write_text(sample)
        PARSERS["calibration"].parse(tmp_path / "file")


@pytest.mark.parametrize("kind", [*IMAGE_KINDS, "jp2", "avif"])
def test_each_kind_of_image_declares_its_size(kind):
    assert declared_size(cv2.imencode(f".{kind}", pictures(1)[0])[1].tobytes()) == (96, 64)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("JPEG", {"progressive": True, "comment": b"\xff\xc0\0\x11\x08\0\1\0\1"}),  # as a thumbnail's header
        ("TIFF", {"big_tiff": True}),
        ("WEBP", {"quality": 50}),
        ("WEBP", {"xmp": b"<a/>"}),
    ],
)
def test_and_so_do_its_rarer_forms(kind, options):
    Image.fromarray(pictures(1)[0]).save(file := io.BytesIO(), kind, **options)
    assert declared_size(file.getvalue()) == (96, 64)


def test_a_huge_picture_is_refused_wherever_it_comes(tmp_path):
    message = "30000×30000, and an image may have at most 120 million pixels"
    footage = open_footage(str(write_folder(tmp_path / "good", pictures(3))))
    (path := write_folder(tmp_path / "bad", []) / "1.png").write_bytes(huge_png())
    with Bag(tmp_path, "ros1") as bag:
        bag.compressed("/image", EPOCH, huge_png())
    for use in (
        lambda: read_image(path),
        lambda: read(path.parent),
        lambda: read(bag.path),
        lambda: Masks(path, footage),
    ):
        with pytest.raises(InputError, match=message):
            use()
    (tmp_path / "good" / "000001.png").write_bytes(huge_png())
    found, (gap,), _ = read(tmp_path / "good")
    assert len(found) == 2 and message in gap.detail


def test_a_huge_array_is_refused_by_its_header(tmp_path):
    header = {"descr": "<f4", "fortran_order": False, "shape": (30000, 30000)}
    np.lib.format.write_array_header_1_0(array := io.BytesIO(), header)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("depth.npy", array.getvalue())
    for sample in (array, packed):
        refuse(tmp_path, "depth", sample.getvalue(), "120 million values")


def test_chunks_within_chunks_are_damage(tmp_path):
    record = b""
    for _ in range(1200):
        record = struct.pack("<BQ", 6, 40 + len(record)) + bytes(40) + record
    refuse(tmp_path, "bag", b"\x89MCAP0\r\n" + record, "holds no sensor_msgs")


@pytest.mark.parametrize("name", ["a.mov", "a.mjpeg"])
def test_a_video_of_huge_frames_is_not_decoded(tmp_path, name):
    path = write_video(tmp_path / name, pictures(3), codec="mjpeg", pixels="yuvj420p")
    frame_header = b"\xff\xc0\0\x11\x08"
    sizes = struct.pack(">HH", 64, 96), struct.pack(">HH", 15000, 15000)
    path.write_bytes(path.read_bytes().replace(*(frame_header + size for size in sizes)))
    with pytest.raises(InputError, match=r"too large|no frame that can be decoded"):
        open_footage(str(path))
