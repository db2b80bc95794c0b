import numpy as np
import pytest

from scalix_api.errors import InputError
from scalix_core.camera import Camera
from scalix_tracker.frame import Intake
from tests.tracker.rig import CAMERA, RATE, view

IMAGE = np.zeros((240, 320, 3), np.uint8)
LATER = 1000.0
BAD = [
    (None, LATER, None, "uint8 array, not NoneType"),
    ("frame.png", LATER, None, "uint8 array, not str"),
    (IMAGE / 255, LATER, None, "uint8 array, not float64"),
    (np.zeros((240, 320, 4), np.uint8), LATER, None, "grey .* or BGR"),
    (IMAGE.ravel(), LATER, None, "grey .* or BGR"),
    (IMAGE.swapaxes(0, 1), LATER, None, "240×320, but the calibration is for 320×240"),
    (IMAGE[:0], LATER, None, "calibration"),
    *((IMAGE, LATER, mask, "a mask") for mask in (IMAGE, IMAGE[:0, :, 0], [[1]], np.full((240, 320), "x"))),
    *((IMAGE, time, None, "finite number") for time in (np.nan, np.inf, None, "5", True, 1e30, 10**400)),
    *((IMAGE, time, None, "finite number") for time in (np.complex64(5), np.timedelta64(5, "s"), np.ones(2))),
    *((IMAGE, time, None, "must increase") for time in (0.0, -1)),
]


def test_a_bad_frame_gets_one_clear_line_and_changes_nothing(start):
    clean, bothered = start(), start()
    clean.walk(range(16))
    for place in range(16):
        bothered.walk([place])
        for image, timestamp, mask, words in BAD:
            with pytest.raises(InputError, match=words) as caught:
                bothered.tracker.track(image, timestamp, mask)
            assert "\n" not in str(caught.value) and len(str(caught.value)) < 120
    assert (clean.finish().world_T_camera == bothered.finish().world_T_camera).all()
    assert not bothered.warnings


def test_whole_numbers_that_are_one_float_do_not_increase():
    intake = Intake(CAMERA, 10**6)
    intake(IMAGE, 2**60, None)
    with pytest.raises(InputError, match="must increase"):
        intake(IMAGE, 2**60 + 1, None)


def test_a_camera_too_small_to_track_in_is_refused():
    with pytest.raises(InputError, match="at least 64 pixels"):
        Intake(Camera.from_focal(320, 40, 250), 10**6)


def test_any_layout_of_an_image_and_any_kind_of_number_will_do(rig):
    layouts = [np.asfortranarray, lambda x: x[..., 1], lambda x: x[..., 1:2], lambda x: x[..., ::-1]]
    for place in range(8):
        rig.walk([place], layouts[place % 4], np.asfortranarray(np.full((240, 320), 0.5)))
    assert rig.error(rig.results) < 0.02
    intake = Intake(CAMERA, 10**6)
    for timestamp in (-1, np.float32(1 / RATE), np.uint64(5), 1.7e9):
        assert type(intake(view(0)[0], timestamp, None).timestamp) is float
