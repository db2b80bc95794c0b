import cv2
import numpy as np
import pytest
from PIL import Image

from scalix.readers.frames import Selection
from scalix.readers.source import open_footage
from scalix_api.errors import InputError
from tests.inputs.making import cut_off, difference, pictures, read, same_images, write_folder


def times_of(source, **choices):
    return [frame.timestamp for frame in read(source, **choices)[0]]


def test_natural_order_whatever_the_case_and_the_stray_files(tmp_path):
    images = pictures(5)
    write_folder(tmp_path, images, ["f1.png", "F2.PNG", "f9.Bmp", "f10.png", "f100.TIF"])
    write_folder(tmp_path, pictures(1, 200, 200), ["a preview.jpg"])
    for stray in ("Thumbs.db", "._f1.png", "notes.txt"):
        (tmp_path / stray).write_text("stray")
    (tmp_path / "f3.png").mkdir()
    found, gaps, _ = read(tmp_path)
    assert same_images(found, images) and not gaps
    assert times_of(tmp_path) == pytest.approx(np.arange(5) / 30)
    left_out, assumed = open_footage(str(tmp_path)).notes
    assert "a preview.jpg" in left_out and "--fps" in assumed


@pytest.mark.parametrize("bits", [8, 10, 12, 16])
def test_grey_images_of_any_depth_give_the_same_eight_bits(tmp_path, bits):
    images = [image[..., 0] for image in pictures(3)]
    write_folder(tmp_path, images if bits == 8 else [image.astype(np.uint16) << bits - 8 for image in images])
    assert same_images(read(tmp_path)[0], images)


def test_a_dark_sixteen_bit_frame_stays_dark(tmp_path):
    bright = pictures(1)[0]
    write_folder(tmp_path, [bright.astype(np.uint16) << 8, bright.astype(np.uint16) << 3])
    assert same_images(read(tmp_path)[0], [bright, bright >> 5])


def test_alpha_is_dropped(tmp_path):
    write_folder(tmp_path, [cv2.cvtColor(image, cv2.COLOR_BGR2BGRA) for image in pictures(2)])
    assert same_images(read(tmp_path)[0], pictures(2))


@pytest.mark.parametrize("suffix", ["jpg", "png"])
@pytest.mark.parametrize(("orientation", "turns"), [(1, 0), (3, 2), (6, 3), (8, 1)])
def test_exif_turns_images_upright_and_gives_the_focal_length(tmp_path, orientation, turns, suffix):
    (image,), exif = pictures(1), Image.Exif()
    exif[0x0112], exif[0x8769] = orientation, {0xA405: 36}
    Image.fromarray(np.rot90(image, -turns)[..., ::-1]).save(tmp_path / f"1.{suffix}", exif=exif, quality=98)
    assert difference(read(tmp_path)[0][0].image, image) < 4
    footage = open_footage(str(tmp_path))
    assert (footage.turns, footage.focal) == (turns, pytest.approx(96))  # 36 mm on 3:2 film is its width


@pytest.mark.parametrize("orientation", [2, 4, 5, 7])
def test_exif_may_mirror_too(tmp_path, orientation):
    (stored,), exif = pictures(1), Image.Exif()
    exif[0x0112] = orientation
    Image.fromarray(stored[..., ::-1]).save(tmp_path / "1.png", exif=exif)
    footage = open_footage(str(tmp_path))
    assert footage.mirrored and same_images(read(tmp_path)[0], [np.rot90(stored, footage.turns)[:, ::-1]])


def test_damaged_images_are_skipped_and_named_in_silence(tmp_path, capfd):
    names = ["0.png", "1.png", "2.jpg", "3.png", "4.png", "5.png", "6.png"]
    write_folder(tmp_path, [*pictures(1, 70, 70), *pictures(6)], names)
    cut_off(tmp_path / "2.jpg", 0.7)
    cut_off(tmp_path / "3.png", 0.7)
    (tmp_path / "5.png").write_bytes(b"")
    found, gaps, _ = read(tmp_path, fps=10)
    assert [(frame.index, frame.timestamp) for frame in found] == [(1, 0.1), (4, 0.4), (6, 0.6)]
    assert [gap.index for gap in gaps] == [0, 2, 3, 5] and "2.jpg" in gaps[1].detail
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("stems", "times"),
    [
        (["1305031102.9", "1305031102.175", "1305031103.011"], None),
        (["9.950", "10.000", "10.125"], [9.95, 10, 10.125]),
        (["1403636579763555584", "1403636579813555456"], [1403636579.763555, 1403636579.813555]),
        (["1403636579763555", "1403636579813555"], [1403636579.763555, 1403636579.813555]),
        (["cam_1403636579763", "cam_1403636579813"], [1403636579.763, 1403636579.813]),
        (["0000000000", "0000000001"], [0, 1 / 30]),
    ],
)
def test_names_that_are_times_are_used(tmp_path, stems, times):
    write_folder(tmp_path, pictures(len(stems)), [f"{stem}.png" for stem in stems])
    assert times_of(tmp_path) == pytest.approx(times or sorted(map(float, stems)), abs=1e-6, rel=0)


@pytest.mark.parametrize(
    "text",
    [
        "1.5\n1.75\n2.5\n",
        "\ufeffTime\r\n 1.5E0 \r\n\r\n1.75\r\n2.5",
        "1,5\n1,75\n2,5\n",
        "1500000000\n1750000000\n2500000000\n",
        "# time file\n1.5\t000000.PNG\n1.75  rgb/000001.png\n2.5 000002.png\n",
        "file,time\n000000.png,1.5\n000001.png,1.75\n000002.png,2.5\n",
        "1.5 20.1\n1.75 20.1\n2.5 19.8\n",
        "time,frame\n1.5,0\n1.75,1\n2.5,2\n",
        "stamp,frame\n1500000000,0\n1750000000,1\n2500000000,2\n",
        "0,1.5,000000.png\n1,1.75,000001.png\n2,2.5,000002.png\n",
        "frame,timestamp_ms\n0,1500\n1,1750\n2,2500\n",
        "Walk in the hall\n\nframe, timestamp_ms\n0,1500\n1,1750\n2,2500\n",
        "# time, seconds\n1,5\n1,75\n2,5\n",
        "Frame Number,Time (ms)\n0,1500\n1,1750\n2,2500\n",
        "timestamp_ms,frame\n1500,0\n1750,1\n2500,2\n",
        "# Time [µs]\n1500000\n1750000\n2500000\n",
        "#timestamp [ns]\n1.5\n1.75\n2.5\n",
        "# id, stamp, exposure time [ms]\n0 1.5 20\n1 1.75 20\n2 2.5 19\n",
        "00000 1.5 20.1\n00001 1.75 20.1\n00002 2.5 19.8\n",
        "1970-01-01 00:00:01.500000000\n1970-01-01 00:00:01.75\n1970-01-01T00:00:02.5Z\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_list_of_times_in_any_spelling(tmp_path, text, encoding):
    write_folder(tmp_path, pictures(3))
    (tmp_path / "Times.TXT").write_bytes(text.encode(encoding))
    assert times_of(tmp_path) == [1.5, 1.75, 2.5]
    assert [frame.timestamp for frame in read(tmp_path, Selection(0.25))[0]] == [1.75, 2.5]


def test_seconds_and_nanoseconds_in_two_columns(tmp_path):
    write_folder(tmp_path, pictures(3))
    (tmp_path / "times.txt").write_text(
        "".join(f"1700000000 {n}50000000\n" for n in (2, 7)) + "1700000000 875000000"
    )
    assert times_of(tmp_path) == [1700000000.25, 1700000000.75, 1700000000.875]


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("0 7\n30 8\n60 9\n", [7, 8, 9]),
        ("1700000000000\n1700000000250\n1700000000500\n1700007200000\n", [0, 0.25, 0.5, 7200]),
    ],
    ids=["whole seconds after frame numbers", "milliseconds with a long pause"],
)
def test_times_whose_steps_mislead(tmp_path, text, times):
    write_folder(tmp_path, pictures(len(times)))
    (tmp_path / "times.txt").write_text(text)
    assert [time % 1.7e9 for time in times_of(tmp_path)] == times


def test_times_that_may_be_milliseconds_get_a_note(tmp_path):
    write_folder(tmp_path, pictures(3))
    (tmp_path / "times.txt").write_text("0\n33\n66\n")
    assert "33 s apart" in open_footage(str(tmp_path)).notes[0]


@pytest.mark.parametrize(
    ("kept", "other"),
    [
        ("frame{:06d}.jpg", "depth{:06d}.png"),  # as Replica
        ("{:04d}_rgb.png", "{:04d}_depth.png"),
        ("{:04d}_left.png", "{:04d}_right.png"),
        ("{}.jpg", "{}.png"),
    ],
)
def test_a_second_series_of_the_same_moments_is_left_out(tmp_path, kept, other):
    for names in (kept, other):
        write_folder(tmp_path, pictures(4), names)
    footage = open_footage(str(tmp_path))
    assert (
        footage.stems == tuple(kept.format(n)[:-4] for n in range(4)) and other.format(0) in footage.notes[0]
    )


def test_series_that_follow_each_other_are_all_taken(tmp_path):
    for names in ("a_{}.png", "b_{}.png", "c_{}.png"):
        write_folder(tmp_path, pictures(2), names)
    assert open_footage(str(tmp_path)).count == 6


@pytest.mark.parametrize(
    ("text", "kept"), [("1 1.1 900 1.3 1.4", [0, 1, 3, 4]), ("1 1.1 30 30.1 60", [*range(5)])]
)
def test_a_time_far_ahead_costs_only_its_frame_and_a_pause_nothing(tmp_path, text, kept):
    write_folder(tmp_path, pictures(5))
    (tmp_path / "times.txt").write_text(text.replace(" ", "\n"))
    found, gaps, _ = read(tmp_path, Selection(0, 100))
    assert [frame.index for frame in found] == kept and len(gaps) == 5 - len(kept)


def test_a_time_that_runs_backwards_costs_only_its_frame(tmp_path):
    write_folder(tmp_path, pictures(4))
    (tmp_path / "times.txt").write_text("1\n2\n2\n3\n")
    found, (gap,), _ = read(tmp_path)
    assert [frame.index for frame in found] == [0, 1, 3] and gap.index == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0\n1\n", "2 times, for 3 images"),
        ("0\nsoon\n2\n", "line 2"),
        ("", "no times"),
        ("0 1.5\n1 n/a\n2 2.5\n", "line 2: its time is missing"),
        ("0\n#REF!\n1\n2\n", "line 2"),
        ("1,000,000,a.png\n1,033,000,b.png\n", "never rise"),
    ],
)
def test_a_bad_list_of_times_is_named(tmp_path, text, message):
    write_folder(tmp_path, pictures(3))
    (tmp_path / "times.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        read(tmp_path)


def test_a_folder_without_images_points_to_those_with(tmp_path):
    write_folder(tmp_path / "seq-01", pictures(1))
    with pytest.raises(InputError, match=r"no images.*seq-01"):
        read(tmp_path)
