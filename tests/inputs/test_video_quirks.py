"""What cameras, editors and web servers do to a video."""

import base64
import struct
from fractions import Fraction

import av
import cv2
import numpy as np
import pytest

from scalix.readers.frames import Selection
from scalix.readers.masks import Masks
from scalix.readers.source import open_footage
from scalix_api.errors import InputError
from tests.inputs.making import difference, pictures, read, same_images, write_folder, write_video
from tests.inputs.web import served

H264 = {"codec": "libx264", "pixels": "yuv420p"}
HEVC = {"codec": "libx265", "pixels": "yuv420p", "options": {"x265-params": "log-level=none:pools=none"}}
B_FRAMES = {"x264-params": "bframes=3:b-adapt=0:keyint=12:scenecut=0"}


def remuxed(source, target, change=lambda index, packet: packet):
    """With the index at the end, as FFmpeg writes an MP4 by default."""
    with av.open(str(source)) as old, av.open(str(target), "w") as new:
        track = new.add_stream_from_template(old.streams.video[0])
        for index, packet in enumerate(packet for packet in old.demux() if packet.size):
            packet = change(index, packet)
            packet.stream = track
            new.mux(packet)
    return target


def with_bytes(packet, data):
    new = av.Packet(data)
    new.pts, new.dts, new.duration, new.time_base = packet.pts, packet.dts, packet.duration, packet.time_base
    new.is_keyframe = packet.is_keyframe
    return new


def in_decoding_order(index, packet):
    packet.time_base, packet.duration = Fraction(1, 10), 1
    packet.pts = packet.dts = index
    return packet


@pytest.mark.parametrize("container", ["mp4", "ts"])
@pytest.mark.parametrize(("codec", "header"), [(H264, b"\x06"), (HEVC, b"\x4e\x01")], ids=["h264", "hevc"])
def test_a_malformed_sei_costs_no_frame(tmp_path, codec, header, container):
    plain = write_video(tmp_path / "plain.mp4", pictures(8), **codec)
    sei = header + b"\x05\xff\xff\xf0" + b"camera" * 5 + b"\x80"  # far shorter than it says
    unit = struct.pack(">I", len(sei)) + sei
    path = remuxed(
        plain, tmp_path / f"sei.{container}", lambda _, packet: with_bytes(packet, unit + bytes(packet))
    )
    found, gaps, _ = read(path)
    assert same_images(found, [frame.image for frame in read(plain)[0]]) and not gaps


@pytest.mark.parametrize("codec", [H264, HEVC], ids=["h264", "hevc"])
def test_damage_to_the_picture_is_still_found(tmp_path, codec):
    def damaged(index, packet):
        data = bytes(packet)
        return with_bytes(packet, data[:6] + b"\xff" * (len(data) - 6)) if index == 7 else packet

    plain = write_video(tmp_path / "plain.mp4", pictures(8), **codec)
    found, gaps, _ = read(remuxed(plain, tmp_path / "damaged.mp4", damaged))
    assert (len(found), len(gaps)) == (7, 1)


@pytest.mark.parametrize("container", ["mp4", "mkv", "ts"])
def test_times_in_decoding_order_are_sorted(tmp_path, container):
    good = write_video(tmp_path / "good.mp4", pictures(30), options=B_FRAMES, **H264)
    path, images = (
        remuxed(good, tmp_path / f"a.{container}", in_decoding_order),
        [f.image for f in read(good)[0]],
    )
    found, gaps, warnings = read(path)
    assert same_images(found, images) and not gaps and not warnings
    assert [frame.timestamp for frame in found] == pytest.approx(np.arange(30) / 10)
    later = read(path, Selection(1.5))[0]
    assert same_images(later, images[15:]) and later[0].index == 15


def test_a_lost_frame_among_times_in_decoding_order_moves_none_for_long(tmp_path):
    def change(index, packet):
        return in_decoding_order(index, with_bytes(packet, b"\xaa" * packet.size) if index == 4 else packet)

    good = write_video(tmp_path / "good.mp4", pictures(24), options=B_FRAMES, **H264)
    found, (gap,), _ = read(remuxed(good, tmp_path / "a.mp4", change))
    assert gap.index == 4 and [frame.index for frame in found[4:]] == list(range(5, 24))
    assert same_images(found[4:], [frame.image for frame in read(good)[0][5:]])


@pytest.mark.parametrize("signs", [(1, 1), (1, -1), (-1, 1), (-1, -1)])
@pytest.mark.parametrize("swapped", [False, True])
def test_all_eight_display_matrices(tmp_path, signs, swapped):
    def matrix(a, b, c, d):
        return struct.pack(">9i", a << 16, b << 16, 0, c << 16, d << 16, 0, 0, 0, 1 << 30)

    (stored,), (x, y) = pictures(1), signs
    path = write_video(tmp_path / "a.mp4", [stored])
    before, _, after = path.read_bytes().rpartition(matrix(1, 0, 0, 1))  # the track's, after the movie's
    path.write_bytes(before + (matrix(0, y, x, 0) if swapped else matrix(x, 0, 0, y)) + after)
    shown = (stored.swapaxes(0, 1) if swapped else stored)[::y, ::x]
    footage = open_footage(str(path))
    assert same_images(read(path)[0], [shown]) and footage.size == shown.shape[1::-1]
    assert len(footage.notes) == footage.mirrored == ((x * y < 0) != swapped)


@pytest.mark.parametrize(
    ("name", "codec"), [("a.mjpeg", {"codec": "mjpeg", "pixels": "yuvj420p"}), ("a.h264", H264)]
)
def test_a_rate_that_is_assumed_is_said(tmp_path, name, codec):
    path = write_video(tmp_path / name, pictures(4), **codec)
    (note,) = open_footage(str(path)).notes
    assert "assumed" in note and "--fps" in note and not open_footage(str(path), fps=8).notes
    assert [frame.timestamp for frame in read(path, fps=8)[0]] == [0, 0.125, 0.25, 0.375]


def test_fps_replaces_a_videos_own_times(tmp_path):
    path = write_video(tmp_path / "slow motion.mp4", images := pictures(10))
    found, _, warnings = read(path, Selection(0.1, 0.2), fps=40)
    assert same_images(found, images[4:8]) and found[0].timestamp == 0.1 and not warnings
    assert open_footage(str(path), fps=40).duration == 0.25 and not open_footage(str(path)).notes


def box(kind, *parts):
    return struct.pack(">I4s", 8 + sum(map(len, parts)), kind) + b"".join(parts)


def spherical(tmp_path, picture, projection, stereo=0):
    """Puts the boxes of Google's Spherical Video V2 into the track's description."""
    data = bytearray(remuxed(write_video(tmp_path / "a.mp4", [picture]), tmp_path / "b.mp4").read_bytes())
    added = box(b"st3d", bytes([0, 0, 0, 0, stereo]))
    added += box(b"sv3d", box(b"svhd", bytes(5)), box(b"proj", box(b"prhd", bytes(16)), projection))
    at = data.rindex(b"moov")
    for kind in (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"avc1"):
        at = data.index(kind, at)
        (size,) = struct.unpack_from(">I", data, at - 4)
        struct.pack_into(">I", data, at - 4, size + len(added))
    (tmp_path / "b.mp4").write_bytes(data[: at - 4 + size] + added + data[at - 4 + size :])
    return tmp_path / "b.mp4"


def panorama(ray):
    """Black, with a spot in one direction."""
    longitude, latitude = np.meshgrid(
        np.radians(np.arange(720) / 2 - 179.75), np.radians(np.arange(360) / 2 - 89.75)
    )
    rays = np.dstack(
        [np.cos(latitude) * np.sin(longitude), np.sin(latitude), np.cos(latitude) * np.cos(longitude)]
    )
    spot = 255 * np.exp(6000 * (rays @ ray / np.linalg.norm(ray) - 1))
    return np.dstack([spot.astype(np.uint8)] * 3)


@pytest.mark.parametrize("layout", ["whole", "one eye above the other", "the front half, side by side"])
def test_a_sphere_is_tracked_through_a_view_with_an_exact_camera(tmp_path, layout):
    whole, cut = panorama(np.array([0.6, -0.4, 1])), 2**30
    picture, stereo, bounds = {
        "whole": (whole, 0, (0, 0, 0, 0)),
        "one eye above the other": (np.vstack([whole, whole[::-1]]), 1, (0, 0, 0, 0)),
        "the front half, side by side": (
            np.hstack([whole[:, 180:540], whole[::-1, 180:540]]),
            2,
            (0, 0, cut, cut),
        ),
    }[layout]
    path = spherical(tmp_path, picture, box(b"equi", struct.pack(">5I", 0, *bounds)), stereo)
    footage = open_footage(str(path))
    assert len(footage.notes) == 1 and "360°" in footage.notes[0] and footage.size == (229, 172)
    for size in (footage.size, (160, 120)):
        spot = cv2.moments(read(path, size=size)[0][0].image[..., 0])
        wanted = footage.camera()[0].resized(*size).project(np.array([[0.6, -0.4]]))[0]
        assert [spot["m10"] / spot["m00"], spot["m01"] / spot["m00"]] == pytest.approx(wanted, abs=0.2)
    cv2.imwrite(str(tmp_path / "mask.png"), 255 - picture)
    mask = Masks(tmp_path / "mask.png", footage).of(0, (160, 120))
    assert mask[round(wanted[1]), round(wanted[0])] == 0 and mask.mean() > 250


def test_a_cube_is_named_and_an_untagged_panorama_gets_a_hint(tmp_path):
    with pytest.raises(InputError, match="360° video on a cube"):
        open_footage(str(spherical(tmp_path, pictures(1)[0], box(b"cbmp", bytes(12)))))
    images = pictures(2, 128, 64)
    for source in (write_video(tmp_path / "c.mp4", images), write_folder(tmp_path / "frames", images)):
        assert "2:1, as 360° footage is" in open_footage(str(source)).notes[-1]


@pytest.fixture(scope="module")
def long_video(tmp_path_factory):
    """Too long for FFmpeg to keep in its buffer while it looks for the index."""
    images = list(np.random.default_rng(0).integers(0, 256, (30, 64, 96, 3), np.uint8))
    first = write_video(tmp_path_factory.mktemp("web") / "index first.mp4", images)
    return images, {"first": first.read_bytes(), "last": remuxed(first, first.with_stem("last")).read_bytes()}


@pytest.mark.parametrize("ranges", [True, False])
@pytest.mark.parametrize("index", ["first", "last"])
def test_a_file_on_a_web_server_is_a_recording(long_video, index, ranges):
    images, files = long_video
    with served(files[index], ranges, login=base64.b64encode(b"user:secret").decode()) as url:
        address = url.replace("//", "//user:secret@")
        footage, (found, gaps, warnings) = open_footage(address), read(address)
        assert same_images(read(address, Selection(2.5))[0], images[25:])
    assert (footage.live, footage.name, footage.count) == (False, url, 30)
    assert same_images(found, images) and not gaps and not warnings


def test_what_a_web_server_sends_without_an_end_is_live(tmp_path):
    images = pictures(12)
    with served(write_video(tmp_path / "a.ts", images, **H264).read_bytes(), False, False) as url:
        assert open_footage(url).live
        found, _, (warning,) = read(url)
    assert difference(found[-1].image, images[-1]) < 5 and "stopped" in warning
