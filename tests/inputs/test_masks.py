import cv2
import numpy as np
import pytest

from scalix.readers.masks import Masks
from scalix.readers.source import open_footage
from scalix_api.errors import InputError
from tests.inputs.making import pictures, write_folder, write_video

SIZE = (96, 64)


def hiding(rows, white=255):
    mask = np.full((64, 96), white, np.uint8)
    mask[:rows] = 0
    return mask


def hidden_rows(masks, count):
    found = [masks.of(index, SIZE) for index in range(count)]
    return [None if mask is None else np.count_nonzero(mask[:, 0] == 0) for mask in found]


@pytest.fixture
def video(tmp_path):
    return open_footage(str(write_video(tmp_path / "a.mkv", pictures(3))))


@pytest.mark.parametrize(("name", "white"), [("m.png", 255), ("m.png", 1), ("m.jpg", 255)])
def test_one_image_serves_every_frame(tmp_path, video, name, white):
    cv2.imwrite(str(tmp_path / name), cv2.cvtColor(hiding(11, white), cv2.COLOR_GRAY2BGR))
    assert np.array_equal(Masks(tmp_path / name, video).of(2, SIZE), hiding(11))


def test_a_thin_line_survives_shrinking(tmp_path, video):
    mask = np.full((640, 960), 255, np.uint8)
    mask[:, 501] = 0
    cv2.imwrite(str(tmp_path / "m.png"), mask)
    assert np.flatnonzero(Masks(tmp_path / "m.png", video).of(0, SIZE)[0] == 0).tolist() == [50]


@pytest.mark.parametrize(
    ("names", "rows"),
    [(["1.png", "2.png", "10.png"], [1, 2, 3]), (["m_0.png", "m_2.png"], [1, None, 2])],
    ids=["in order", "by number"],
)
def test_a_folder_of_masks_for_a_video(tmp_path, video, names, rows):
    folder = write_folder(tmp_path / "masks", [hiding(n + 1) for n in range(len(names))], names)
    assert hidden_rows(Masks(folder, video), 3) == rows


def test_masks_named_like_the_images(tmp_path):
    footage = open_footage(
        str(write_folder(tmp_path / "images", pictures(4), ["1.jpg", "2.jpg", "3.jpg", "4.jpg"]))
    )
    folder = write_folder(
        tmp_path / "masks", [hiding(5), hiding(7), hiding(9)], ["1.jpg.png", "3.PNG", "4.png"]
    )
    (folder / "4.png").write_text("damaged")
    assert hidden_rows(Masks(folder, footage), 4) == [5, None, 7, None]


@pytest.mark.parametrize(
    ("mask", "message"),
    [(hiding(64), "all black"), (hiding(3).T, "does not fit 96×64"), (None, "No such file")],
)
def test_a_mask_that_cannot_be_meant_is_refused(tmp_path, video, mask, message):
    if mask is not None:
        cv2.imwrite(str(tmp_path / "m.png"), mask)
    with pytest.raises(InputError, match=message):
        Masks(tmp_path / "m.png", video)


@pytest.mark.parametrize("other", ["frame", "overlay"])
def test_pictures_beside_the_masks_are_not_taken_for_them(tmp_path, video, other):
    write_folder(tmp_path / "masks", [hiding(rows) for rows in (4, 8, 12)], "mask_{}.png")
    write_folder(tmp_path / "masks", pictures(3), other + "_{}.png")
    assert hidden_rows(Masks(tmp_path / "masks", video), 3) == [4, 8, 12]
