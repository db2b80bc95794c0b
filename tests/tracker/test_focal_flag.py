from types import SimpleNamespace

import pytest

from scalix.job.lens import find_lens
from scalix_api.errors import InputError


def lens(size, focal):
    footage = SimpleNamespace(size=size, view=None, camera=None, pixel_aspect=1.0)
    return find_lens(footage, SimpleNamespace(camera=None, camera_name=None, focal=focal), None)


@pytest.mark.parametrize(("size", "focal"), [((1920, 1080), 26), ((640, 480), 4.2), ((1280, 720), 120)])
def test_a_focal_length_in_millimetres_is_refused(size, focal):
    with pytest.raises(InputError, match=r"--focal is in pixels.* mm .*--fov"):
        lens(size, focal)


def test_the_widest_real_lens_is_taken():
    assert lens((640, 480), 170).camera.fx == 170
