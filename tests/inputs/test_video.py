import tracemalloc

import av
import numpy as np
import pytest

from scalix.readers.frames import Selection, frames
from scalix.readers.source import open_footage
from scalix_api.errors import InputError
from tests.inputs.making import cut_off, difference, pictures, read, same_images, write_video

H264 = {"codec": "libx264", "pixels": "yuv420p"}


def test_variable_rate_times_are_kept_and_counted_from_the_first_frame(tmp_path):
    times, images = np.array([0, 0.033, 0.05, 0.4, 0.433, 1.5]), pictures(6)
    found, gaps, warnings = read(write_video(tmp_path / "a: b.mkv", images, times + 7))
    assert [frame.timestamp for frame in found] == pytest.approx(times)
    assert same_images(found, images) and not gaps and not warnings


@pytest.mark.parametrize("name", ["a.mp4", "a.mov", "a.mkv", "a.ts", "a.avi", "a.h264", "a.flv"])
def test_each_container_gives_every_frame_in_order(tmp_path, name):
    images = pictures(12)
    fixed = {"x264-params": "force-cfr=1:fps=10"} if name == "a.h264" else {}
    found, gaps, warnings = read(write_video(tmp_path / name, images, **H264, options=fixed))
    assert [frame.index for frame in found] == list(range(12)) and not gaps and not warnings
    assert [frame.timestamp for frame in found] == pytest.approx(np.arange(12) / 10)
    assert max(difference(frame.image, image) for frame, image in zip(found, images, strict=True)) < 5


@pytest.mark.parametrize("turns", [1, 2, 3])
def test_the_rotation_tag_turns_frames_upright(tmp_path, turns):
    images = pictures(3)
    path = write_video(tmp_path / "phone.mov", images, turns=turns)
    assert open_footage(str(path)).size == (96, 64)
    assert same_images(read(path)[0], images)


@pytest.mark.parametrize(("degrees", "turns"), [(0, 0), (90, -1), (180, 2), (270, 1)])
def test_rotation_tags_of_other_tools_mean_clockwise(data, degrees, turns):
    path = data / "formats" / "video" / f"video_{degrees}.mov"
    with av.open(str(path)) as container:
        stored = next(container.decode(video=0)).to_ndarray(format="bgr24")
    assert difference(read(path)[0][0].image, np.rot90(stored, turns)) < 1


@pytest.mark.parametrize("transfer", [1, 16, 18], ids=["bt709", "pq", "hlg"])
def test_ten_bit_video_comes_out_in_eight(tmp_path, transfer):
    images, quiet = pictures(2), {"x265-params": "log-level=none:pools=none:bframes=0", "crf": "10"}
    tags = {"color_trc": transfer, "color_primaries": 9}
    path = write_video(tmp_path / "hdr.mov", images, None, "libx265", "yuv420p10le", 0, quiet, context=tags)
    found = read(path)[0]
    assert found[1].image.dtype == np.uint8 and difference(found[1].image, images[1]) < 5


def test_4k_is_shrunk_while_it_is_read(tmp_path):
    fast = {"preset": "ultrafast"}
    path = write_video(tmp_path / "4k.mp4", pictures(1, 2160, 3840), turns=1, options=fast, **H264)
    (frame,) = read(path, size=(540, 960))[0]
    assert difference(frame.image, pictures(1, 540, 960)[0]) < 3


@pytest.mark.parametrize("structure", ["keyint=7:scenecut=0", "keyint=7:scenecut=0:open-gop=1:b-adapt=0"])
def test_start_end_and_stride_keep_indices_times_and_pixels(tmp_path, structure):
    path = write_video(tmp_path / "a.mp4", pictures(40), options={"x264-params": structure}, **H264)
    everything = read(path)[0]
    for first in (13, 14, 15, 20):
        found, gaps, _ = read(path, Selection(first / 10, 3.2, 3))
        wanted = everything[first:32:3]
        assert [(f.index, f.timestamp) for f in found] == [(f.index, f.timestamp) for f in wanted]
        assert same_images(found, [frame.image for frame in wanted]) and not gaps


@pytest.mark.parametrize("victim", [0, 5])
@pytest.mark.parametrize(("codec", "pixels"), [("libx264", "yuv420p"), ("mjpeg", "yuvj420p")])
def test_a_damaged_frame_is_skipped_and_the_rest_keep_their_place(tmp_path, codec, pixels, victim):
    path = write_video(tmp_path / "a.mov", pictures(10), codec=codec, pixels=pixels, options={"g": "1"})
    with av.open(str(path)) as container:
        packet = list(container.demux(video=0))[victim]
    content = bytearray(path.read_bytes())
    content[packet.pos : packet.pos + packet.size] = b"\xaa" * packet.size
    path.write_bytes(content)
    found, gaps, warnings = read(path)
    assert [(gap.index, gap.timestamp, gap.reason) for gap in gaps] == [(victim, victim / 10, "damaged")]
    assert [(f.index, f.timestamp) for f in found] == [(i, i / 10) for i in range(10) if i != victim]
    assert not warnings


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.avi"])
def test_a_cut_off_file_gives_its_frames_up_to_the_cut(tmp_path, name):
    images = pictures(40)
    cut_off(path := write_video(tmp_path / name, images), 0.5)
    found, _, (warning,) = read(path)
    assert 15 < len(found) < 22 and same_images(found, images[: len(found)])
    assert "cut off" in warning


def test_the_focal_length_tag_is_read(tmp_path):
    tags = {"com.apple.quicktime.camera.focal_length.35mm_equivalent": "26"}
    footage = open_footage(str(write_video(tmp_path / "a.mov", pictures(1, 160, 90), tags=tags)))
    assert footage.focal == pytest.approx(26 / 34.61 * 160, rel=1e-3)  # a 4:3 frame of film's diagonal


def test_memory_does_not_grow_with_length(tmp_path):
    def peak(count):
        footage = open_footage(str(write_video(tmp_path / f"{count}.mkv", pictures(10) * (count // 10))))
        tracemalloc.start()
        assert sum(1 for _ in frames(footage)) == count
        highest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return highest

    assert peak(1000) < peak(50) + 10_000


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("absent.mp4", None, "does not exist"),
        ("empty.mp4", b"", "not a video"),
        ("noise.mp4", bytes(range(256)) * 50, "not a video"),
        ("notes.txt", b"some words\n" * 500, "not a video"),
        ("photo.png", b"\x89PNG\r\n\x1a\n" + bytes(100), "not a video"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_video_gets_one_line(tmp_path, name, content, message):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        open_footage(str(tmp_path / name))
